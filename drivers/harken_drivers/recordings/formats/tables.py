"""Reads any table that has one time axis.

Each column gets a role by its name: the clock, a channel, or a text such as the label. The columns
are loaded in one pass. Each device's rows then get their times and the design's units, and are
parted into recordings: by subject, where time starts again, or at blank lines if there are no
times.
"""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from harken_drivers import units
from harken_drivers.block import MOST_CHANNELS, Floats, Times
from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.guessing import USUAL_HZ, note_on, time_unit_of
from harken_drivers.recordings import clocks, zones
from harken_drivers.recordings.clocks import TIME, rises
from harken_drivers.recordings.columns import channel_of
from harken_drivers.recordings.formats import actilife
from harken_drivers.recordings.formats.conversion import Dialect, in_design_units
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.preamble import stated_in
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.rows import Rows, recordings_in, rows_of_each
from harken_drivers.recordings.spill import GrowingArray, release, slices
from harken_drivers.recordings.table import Table, Texts
from harken_drivers.sensors import CHANNELS

_TEXTS = {
    "label": ("label", "activity", "class", "gesture", "exercise"),
    "routine": ("routine",),
    "subject": ("subject", "user", "participant", "person", "wearer", "subject_id", "user_id"),
}
_DEVICES = ("device", "device_name", "devicename", "device_id", "deviceid", "sensor_id", "address")
_BOOKKEEPING = re.compile(
    r"|unnamed.*|index|_index_level.*|id|row|n|no|#|seq|sample|counter|packetcounter|ignore"
)
_COUNTS = re.compile(r"packet|frame|sample|count|number|index|seq")
_MATRIX = re.compile(r"mat\[(\d)\]")
_ORDER = [channel for channels in CHANNELS.values() for channel in channels]
_DAY_S = 86_400
_SHORTEST_TAKE = 8
"""Runs of fewer rows are no takes, but come of a file with a blank line after each few."""


def read_table(table: Table, name: str, dialect: Dialect, options: ReadOptions) -> list[Recording]:
    """Read a table whose rows are samples."""
    own_clock = dialect.clock[0] if dialect.clock else clocks.time_column(table)
    halves = [] if options.rate or own_clock is None else [own_clock]
    if halves and not dialect.clock:
        halves = clocks.with_its_other_half(table, halves[0])
    roles = _TEXTS if dialect.keeps_others else _TEXTS | {"device": _DEVICES}
    texts = _text_columns(table, roles)
    columns = _channel_columns(table, dialect, taken={own_clock, *halves, *texts.values()})
    utc_offset_s = clocks.offset_in(table, halves[0]) if halves else None
    ticks, values, words = table.load(halves, [*columns.values()], [*texts.values()])
    stated = {channel: table.units[column] for channel, column in columns.items()}
    by_role, found = dict(zip(texts, words, strict=True)), list[Recording]()

    # Each device is judged alone: mixed, two that face opposite ways would seem to have no gravity.
    devices = rows_of_each(by_role.pop("device", None))
    for device, own in devices.items():
        rows = Recording(
            name=f"{name}-{device}" if len(devices) > 1 else name,
            times=np.empty(0),
            values=values[own],
            channels=tuple(columns),
            format=dialect.name,
            utc_offset_s=dialect.utc_offset_s if utc_offset_s is None else utc_offset_s,
        )
        own_ticks = {column: each[own] for column, each in zip(halves, ticks, strict=True)}
        rows = _converted(rows, table, own_ticks, stated, dialect, options)
        # A file that says when it starts has times too, though no column of them.
        has_no_times = own_clock is None and len(devices) == 1 and rows.times[0] == 0
        if has_no_times and (starts := _take_starts(table.run_starts, len(values))):
            return _takes(rows, by_role, starts)
        found += recordings_in(rows, _texts_at(own, by_role))
    return found


