"""The apps whose exports are plain tables, harken's own format, and any other table."""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harken_drivers.block import GAP_S, Times
from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.recordings.formats.tables import Dialect, channel_of, read_table
from harken_drivers.recordings.labels import span_columns
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part, sensor_in_name
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.table import Table
from harken_drivers.sensors import CHANNELS, Readings
from harken_drivers.units import ACCELERATION, RATE_OF_TURN, size_of
from harken_drivers.watch.batch import ROWS

EDGE_IMPULSE = "Edge Impulse"
_MYO, _METABASE = "Myo Data Capture", "MetaBase"
_SI = {"acc": "m/s2", "linacc": "m/s2", "gravity": "m/s2", "gyro": "rad/s"}


def read(table: Table, name: str, options: ReadOptions) -> list[Recording] | list[Part]:
    """Read a table in the first dialect that suits it. One sensor's file is only a part."""
    has_motion = any(channel_of(column, "acc") for column in table.names)
    if span_columns(table.names) and not has_motion:
        return []  # labels, which are looked for beside the recording
    sensor, key = sensor_in_name(name) or (None, "")
    dialect = next(filter(None, (suits(table, name, sensor) for suits in DIALECTS)))
    if dialect.name == _MYO and sensor == "euler":
        return []  # as live, angles come from the quaternion when they are needed
    if dialect.name == "phyphox" and name == "Raw Data":
        sensor = "acc"  # whichever it is, the name that counts is the folder's
    try:
        recordings = read_table(table, name, dialect, options)
    except InputError as error:
        raise error if has_motion else NotARecordingError(str(error)) from None
    only, *others = recordings
    if others or sensor is None or only.routines:
        return recordings
    if dialect.name == _METABASE:
        key = re.sub(r"-[\d.]+Hz.*", "", key)
    key = f"myo-{key}" if dialect.name == _MYO else key
    part = Part(only.format, name, key, units=dict(only.units), notes=set(only.notes))
    part.labels, part.subject = only.labels, only.subject
    if sensor == "emg" and not dialect.as_is:
        return [
            replace(
                part,
                sensors={ROWS: Readings(only.times, only.values)},
                channels=only.channels,
                device="emg",
            )
        ]
    for held, channels in CHANNELS.items():
        if set(only.channels) == set(channels):
            columns = [only.channels.index(channel) for channel in channels]
            return [replace(part, sensors={held: Readings(only.times, only.values[:, columns])})]
    return recordings


