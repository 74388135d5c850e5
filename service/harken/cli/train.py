"""`harken train`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from harken.cli.inspect import print_model
from harken.cli.options import Paths, listed
from harken.cli.terminal import progress_bars, read_with_progress, remark
from harken.errors import ServiceError, UsageError


def train(
    paths: Paths,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The model to write.")],
    method: Annotated[str, Option(metavar="M", help="How to classify a segment.")] = "sax",
    segment: Annotated[
        str | None, Option(metavar="S", help="cycle or window; by default, the method's own.")
    ] = None,
    labels: Annotated[str | None, Option(metavar="a,b", help="Learn these labels alone.")] = None,
    channels: Annotated[
        str | None, Option(metavar="a,b", help="Use these channels, sensors or units alone.")
    ] = None,
    vote: Annotated[int | None, Option(metavar="N", help="Take the majority over N.")] = None,
    reject: Annotated[
        float, Option(metavar="SHARE", help="The share of known movement that may be unknown.")
    ] = 0.02,
    mirror: Annotated[bool, Option("--mirror", help="Make it suit either wrist.")] = False,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A setting of the method or the segmenter."),
    ] = None,
) -> None:
    """Train a model from labelled recordings."""
    chosen = dict(map(_setting, settings or ()))
    _check_output(output)

    import harken_models

    with progress_bars() as report:
        model = harken_models.train(
            list(read_with_progress(paths, "Reading", report)),
            method=method,
            segment=segment,
            labels=listed(labels),
            channels=listed(channels),
            vote=vote,
            reject=reject,
            mirror=mirror,
            settings=chosen,
            progress=report,
        )
    try:
        harken_models.save_model(model, output)
    except OSError as error:
        raise ServiceError(f"cannot write {output}: {error.strerror}") from None
    print_model(replace(model, name=output.stem))
    remark(f"Wrote {output}. To run it live: harken serve --model {output}")


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise UsageError(f"--set takes KEY=VALUE, not {text!r}")
    try:
        return key, json.loads(value.lower())
    except ValueError:
        return key, value


def _check_output(output: Path) -> None:
    """Find out before the training, not after it, that the model has nowhere to go."""
    if output.is_dir() or not output.parent.is_dir():
        raise UsageError(f"-o needs a file in a folder that exists, not {output}")
    if output.exists() and output.suffix != ".harken" and output.stat().st_size:
        raise UsageError(f"{output} exists, and is not a .harken model; choose another name")
