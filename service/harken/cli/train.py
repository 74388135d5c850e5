"""`harken train`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from harken.cli import training_options as flags
from harken.cli.inspect import print_model
from harken.cli.options import Paths, check_output, listed
from harken.cli.reading import Reading, labelled_recordings, with_reading_flags
from harken.cli.terminal import progress_bars, remark


@with_reading_flags
def train(
    paths: Paths,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The model to write.")],
    method: flags.Method = None,
    segment: flags.Segment = None,
    labels: flags.Labels = None,
    channels: flags.Channels = None,
    vote: flags.Vote = None,
    reject: flags.Reject = None,
    mirror: flags.Mirror = False,
    any_orientation: flags.AnyOrientation = False,
    settings: flags.Settings = None,
    *,
    reading: Reading,
) -> None:
    """Train a model from labelled recordings."""
    arguments = flags.arguments_of(
        method=method, segment=segment, labels=listed(labels), channels=listed(channels), vote=vote,
        reject=reject, mirror=mirror, any_orientation=any_orientation, settings=settings,
    )  # fmt: skip
    check_output(output, replaces=(".harken",))

    import harken_models

    with progress_bars() as report:
        recordings = labelled_recordings(paths, reading, report)
        model = harken_models.train(recordings, **arguments, progress=report)
    harken_models.save_model(model, output)
    print_model(replace(model, name=output.stem))
    remark(f"Wrote {output}. To run it live: harken serve --model {output}")
