"""Tables with no header: those whose makers say what they hold, and advice on any other."""

import io
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace as with_options

from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.guessing import may_hold_gravity
from harken_drivers.recordings import clocks, columns, delimited, zones
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats import actilife, dialects, loggers
from harken_drivers.recordings.formats.conversion import Dialect
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part
from harken_drivers.recordings.preamble import Stated, moment_in
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.table import Table
from harken_drivers.sensors import CHANNELS

_ACC = CHANNELS["acc"]
_TIME_ZONE = re.compile(r"Time Zone[,;\t ]+(GMT[ +\d:-]*)")


class _Format(NamedTuple):
    """`signature` is sought in a file's start. `names` gets that match and the table's width."""

    name: str
    signature: str
    names: Callable[[re.Match[str], int], Sequence[str]]
    acc_unit: str | None = None


def _hyperimu_names(found: re.Match[str], width: int) -> list[str]:
    sensors = [name.strip(" ,;\t") for name in found["sensors"].split(" - ")]
    names = [f"{sensor}.{axis}" for sensor in sensors if sensor for axis in "xyz"]
    return ["timestamp", *names] if width % 3 == 1 else names


def _geneactiv_names(_: re.Match[str], width: int) -> list[str]:
    names = ["time", *_ACC, "light", "button", "temperature"]
    if width > len(names) + 1:
        raise NotARecordingError(
            "it is GENEActiv's means for each epoch, which hold no samples: convert the .bin file "
            "with the Data Converter instead"
        )
    return names


_FORMATS = (
    _Format(
        actilife.FORMAT,
        r"(?i)\A.{0,40}Created By ActiGraph",
        lambda _, width: _ACC if width == 3 else ("time", *_ACC),
        "g",
    ),
    _Format("GENEActiv", r"(?s)\A.{0,40}Device Type[,;\t ]+GENEActiv", _geneactiv_names, "g"),
    _Format(
        "HyperIMU", r"(?s)\A@ HyperIMU.{0,400}?@ Sensors:(?P<sensors>[^\r\n]+)", _hyperimu_names
    ),
    # Each column begins with its start and then its rate.
    _Format(
        "Empatica",
        r"\A[\s\S]{0,200}?(?<![^\r\n])(?P<start>\d[\d :.,eE+-]{8,24}?)"
        r"(?: *[,;\t] *(?P=start)){0,2}[,;\t ]*[\r\n]+"
        r"(?P<rate>[1-9]\d{0,2}(?:[.,]\d{1,9})?(?:[eE]\+?0?[01])?)"
        r"(?: *[,;\t] *(?P=rate)){2}[,;\t ]*[\r\n]",
        lambda *_: _ACC,
        "64",
    ),
)


def read(file: File, start: str, options: ReadOptions) -> list[Recording] | list[Part] | None:
    """Read a file of one of those makers, unless it has a header after all."""
    for known in _FORMATS:
        found = re.search(known.signature, start.replace('"', ""))
        if found and ("rate" not in found.groupdict() or _stated(found)) and not _has_header(start):
            return _read_as(known, found, file, options)
    return None


def _stated(found: re.Match[str]) -> Stated | None:
    start_s = moment_in(found["start"]) if "rate" in found.groupdict() else None
    return Stated(float(found["rate"].replace(",", ".")), start_s) if start_s else None


def _has_header(start: str) -> bool:
    header_of = columns.header_finder(ReadOptions())

    def sure_header_of(cells: Sequence[str]) -> delimited.Header | None:
        header = header_of(cells)
        return header if header and header.is_sure else None

    return delimited.find_table(io.StringIO(start, newline=""), sure_header_of) is not None


def _read_as(
    known: _Format, found: re.Match[str], file: File, options: ReadOptions
) -> list[Recording] | list[Part]:
    def names(width: int) -> Sequence[str]:
        own = known.names(found, width)[:width]  # it may refuse the file, whatever the user says
        return options.columns_by_place or own

    with file.open_text(options.encoding) as text:
        if stated := _stated(found):  # those lines look like samples
            list(itertools.islice(delimited.lines_of(text), len(found[0].splitlines())))
        if not (table := delimited.find_numbers(text, names, least_width=len(_ACC))):
            raise InputError("it has no samples below its preamble")
        columns.rename(table, options)
        dialects.name_sensors_within(table)
        units = {"acc": known.acc_unit} if known.acc_unit else {}
        offset_s = _utc_offset_s(found.string, table, options.timezone)
        dialect = Dialect(known.name, units=units, stated=stated, utc_offset_s=offset_s)
        return dialects.read_as(dialect, table, file.stem, options)


def _utc_offset_s(start: str, table: Table, timezone: str | None) -> int | None:
    """Heed GENEActiv's `Time Zone` as in a `.bin`; but with no zone, keep release 2's times."""
    found = _TIME_ZONE.search(start)
    stated_s = zones.stated_offset(found[1].strip()) if found else None
    if stated_s is None or not timezone:
        return None
    start_s = moment_in(table.first_cells(0)[0]) or 0
    offset_s, note = zones.checked_offset(stated_s, start_s, timezone)
    table.notes.add(note)
    return offset_s


def refusal(start: str, file: File, options: ReadOptions) -> NotARecordingError:
    """Say why the text of a file is no recording, with all the flags that would make it one."""
    table = delimited.find_numbers(io.StringIO(start, newline=""), lambda _: (), least_width=2)
    if table is None or len(table.first_cells(0)) < 2:
        return loggers.refusal(
            file,
            "it holds no table of numbers near its start, nor any format that harken knows; "
            f"a header must be within its first {delimited.MOST_TITLE_LINES:,} lines",
        )
    width = len(table.names)
    if len(options.columns_by_place) > width:
        return NotARecordingError(
            f"--columns names {len(options.columns_by_place)} columns, but its rows have {width}"
        )
    names = _likely_names(table)
    if "acc_x" not in names:
        rate = "" if "time" in names or options.rate else ", and give --rate"
        return NotARecordingError(
            f"it has no header that harken knows; if each row is a sample, name its {width} "
            "columns in their order with --columns, from time, acc_x, linacc_x, gyro_x and so on, "
            f"or ignore{rate}"
        )
    advice = f"its numbers suggest --columns {','.join(names)}"
    if "ignore" in names:
        advice += " (in place of ignore, name any that is gyro_x, label or the like)"
    table.names = names
    try:
        dialects.read(table, file.stem, with_options(options, columns=",".join(names)))
    except InputError as error:
        advice += f"; and {error}"
    return NotARecordingError(f"it has no header that harken knows; {advice}")


def _likely_names(table: Table) -> list[str]:
    """Name only what the numbers show: a clock, and three columns that hold gravity."""
    numbers = [table.first_numbers(column) for column in range(len(table.names))]
    names = ["ignore"] * len(numbers)
    is_free = []
    for column, own in enumerate(numbers):
        rises, is_counter = clocks.rises(table, column), np.all(own[1:] == own[:-1] + 1)
        if "time" not in names and rises and not is_counter:
            names[column] = "time"
        is_free.append(len(np.unique(own)) > 2 and not rises)
    # Sensors come in threes, so a run of three starts where the free columns do.
    first = is_free.index(True) if any(is_free) else 0
    fitting = [
        column
        for column in range(first, len(names) - 2, 3)
        if all(is_free[column : column + 3])
        and may_hold_gravity(np.column_stack(numbers[column : column + 3]))
    ]
    if len(fitting) == 1:
        names[fitting[0] : fitting[0] + 3] = _ACC
    return names