def _xsens(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    counter, fine = table.find("packetcounter", "counter"), table.find("sampletimefine")
    is_manager = table.preamble.lstrip(' "\r\n').startswith("//") and (counter, fine) != (
        None,
        None,
    )
    if not is_manager and fine is None:
        return None
    if "freeaccx" in table.keys and "acc_x" not in table.names:
        table.notes.add("FreeAcc is in the earth's frame, so it suits only a model of such files")
    if not is_manager:
        # With no lines above its header it could be either maker's, so the numbers must tell.
        units = {"acc": "m/s2", "linacc": "m/s2", "euler": "deg"}
        units |= {"gyro": "deg/s"} if "outputrate" in table.preamble.lower() else {}
        return Dialect("Movella DOT", units=units, clock=(fine or 0, _dot_seconds))
    rate = re.search(r"rate:\s*(\d*[1-9]\d*([.,]\d+)?)\s*hz", table.preamble, re.IGNORECASE)
    clock: tuple[int, Callable[[Times], Times]] | None = None
    if rate and counter is not None:
        clock = counter, lambda counts: _unwrapped(counts, 16) / float(rate[1].replace(",", "."))
    elif fine is not None:
        clock = fine, lambda ticks: _unwrapped(ticks, 32) / 1e4
    return Dialect("Xsens MT Manager", units=_SI | {"euler": "deg"}, clock=clock)


def _unwrapped(counts: Times, bits: int) -> Times:
    unwrapped = np.unwrap(counts, period=2**bits) if counts.max() < 2**bits else counts
    return np.asarray(unwrapped - unwrapped.min(), np.float64)


def _dot_seconds(ticks: Times) -> Times:
    """Microseconds, or in some logs tenths of a millisecond. The fastest rate is 120 Hz."""
    ticks = _unwrapped(ticks, 32)
    steps = np.diff(np.unique(ticks))
    return ticks / (1e4 if len(steps) and np.median(steps) < 5000 else 1e6)


def _myo(table: Table, name: str, sensor: str | None) -> Dialect | None:
    if table.names[0] != "timestamp" or not sensor or not re.search(r"-\d{9,}$", name):
        return None
    steps_us = np.diff(
        np.unique([float(cell) for cell in table.first_cells(0) if cell.isdecimal()])
    )
    if not len(steps_us) or not 3000 < steps_us.mean() < 100_000:
        return None
    return Dialect(_MYO, sensor, {"acc": "g", "gyro": "deg/s", "euler": "rad"}, (0, _even_seconds))


def _even_seconds(arrivals_us: Times) -> Times:
    """These are times of arrival; as live, the samples between two gaps get even steps."""
    distinct, places = np.unique(arrivals_us / 1e6, return_inverse=True)
    cuts = np.flatnonzero(np.diff(distinct) > GAP_S) + 1
    runs = (distinct[first:end] for first, end in itertools.pairwise([0, *cuts, len(distinct)]))
    return np.concatenate([np.linspace(run[0], run[-1], len(run)) for run in runs])[places]


def _metabase(table: Table, _name: str, sensor: str | None) -> Dialect | None:
    if table.names[0] not in ("epoch", "epoc") or "x_axis" not in table.names:
        return None
    unit = table.units[table.names.index("x_axis")]
    return Dialect(_METABASE, sensor or _bare_sensor(unit), {"acc": "g", "time": "ms"})


def _physics_toolbox(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    if "gfx" not in table.keys:
        return None
    table.names = [
        f"linacc_{name[1]}" if name in ("ax", "ay", "az") else name for name in table.names
    ]
    return Dialect("Physics Toolbox", units=_SI | {"acc": "g", "time": "s"})


def _phyphox(table: Table, _name: str, sensor: str | None) -> Dialect | None:
    """One sensor to a table, spelt out or, on iOS, named by the file alone."""
    spelt_out = ("acceleration_x", "linear_acceleration_x", "gyroscope_x", "magnetic_field_x")
    first = table.names[1] in spelt_out or (table.names[1] == "x" and sensor)
    suits = (table.names[0], table.units[0]) == ("time", "s") and table.units[1] and first
    return Dialect("phyphox", sensor, _SI) if suits and len(table.names) <= 5 else None


def _own(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    """Every channel that it recognises is spelt as in the design, and has no unit."""
    is_own = all(channel_of(name, "acc") in (None, name) for name in table.names)
    stated = any(
        unit for name, unit in zip(table.names, table.units, strict=True) if channel_of(name, None)
    )
    return (
        Dialect("harken", as_is=True) if is_own and not stated and "time" in table.names else None
    )


def _any(table: Table, _name: str, sensor: str | None) -> Dialect:
    bare = next((n for n, name in enumerate(table.names) if name in ("x", "x_axis")), None)
    if bare is not None and sensor is None:
        sensor = _bare_sensor(table.units[bare])
        if sensor is None:
            raise InputError(
                "nothing says which sensor x, y and z are; put it in the file's name, or give "
                "--columns x=acc_x,y=acc_y,z=acc_z"
            )
    if table.names[:2] == ["timestamp", "accx"] and table.first_cells(0)[:1] in (["0"], ["0.0"]):
        return Dialect(EDGE_IMPULSE)
    return Dialect("table", sensor)


def _bare_sensor(unit: str) -> str | None:
    return next(
        (s for s, table in (("acc", ACCELERATION), ("gyro", RATE_OF_TURN)) if size_of(unit, table)),
        None,
    )


DIALECTS = (_xsens, _myo, _metabase, _physics_toolbox, _phyphox, _own, _any)
