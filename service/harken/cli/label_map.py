"""`--map`, which puts data sets that name things differently under common labels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harken.cli.terminal import remark
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_drivers import Recording

LabelMap = Annotated[
    list[str] | None,
    Option("--map", metavar="OLD=NEW,...", help="Rename labels; OLD=unknown leaves one out."),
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
