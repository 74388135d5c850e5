"""Labels and subjects that are not in a recording's own file."""

import functools
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

from harken_drivers import units
from harken_drivers.errors import InputError
from harken_drivers.guessing import SPREADSHEET_DAYS
from harken_drivers.names import split_unit
from harken_drivers.recordings.clocks import has_wall_clock, in_words, of_days
from harken_drivers.recordings.delimited import Header, find_table
from harken_drivers.recordings.files import File, stem_of
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import LabelSpan, Recording
from harken_drivers.recordings.zones import in_unix_time

SUBJECT_FROM_FOLDER = "--subject-pattern finds nothing in its name, so a folder's gives its subject"

_COLUMNS = [
    re.compile(names)
    for names in (
        "(start|begin|onset|from)(_?time)?(_s)?",
        "(end|stop|offset|to)(_?time)?(_s)?",
        "label|activity|class|gesture|exercise|name|text",
    )
]
_LONGEST = 2**24
_AS_DAYS = ", read as a spreadsheet's dates"


def span_columns(names: Sequence[str]) -> list[int]:
    """Return the columns of a span's start, end and label; none unless all three are there."""
    matching = [[n for n, name in enumerate(names) if kind.fullmatch(name)] for kind in _COLUMNS]
    return [columns[0] for columns in matching] if all(matching) else []


def spans_in(
    file: File, recording: Recording, options: ReadOptions
) -> dict[str, list[LabelSpan]] | None:
    """Return the spans of a file of `start,end,label`, in seconds; None if it is not one.

    Its times can be read in several ways, so the spans come once for each, by a word on that way.
    """
    with file.open_text(options.encoding) as text:
        typed = text.read(_LONGEST)
        if text.read(1):
            raise InputError(f"a file of spans may have {_LONGEST >> 20} MiB at most")
    if not typed.strip():
        return {"": []}
    zoned = functools.partial(in_unix_time, recording=recording, timezone=options.timezone)
    usual = _spans(typed, zoned, day_first=False)
    if not usual:
        return None if usual is None else {"": []}
    ways = {"": usual, ", read with the day first": _spans(typed, zoned, day_first=True) or []}
    if all(SPREADSHEET_DAYS[0] < span.start_s < SPREADSHEET_DAYS[1] for span in usual):
        days = [LabelSpan(of_days(start), of_days(end), label) for start, end, label in usual]
        ways[_AS_DAYS] = list(map(zoned, days))
    backwards = {
        way: [n for n, span in enumerate(spans, start=1) if not span.start_s < span.end_s]
        for way, spans in ways.items()
    }
    if all(backwards.values()):
        raise InputError(f"its span number {backwards[''][0]} does not end after it starts")
    return {
        way: sorted(s for s in spans if s.label)
        for way, spans in ways.items()
        if not backwards[way]
    }


def _spans(
    typed: str, zoned: Callable[[LabelSpan], LabelSpan], *, day_first: bool
) -> list[LabelSpan] | None:
    def header_of(cells: Sequence[str]) -> Header | None:
        return Header(cells) if span_columns([split_unit(cell)[0] for cell in cells]) else None

    # Such a file is typed, so a last line with no ending is not cut off.
    if not (table := find_table(io.StringIO(typed + "\n", newline=""), header_of)):
        return None
    start, end, label = span_columns(table.names)
    if not table.first_cells(start):
        return []
    table.day_first = day_first
    (starts, ends), _, (texts,) = table.load([start, end], texts=[label])
    if missing := [note for note in table.notes if note.startswith("rows with no")]:
        raise InputError(f"every span needs a start, but {missing[0]}")
    size = units.size_of(table.units[start], units.TIME) or units.unix_time_unit(starts[0]) or 1
    rows = zip((starts * size).tolist(), (ends * size).tolist(), texts.numbers, strict=True)
    spans = [LabelSpan(start_s, end_s, texts.names[n]) for start_s, end_s, n in rows]
    return list(map(zoned, spans)) if has_wall_clock(table, start) else spans


def with_spans(recording: Recording, ways: dict[str, list[LabelSpan]], source: str) -> Recording:
    """Label a recording by the way that best fits its own clock, or else from its start."""
    first_s, end_s, spans = float(recording.times[0]), recording.end_s, next(iter(ways.values()))
    moved = [LabelSpan(s.start_s + first_s, s.end_s + first_s, s.label) for s in spans]
    for tried in (ways, {", counted from its first sample": moved}):
        clipped = {way: [s.within(first_s, end_s) for s in own] for way, own in tried.items()}
        met = {way: tuple(s for s in own if s.start_s < s.end_s) for way, own in clipped.items()}
        way, within = max(met.items(), key=lambda found: len(found[1]))
        if within:
            note = f"its labels are from {source}{way}"
            if outside := len(spans) - len(within):
                note += f"; {outside} of them lie outside it (are they in seconds?)"
            return replace(recording, labels=within, notes=(*recording.notes, note))
    spans = ways.get(_AS_DAYS, spans)
    raise InputError(
        f"no span of {source} meets its times, {in_words(first_s)} to {in_words(end_s)}: they run "
        f"from {in_words(spans[0].start_s)} to {in_words(spans[-1].end_s)}; give their --timezone, "
        "or seconds from the recording's start"
    )


def with_subject(recording: Recording, pattern: str, path: PurePath) -> Recording:
    """Take the subject from a path: the pattern's first group, or else its whole match."""
    names = (stem_of(path), path.name, *(folder.name for folder in path.parents), path.as_posix())
    found = next(filter(None, (re.search(pattern, name) for name in names)), None)
    if not found:
        raise InputError(
            f"--subject-pattern {pattern} finds nothing in its name, nor in its folders'"
        )
    notes = (
        recording.notes if found.string in names[:2] else (*recording.notes, SUBJECT_FROM_FOLDER)
    )
    return replace(recording, subject=found[1] if found.groups() else found[0], notes=notes)


def labelled_by_folder(recordings: Sequence[Recording]) -> list[Recording]:
    """Give each recording the name of its folder as its label, unless any there has labels."""
    labelled = {recording.folders[-1:] for recording in recordings if recording.labels}
    bare = {r for r in recordings if r.folders and r.folders[-1:] not in labelled}
    # An export's own name is its label only if the folders around the exports are all alike.
    place = -1 if labelled or len({recording.folders[-1].name for recording in bare}) > 1 else 0
    return [_labelled(r, r.folders[place].name) if r in bare else r for r in recordings]


def _labelled(recording: Recording, name: str) -> Recording:
    span = LabelSpan(float(recording.times[0]), recording.end_s, unicodedata.normalize("NFC", name))
    return replace(recording, labels=(span,))


def alike_subjects(subjects: Iterable[str | None]) -> list[str]:
    """Warn of subjects that differ only in how they were typed."""
    return alike_labels(filter(None, subjects), "subjects")


def alike_labels(labels: Iterable[str], kind: str = "labels") -> list[str]:
    """Warn of labels that differ only in how they were typed."""
    spellings = defaultdict(set)
    for label in labels:
        letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold())
        spellings[letters or label].add(label)
    return [
        f"the {kind} {' and '.join(map(repr, sorted(alike)))} count as different; "
        "if they are one, spell them alike"
        for alike in spellings.values()
        if len(alike) > 1
    ]
