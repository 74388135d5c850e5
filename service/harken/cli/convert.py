"""`harken convert`."""

from pathlib import Path
from typing import Annotated

from harken.cli.declaring import argument, output_flag
from harken.cli.options import Stream, check_output
from harken.cli.reading import Reading, one_recording
from harken.cli.terminal import remark
from harken.errors import UsageError


def convert(
    reading: Reading,
    path: Annotated[Path, argument("PATH", "A recording, in any format.")],
    output: Annotated[Path, output_flag("FILE.csv", "A .csv or .csv.gz.")],
    stream: Stream = None,
) -> None:
    """Write a recording in harken's own format and units."""
    check_output(output, replaces=(".csv", ".gz"))
    if (
        output.exists()
        and path.exists()
        and path.resolve() in (output.resolve(), output.resolve().parent)
    ):
        raise UsageError(f"{output} is part of what is being read; choose another name")

    from harken_drivers.recordings import harken_csv
    from harken_drivers.recordings.files import create_text
    from harken_models.interface import written_aside

    recording = one_recording(path, reading, stream)
    with written_aside(output) as aside, create_text(aside) as file:
        harken_csv.write(recording, file)
    remark(f"Wrote {len(recording.times)} samples of {recording.name} to {output}")
