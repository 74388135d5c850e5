"""`harken record`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Option

from harken.cli.options import check_output
from harken.cli.terminal import remark
from harken.system.logs import log_to_stderr


def record(
    source: Annotated[
        list[str], Option(metavar="URL", help="A device, a broker or a file. Give it for each.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .csv or .csv.gz.")],
    label: Annotated[str | None, Option(metavar="NAME", help="Label every sample so.")] = None,
    subject: Annotated[str | None, Option(metavar="NAME", help="Who wears the sensor.")] = None,
    seconds: Annotated[
        float | None, Option(metavar="S", min=0.01, help="Stop after so long; else at Ctrl-C.")
    ] = None,
    angles: Annotated[
        bool, Option("--angles", help="Add roll, pitch and yaw, from the quaternion.")
    ] = False,
) -> None:
    """Save the samples of sources. Each further stream gets a file of its own beside FILE.

    Sources with the same stream= and a unit= each are one rig, and share a file.
    """
    from harken.cli.recorder import Recorder, record_all, with_rigs
    from harken.system import loop
    from harken_drivers.sources import source_at

    log_to_stderr()
    check_output(output)
    texts = {"label": label, "subject": subject}
    sources = with_rigs([source_at(url) for url in dict.fromkeys(source)])
    with contextlib.ExitStack() as stack:
        recorders = [
            Recorder(
                output,
                texts,
                seconds=seconds,
                angles=angles,
                say=remark,
                prefix=f"{each.url}: " if len(sources) > 1 else "",
                is_first=each is sources[0],
            )
            for each in sources
        ]
        for recorder in recorders:
            stack.enter_context(recorder)
        loop.run(record_all(recorders, sources))
