"""How the commands read recordings: the flags that they share, and what they say meanwhile."""

import functools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from harken.cli.declaring import Flags, switch, text_flag
from harken.cli.terminal import Report, remark
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_drivers import Recording

_READING = Flags(
    columns=text_flag(
        "OLD=NEW,...", "Rename a table's columns; or, with no =, name each in its order."
    ),
    rate=text_flag("HZ", "Count the samples at this rate, whatever times they have."),
    time_unit=text_flag("UNIT", "s, ms, us or ns."),
    timezone=text_flag("ZONE", "That of the clock, if times have no offset, such as Europe/Rome."),
    acc_unit=text_flag("UNIT", "m/s2, g, mg, or the counts for one g."),
    acc_zero=text_flag("COUNT", "The raw count at 0 g, if it is not 0."),
    gyro_unit=text_flag("UNIT", "rad/s, deg/s, or the counts for one deg/s."),
    gravity=text_flag("included|removed", "Whether gravity is in the acceleration."),
    sign=text_flag("apple|android", "Apple's acceleration is -1 g on the axis that points up."),
    unit=text_flag("NAME", "Read this unit of a rig alone, as if it were a lone sensor."),
    subject_pattern=text_flag("REGEX", "Finds the subject in a file's name, such as '^[^_]+'."),
    encoding=text_flag("NAME", "That of text that is not Unicode, such as cp1251."),
    xbus_output=text_flag("a,b", "What each unit sent, for an Xbus log with no configuration."),
    strict=Annotated[bool | None, switch("--strict", "Fail if a file is left out.")],
)
Reading = Annotated[dict[str, Any], _READING]
"""The flags that describe a file, as far as they were given."""


def recordings_at(
    paths: Iterable[Path], reading: Reading, progress: Callable[[int, int], None] = lambda *_: None
) -> Iterator["Recording"]:
    """Yield the recordings at some paths, saying which files are left out."""
    from harken_drivers.recordings import Reader, ReadOptions
    from harken_drivers.urls import read_options

    reader = Reader(paths, read_options(reading, ReadOptions), remark, progress)
    yield from reader
    if reader.left_out:
        remark(f"Warning: {len(reader.left_out)} left out, as named above; --strict fails on that")


def with_remarks(recordings: Iterable["Recording"]) -> Iterator["Recording"]:
    """Pass recordings on, saying what was assumed or looks wrong: each thing for the first only."""
    from harken_drivers.recordings.summary import doubts_about

    said = set()
    for recording in recordings:
        doubts = (f"warning, {doubt}" for doubt in doubts_about(recording))
        for note in (*recording.notes, *doubts):
            if (kind := note.partition(": ")[0]) not in said:
                said.add(kind)
                remark(f"{recording.name}: {note}")
        yield recording


def labelled_recordings(
    paths: Iterable[Path], reading: Reading, report: Report
) -> list["Recording"]:
    """Read recordings to learn from or to score. Those with no labels get their folder's name."""
    from harken_drivers.recordings.labels import alike_labels, alike_subjects, labelled_by_folder

    found = list(with_remarks(recordings_at(paths, reading, functools.partial(report, "Reading"))))
    labelled = labelled_by_folder(found)
    by_folder = {
        new.labels[0].label for old, new in zip(found, labelled, strict=True) if new is not old
    }
    if by_folder:
        remark(f"Those with no labels get their folders' names: {', '.join(sorted(by_folder))}")
    for warning in alike_labels(span.label for recording in labelled for span in recording.labels):
        remark(warning)
    for warning in alike_subjects(recording.subject for recording in labelled):
        remark(warning)
    return labelled


def one_recording(path: Path, reading: Reading, stream: str | None) -> "Recording":
    """Read the recording at a path; of several, the one whose id is `stream`, or ends in it."""
    found = list(recordings_at([path], reading))
    if stream:
        chosen = [r for r in found if r.name == stream] or [
            r for r in found if r.name.endswith(f"-{stream}")
        ]
    else:
        chosen = [recording for recording in found if not recording.name.endswith("-emg")] or found
    names = ", ".join(recording.name for recording in found[:20])
    if len(chosen) != 1:
        raise UsageError(f"{path} holds the streams {names}; choose one with --stream")
    if len(found) > 1 and not stream:
        remark(f"Of the streams {names}, this is {chosen[0].name}; --stream chooses another")
    return next(with_remarks(chosen))