def _converted(
    rows: Recording,
    table: Table,
    ticks: dict[int, Floats],
    stated: dict[str, str],
    dialect: Dialect,
    options: ReadOptions,
) -> Recording:
    """Give rows their times and the design's units, or ask for all that is missing at once."""
    questions, found_units = [], dict[str, str]()
    try:
        if not ticks:
            times = _counted_times(table, len(rows.values), dialect, options)
        elif len(ticks) == 2:
            times, found_units["time"] = clocks.joined(*ticks.values()), "s"
            if clocks.has_wall_clock(table, next(iter(ticks))):
                _to_unix(times, table, dialect, options)
        elif dialect.clock and not options.time_unit:
            times = dialect.clock[1](*ticks.values())
        else:
            times, found_units["time"] = seconds_of(table, *ticks.popitem(), dialect, options)
    except InputError as error:
        questions.append(str(error))
        times = np.arange(len(rows.values)) / USUAL_HZ
    rows = replace(rows, times=times, units=found_units)
    if dialect.name == actilife.FORMAT:
        rows = replace(rows, logger=actilife.fill_idle_sleep(rows, table.preamble, table.notes))
    rows = replace(rows, notes=tuple(table.notes))
    try:
        rows = in_design_units(rows, stated, dialect, options)
    except InputError as error:
        questions.append(str(error))
    if questions:
        raise InputError("; and ".join(questions))
    return rows


def _texts_at(rows: Rows, texts: dict[str, Texts]) -> dict[str, Texts]:
    return {role: each.at(rows) for role, each in texts.items()}


def _counted_times(table: Table, count: int, dialect: Dialect, options: ReadOptions) -> Times:
    rate_hz, start_s, is_wall_clock = dialect.stated or stated_in(table.preamble)
    if rate_hz and not options.rate:
        table.notes.add(f"its rate is {rate_hz:g} Hz, as it says above its samples")
    if not (rate_hz := options.rate or rate_hz):
        # A count of packets rises too, but taken for a time it would give a wrong rate.
        rising = [
            n
            for n, name in enumerate(table.names)
            if not (_BOOKKEEPING.fullmatch(name) or _COUNTS.search(name) or channel_of(name, "acc"))
            and rises(table, n)
            and not clocks.is_counter(table.first_numbers(n))
        ]
        advice = "give --rate"
        if rising:
            advice += f", or --columns {table.names[rising[0]]}=time if that is its time"
        raise InputError(f"it has no column of times; {advice}")
    if start_s:
        table.notes.add("its start is as it says above its samples")
    if start_s and is_wall_clock:
        offset_s, note = zones.logger_offset(start_s, options.timezone)
        start_s -= offset_s
        table.notes.add(note)
    times = GrowingArray(np.float64)
    for rows in slices(count):
        times.extend((start_s or 0) + np.arange(*rows.indices(count)) / rate_hz)
    return times.done()


def _take_starts(run_starts: Sequence[int], count: int) -> list[int]:
    """A run that is too short to be a take joins its neighbour."""
    lengths = np.diff([0, *run_starts, count])
    if np.median(lengths) < _SHORTEST_TAKE:
        return []
    runs = zip(run_starts, lengths[1:], strict=True)
    return [start for start, length in runs if min(start, length) >= _SHORTEST_TAKE]


def _takes(rows: Recording, texts: dict[str, Texts], run_starts: Sequence[int]) -> list[Recording]:
    """Part the rows at blank lines. The file then stands for a folder, which can label them."""
    note = f"blank lines part it into {len(run_starts) + 1} takes"
    found: list[Recording] = []
    for number, edges in enumerate(itertools.pairwise([0, *run_starts, None]), start=1):
        own, values = slice(*edges), rows.values[slice(*edges)]
        take = replace(
            rows,
            name=f"{rows.name}-{number}",
            times=rows.times[: len(values)].copy(),
            values=values,
            notes=(*rows.notes, note),
            folders=(PurePath(rows.name),),
        )
        found += recordings_in(take, _texts_at(own, texts))
    return found


