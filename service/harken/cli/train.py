"""`harken train`, and the flags that other commands share with it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from harken.cli.declaring import Flags, flag, output_flag, switch, text_flag
from harken.cli.inspect import print_model
from harken.cli.options import Paths, check_output, listed
from harken.cli.reading import Reading, labelled_recordings
from harken.cli.terminal import progress_bars, remark
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_drivers import Recording

_METHODS = "forest, sax, vocabulary, recurrence, motifs, autocorrelation or layered"


def _arguments_of(training: dict[str, Any]) -> dict[str, Any]:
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


_TRAINING = Flags(
    _arguments_of,
    method=text_flag("M", f"auto, the default; or {_METHODS}."),
    segment=text_flag("S", "window, cycle, match, burst, spot or hold; by default, the method's."),
    labels=text_flag("a,b", "Use these labels alone."),
    channels=text_flag("a,b", "Use these channels, sensors or units alone."),
    vote=Annotated[int | None, flag("N", "Smooth by the majority over N.")],
    reject=Annotated[
        float | None, flag("SHARE", "The share of known movement that may be unknown; 0.02.")
    ],
    mirror=Annotated[bool | None, switch("--mirror", "Make it suit either wrist.")],
    any_orientation=Annotated[
        bool | None, switch("--any-orientation", "Make it suit a device worn any way up.")
    ],
    settings=Annotated[
        list[str] | None, flag("KEY=VALUE", "A setting of the method or the segmenter.", "--set")
    ],
)
Training = Annotated[dict[str, Any], _TRAINING]


LabelMap = Annotated[
    list[str] | None, flag("OLD=NEW,...", "Rename labels; OLD=unknown leaves one out.", "--map")
]


def parse_map(texts: Sequence[str] | None) -> dict[str, str]:
    """Return the new name of each old one, from `jogging=running,sitting+standing=still`."""
    renamed: dict[str, str] = {}
    for pair in filter(str.strip, ",".join(texts or ()).split(",")):
        olds, _, new = (part.strip() for part in pair.partition("="))
        if not olds or not new or "=" in new:
            raise UsageError(f"--map takes OLD=NEW or OLD+OLD=NEW, not {pair.strip()!r}")
        for old in map(str.strip, olds.split("+")):
            if renamed.setdefault(old, new) != new:
                raise UsageError(f"--map renames {old} both to {renamed[old]} and to {new}")
    return renamed


def relabelled(
    recordings: Sequence["Recording"], renamed: Mapping[str, str], others: Sequence[str] = ()
) -> list["Recording"]:
    """Rename the recordings' labels. `others` are a model's, which the map may name too."""
    present = {span.label for recording in recordings for span in recording.labels}
    if unused := sorted(renamed.keys() - present - set(others)):
        remark(f"--map names {', '.join(unused)}, but nothing is labelled so")
    return [
        replace(
            recording,
            labels=tuple(s._replace(label=renamed.get(s.label, s.label)) for s in recording.labels),
        )
        for recording in recordings
    ]


def train(
    training: Training,
    reading: Reading,
    paths: Paths,
    output: Annotated[Path, output_flag("FILE", "The model to write.")],
    label_map: LabelMap = None,
) -> None:
    """Train a model from labelled recordings."""
    renamed = parse_map(label_map)
    check_output(output, replaces=(".harken",))

    import harken_models

    with progress_bars() as report:
        recordings = relabelled(labelled_recordings(paths, reading, report), renamed)
        model = harken_models.train(recordings, **training, progress=report)
    harken_models.save_model(model, output)
    print_model(replace(model, name=output.stem))
    remark(f"Wrote {output}. To run it live: harken serve --model {output}")
