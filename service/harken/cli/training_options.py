"""The flags that say how to train, which `train` and `evaluate` share."""

import json
from typing import Annotated, Any

from typer import Option

from harken.cli.options import flag_group, listed, text_flag
from harken.errors import UsageError

_METHODS = "forest, sax, vocabulary, recurrence, motifs, autocorrelation or layered"

with_training_flags = flag_group(
    "training",
    method=text_flag("M", f"auto, the default; or {_METHODS}."),
    segment=text_flag("S", "window, cycle, match, burst, spot or hold; by default, the method's."),
    labels=text_flag("a,b", "Use these labels alone."),
    channels=text_flag("a,b", "Use these channels, sensors or units alone."),
    vote=Annotated[int | None, Option(metavar="N", help="Smooth by the majority over N.")],
    reject=Annotated[
        float | None,
        Option(metavar="SHARE", help="The share of known movement that may be unknown; 0.02."),
    ],
    mirror=Annotated[bool | None, Option("--mirror", help="Make it suit either wrist.")],
    any_orientation=Annotated[
        bool | None, Option("--any-orientation", help="Make it suit a device worn any way up.")
    ],
    settings=Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A setting of the method or the segmenter."),
    ],
)


def arguments_of(training: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as arguments of `harken_models.train`."""
    lists = {name: listed(training[name]) for name in ("labels", "channels") if name in training}
    settings = (
        {"settings": dict(map(_setting, training["settings"]))} if "settings" in training else {}
    )
    return training | lists | settings


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise UsageError(f"--set takes KEY=VALUE, not {text!r}")
    try:
        return key, json.loads(value.lower() if value.isalpha() else value)
    except ValueError:
        return key, value
