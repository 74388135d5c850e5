"""`harken backup` and `harken compile`."""

import shlex
from pathlib import Path
from typing import Annotated

from harken.cli.declaring import argument
from harken.cli.options import Config, Data
from harken.cli.terminal import progress_bars, remark
from harken.errors import ServiceError


def backup(
    folder: Annotated[Path, argument("FOLDER", "A new or empty one.")],
    data: Data = None,
    config: Config = None,
) -> None:
    """Copy the data folder, even while its daemon runs."""
    from harken.backup import back_up
    from harken.settings import load_settings
    from harken.storage.folder import DataFolder

    faults = back_up(DataFolder(load_settings(config, data=data).data), folder)
    for fault in faults:
        remark(fault)
    remark(f"Copied. To run from the copy: harken serve --data {shlex.quote(str(folder))}")
    if faults:
        raise ServiceError("the copy holds all that is sound, but see above for what is not")


def compile_kernels() -> None:
    """Compile the ready models now, so that the first start need not."""
    from harken_models.interface import compile_all, compiling_ahead, ready_file, ready_names

    files = {name: ready_file(name) for name in ready_names()}
    with compiling_ahead([*files.values()]), progress_bars() as report:
        for done, (name, file) in enumerate(files.items()):
            report("Compiling", done, len(files))
            compile_all(file, name)
        report("Compiling", len(files), len(files))
