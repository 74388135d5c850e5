"""The flags that say how to train, which `train` and `evaluate` share."""

import json
from typing import Annotated, Any

from typer import Option

from harken.errors import UsageError

_METHODS = (
    "auto (the default), forest, sax, vocabulary, recurrence, motifs, autocorrelation or layered"
)

Method = Annotated[str | None, Option(metavar="M", help=f"{_METHODS}.")]
Segment = Annotated[
    str | None, Option(metavar="S", help="window or cycle; by default, the method's own.")
]
Labels = Annotated[str | None, Option(metavar="a,b", help="Use these labels alone.")]
Channels = Annotated[
    str | None, Option(metavar="a,b", help="Use these channels, sensors or units alone.")
]
Vote = Annotated[int | None, Option(metavar="N", help="Smooth by the majority over N.")]
Reject = Annotated[
    float | None,
    Option(metavar="SHARE", help="The share of known movement that may be unknown; 0.02."),
]
Mirror = Annotated[bool, Option("--mirror", help="Make it suit either wrist.")]
AnyOrientation = Annotated[
    bool, Option("--any-orientation", help="Make it suit a device worn any way up.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A setting of the method or the segmenter."),
]


def arguments_of(*, settings: list[str] | None, **flags: Any) -> dict[str, Any]:
    """Return the flags that were given, as arguments of `harken_models.train`."""
    flags["settings"] = dict(map(_setting, settings)) if settings else None
    return {
        name: value for name, value in flags.items() if value is not None and value is not False
    }


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise UsageError(f"--set takes KEY=VALUE, not {text!r}")
    try:
        return key, json.loads(value.lower() if value.isalpha() else value)
    except ValueError:
        return key, value