def _text_columns(table: Table, roles: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Return the column of each role, under the first of its names that the table has."""
    present = {role: [n for n in names if n in table.names] for role, names in roles.items()}
    return {role: table.names.index(names[0]) for role, names in present.items() if names}


def _motion_and_others(
    table: Table, dialect: Dialect, taken: set[int | None]
) -> tuple[dict[int, str], dict[int, str]]:
    """Return the channels of the columns of motion, and the names of the others that matter."""
    motion, others = {}, {}
    for column, name in enumerate(table.names):
        if column in taken or TIME.fullmatch(name):
            continue
        if row := _MATRIX.fullmatch(name):
            motion[column] = f"matrix_{row[1]}{table.units[column]}"
        elif channel := channel_of(name, dialect.bare):
            motion[column] = channel
        elif not _BOOKKEEPING.fullmatch(name):
            others[column] = name
    return motion, others


def _channel_columns(table: Table, dialect: Dialect, taken: set[int | None]) -> dict[str, int]:
    """Return each channel's column. Beside an app's motion, its other numbers are left out."""
    motion, others = _motion_and_others(table, dialect, taken)
    chosen = dict(motion)
    if dialect.keeps_others or not motion:
        chosen |= {column: name for column, name in others.items() if table.has_numbers(column)}
    if left_out := [name for n, name in others.items() if n not in chosen]:
        table.notes.add(f"the columns {', '.join(left_out)} are no channels, and were left out")

    if not (motion or dialect.keeps_others):
        table.notes.add("no column is named as motion is; --columns OLD=acc_x,... renames them")

    columns: dict[str, int] = {}
    for column in sorted(chosen, key=lambda n: n if dialect.keeps_others else _place(chosen[n], n)):
        if columns.setdefault(chosen[column], column) != column:
            raise InputError(f"two columns are both {chosen[column]}; rename one, or use --columns")
    if not columns:
        raise NotARecordingError("it has no channel, such as acc_x, beside its times")
    if len(columns) > MOST_CHANNELS:
        raise InputError(f"it has {len(columns)} channels, and {MOST_CHANNELS} is the most")
    return columns


def _place(channel: str, column: int) -> int:
    """Order channels as the live drivers do. Those of a rig, and any others, keep their order."""
    return _ORDER.index(channel) - len(_ORDER) if channel in _ORDER else column


def seconds_of(
    table: Table, column: int, clock: Floats, dialect: Dialect, options: ReadOptions
) -> tuple[Times, str]:
    """Turn a column of times into seconds, in place if it can, and name the unit that it had."""
    if table.has_dates(column):
        _mend_midnights(clock)
        if clocks.has_wall_clock(table, column):
            _to_unix(clock, table, dialect, options)
        return clock, "dates"
    name, in_brackets = table.names[column], table.units[column]
    stated = filter(None, (options.time_unit, in_brackets, clocks.time_unit_in(name)))
    unit = next((unit for unit in stated if units.size_of(unit, units.TIME)), None)
    if options.time_unit and clocks.is_counter(clock):
        table.notes.add(f"{name} rises by 1 in each row; if it counts samples, give --rate instead")
    if unit is None and re.fullmatch("min(utes)?|h(ours?|rs?)?|days?", in_brackets):
        raise InputError(f"{name} is in {in_brackets}; save it in seconds, or give --rate")
    if unit is None:
        usual = dialect.units.get("time")
        unit = usual or time_unit_of(clock, seconds_if_unclear=dialect.keeps_others)
        if unit not in ("s", usual) and not units.unix_time_unit(clock[0]):
            table.notes.add(note_on(name, unit, "--time-unit"))
    if unit == "days":
        clock = clocks.of_days(clock)
        if clocks.names_no_zone(table, column):
            _to_unix(clock, table, dialect, options)
        return clock, unit
    clock /= round(1 / units.chosen_size(unit, units.TIME))
    release()
    return clock, unit


def _to_unix(clock: Times, table: Table, dialect: Dialect, options: ReadOptions) -> None:
    if dialect.utc_offset_s is None:
        zones.to_unix(clock, options.timezone, table.notes)
    else:
        for rows in slices(len(clock)):
            clock[rows] -= dialect.utc_offset_s


def _mend_midnights(clock: Times) -> None:
    """Keep time going at midnight, where a time of day restarts and a misread date leaps."""
    last_s, leapt_s = clock[0], 0.0
    for rows in slices(len(clock)):
        some = clock[rows]
        steps, last_s = np.diff(some, prepend=last_s), some[-1]
        at_midnight = (some % _DAY_S < 60) & (steps % _DAY_S < 60) & (np.abs(steps) > _DAY_S / 2)
        leaps_s = leapt_s + np.cumsum(np.where(at_midnight, steps - steps % _DAY_S, 0))
        some -= leaps_s
        leapt_s = leaps_s[-1]
