"""`harken train`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from harken.cli.inspect import print_model
from harken.cli.options import Paths, check_output
from harken.cli.reading import Reading, labelled_recordings, with_reading_flags
from harken.cli.terminal import progress_bars, remark
from harken.cli.training_options import arguments_of, with_training_flags


@with_reading_flags
@with_training_flags
def train(
    paths: Paths,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The model to write.")],
    *,
    training: dict[str, Any],
    reading: Reading,
) -> None:
    """Train a model from labelled recordings."""
    arguments = arguments_of(training)
    check_output(output, replaces=(".harken",))

    import harken_models

    with progress_bars() as report:
        recordings = labelled_recordings(paths, reading, report)
        model = harken_models.train(recordings, **arguments, progress=report)
    harken_models.save_model(model, output)
    print_model(replace(model, name=output.stem))
    remark(f"Wrote {output}. To run it live: harken serve --model {output}")
