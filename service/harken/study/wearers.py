"""Says whose each recording is, and when that may have put several people together."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from harken.study.files import Found
from harken_drivers.recordings.labels import SUBJECT_FROM_FOLDER

_LEAST_OVERLAP_S = 1


def by_wearer(found: Sequence[Found]) -> dict[str, list[Found]]:
    """Group recordings by their subject, which `--subject-pattern` or the file gives, or else name.

    A name alone joins no files of different folders: `anna/wrist.csv` is not `bo/wrist.csv`.
    """
    recordings = [each for each in found if each.head.name]
    folders = defaultdict[str, set[Path]](set)
    for each in recordings:
        if not each.head.subject:
            folders[each.head.name].add(each.folder.absolute())
    wearers = defaultdict(list)
    for each in recordings:
        head, row = each.head, each.head.row
        row.wearer = head.subject or head.name
        if not head.subject and len(folders[head.name]) > 1:
            around = os.path.commonpath(list(folders[head.name]))
            row.wearer = (each.folder.absolute().relative_to(around) / head.name).as_posix()
            row.notes.append("other folders have a file of its name; --subject-pattern joins them")
        wearers[row.wearer].append(each)
    return dict(sorted(wearers.items()))


def warn_of_merges(wearers: Mapping[str, list[Found]], *, has_pattern: bool) -> Iterator[str]:
    """Warn of each wearer who may be several people, in their files' rows too."""
    by_folder = {name for name, own in wearers.items() if any(map(_is_by_folder, own))}
    for name, own in wearers.items():
        count = len({each.entry for each in own if _is_by_folder(each)})
        # If other folders give other wearers, the study has a folder for each.
        if count > 1 and by_folder == {name}:
            warning = (
                f"--subject-pattern finds nothing in the names of {count} files, but finds "
                f"{name!r} in a folder's, so they are all that one wearer; if they are of several "
                "people, change the pattern or leave it out"
            )
        elif (name in by_folder or not has_pattern) and (pair := _worn_at_once(own)):
            warning = (
                f"{pair} were recorded at the same time, and are both taken to be of {name!r}; if "
                "they are of two people, give a --subject-pattern that tells their names apart"
            )
        else:
            continue
        for each in own:
            each.head.row.warn(warning)
        yield warning


def _is_by_folder(found: Found) -> bool:
    return SUBJECT_FROM_FOLDER in found.head.row.notes


def _worn_at_once(own: list[Found]) -> str | None:
    """Name two files that overlap in time, if there are any."""
    dated = sorted((each for each in own if each.head.is_dated), key=lambda f: f.head.start_s)
    for one, other in itertools.pairwise(dated):
        if one.entry != other.entry and one.head.end_s - other.head.start_s > _LEAST_OVERLAP_S:
            return f"{one.head.row.path} and {other.head.row.path}"
    return None
