"""`harken train`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from harken.cli.inspect import print_model
from harken.cli.label_map import LabelMap, parse_map, relabelled
from harken.cli.options import Paths, check_output
from harken.cli.reading import Reading, labelled_recordings, with_reading_flags
from harken.cli.terminal import progress_bars, remark
from harken.cli.training_options import arguments_of, with_training_flags


@with_reading_flags
@with_training_flags
def train(
    paths: Paths,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The model to write.")],
    label_map: LabelMap = None,
    *,
    training: dict[str, Any],
    reading: Reading,
) -> None:
    """Train a model from labelled recordings."""
    arguments = arguments_of(training)
    renamed = parse_map(label_map)
    check_output(output, replaces=(".harken",))

    import harken_models

    with progress_bars() as report:
        recordings = relabelled(labelled_recordings(paths, reading, report), renamed)
        model = harken_models.train(recordings, **arguments, progress=report)
    harken_models.save_model(model, output)
    print_model(replace(model, name=output.stem))
    remark(f"Wrote {output}. To run it live: harken serve --model {output}")
