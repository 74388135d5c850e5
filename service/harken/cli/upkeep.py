"""`harken backup` and `harken compile`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from harken.cli.options import Config, Data
from harken.cli.terminal import progress_bars, remark


def backup(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A new or empty one.")],
    data: Data = None,
    config: Config = None,
) -> None:
    """Copy the data folder, even while its daemon runs."""
    from harken.settings import load_settings
    from harken.storage.backup import back_up
    from harken.storage.folder import DataFolder

    back_up(DataFolder(load_settings(config, data=data).data), folder)
    remark(f"Copied. To run from the copy: harken serve --data {folder}")


def compile_kernels() -> None:
    """Compile the ready models' kernels now, so that the first start need not."""
    from harken_models.ready import find_model_file, ready_names
    from harken_models.warm_up import run_discovery
    from harken_models.warming import decode_warm

    with progress_bars() as report:
        for done, name in enumerate(names := ready_names()):
            report("Compiling", done, len(names))
            file = find_model_file(name).read_bytes()
            run_discovery(decode_warm(file, name, is_alone=True))
        report("Compiling", len(names), len(names))
