"""The apps whose exports are plain tables, harken's own format, and any other table.

Each function in `DIALECTS` looks at a table's header and name. If they are its app's, it gives the
columns the design's names where it must, and returns a `Dialect`, which says what that app leaves
unsaid. The first to answer wins, and the last takes any table.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harken_drivers.block import GAP_S, Floats, Times
from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.guessing import may_hold_gravity
from harken_drivers.names import split_unit
from harken_drivers.payloads.delivery import ROWS
from harken_drivers.recordings.columns import channel_of, channels_within
from harken_drivers.recordings.formats import actilife
from harken_drivers.recordings.formats.conversion import Dialect
from harken_drivers.recordings.formats.tables import read_table
from harken_drivers.recordings.labels import span_columns
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part, sensor_in_name
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.table import Table
from harken_drivers.sensors import CHANNELS, DESIGN_UNITS, Readings
from harken_drivers.units import sensor_measuring

EDGE_IMPULSE = "Edge Impulse"
_MYO, _METABASE = "Myo Data Capture", "MetaBase"


def read(table: Table, name: str, options: ReadOptions) -> list[Recording] | list[Part]:
    """Read a table in the first dialect that suits it."""
    if span_columns(table.names) and not _has_motion(table):
        return []  # labels, which are looked for beside the recording
    _refuse_mixed_sensors(table)
    sensor, _ = sensor_in_name(name) or (None, "")
    dialect = next(filter(None, (suits(table, name, sensor) for suits in DIALECTS)))
    if dialect.as_is and _names_channels(options):
        dialect = replace(dialect, name="table", as_is=False)  # the user named them, not harken
    return read_as(dialect, table, name, options)


def read_as(
    dialect: Dialect, table: Table, name: str, options: ReadOptions
) -> list[Recording] | list[Part]:
    """Read a table in a dialect. One sensor's file is only a part."""
    sensor, key = sensor_in_name(name) or (None, "")
    if dialect.name == _MYO and sensor == "euler":
        return []  # as live, angles come from the quaternion when they are needed
    if dialect.name == "phyphox" and name == "Raw Data":
        sensor = "acc"  # whichever it is, the name that counts is the folder's
    try:
        recordings = read_table(table, name, dialect, options)
    except InputError as error:
        raise error if _has_motion(table) else NotARecordingError(str(error)) from None
    only, *others = recordings
    if others or sensor is None or only.routines:
        return recordings
    if dialect.name == _METABASE:
        key = re.sub(r"-[\d.]+Hz.*", "", key)
    key = f"myo-{key}" if dialect.name == _MYO else key
    part = Part(only.format, name, key, units=dict(only.units), notes=set(only.notes))
    part.labels, part.subject, part.logger = only.labels, only.subject, only.logger
    part.utc_offset_s = only.utc_offset_s
    if sensor == "emg" and not dialect.keeps_others:
        sensors = {ROWS: Readings(only.times, only.values)}
        return [replace(part, sensors=sensors, channels=only.channels, device="emg")]
    for held, channels in CHANNELS.items():
        if set(only.channels) == set(channels):
            columns = [only.channels.index(channel) for channel in channels]
            return [replace(part, sensors={held: Readings(only.times, only.values[:, columns])})]
    return recordings


def name_sensors_within(table: Table) -> None:
    """Give the design's names to the sensors whose names have a prefix or a suffix."""
    for column, channel in channels_within(table.names).items():
        table.names[column] = channel


def _has_motion(table: Table) -> bool:
    has_plain_names = any(channel_of(name, "acc") for name in table.names)
    return has_plain_names or bool(channels_within(table.names))


def _has_channel(table: Table, channel: str) -> bool:
    return any(channel_of(name, None) == channel for name in table.names)


def _refuse_mixed_sensors(table: Table) -> None:
    """One set of axes that several sensors take turns in would be read as one sensor's."""
    column = table.find("sensor", "sensortype", "sensorname", "type")
    if column is not None and sum(bool(channel_of(name, "acc")) for name in table.names) == 3:
        cells = table.first_cells(column)
        if sum(a != b for a, b in itertools.pairwise(cells)) > len(cells) / 10 + 5:
            raise NotARecordingError(
                f"its rows are of several sensors, by the column {table.names[column]}; save each "
                "sensor's rows in a file of its own, such as Accelerometer.csv and Gyroscope.csv"
            )


def _names_channels(options: ReadOptions) -> bool:
    given = (pair.rpartition("=")[2] for pair in (options.columns or "").split(","))
    return any(channel_of(split_unit(name)[0], None) for name in given)


def _xsens(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    counter, fine = table.find("packetcounter", "counter"), table.find("sampletimefine")
    has_clock = counter is not None or fine is not None
    is_manager = has_clock and table.preamble.lstrip(' "\r\n').startswith("//")
    if not is_manager and fine is None:
        return None
    if "freeaccx" in table.keys and "acc_x" not in table.names:
        table.notes.add("FreeAcc is in the earth's frame, so it suits only a model of such files")
    if not is_manager:
        # With no lines above its header it could be either maker's, so the numbers must tell.
        units = {"acc": "m/s2", "linacc": "m/s2", "euler": "deg"}
        if "outputrate" in table.preamble.lower():
            units["gyro"] = "deg/s"
        return Dialect("Movella DOT", units=units, clock=(fine or 0, _dot_seconds))
    rate = re.search(r"rate:\s*(\d*[1-9]\d*([.,]\d+)?)\s*hz", table.preamble, re.IGNORECASE)
    clock: tuple[int, Callable[[Floats], Times]] | None = None
    if rate and counter is not None:
        clock = counter, lambda counts: _unwrapped(counts, 16) / float(rate[1].replace(",", "."))
    elif fine is not None:
        clock = fine, lambda ticks: _unwrapped(ticks, 32) / 1e4
    return Dialect("Xsens MT Manager", units=DESIGN_UNITS | {"euler": "deg"}, clock=clock)


def _unwrapped(counts: Floats, bits: int) -> Floats:
    unwrapped = np.unwrap(counts, period=2**bits) if counts.max() < 2**bits else counts
    return np.asarray(unwrapped - unwrapped.min(), np.float64)


def _dot_seconds(ticks: Floats) -> Times:
    """Microseconds, or in some logs tenths of a millisecond. The fastest rate is 120 Hz."""
    ticks = _unwrapped(ticks, 32)
    steps = np.diff(np.unique(ticks))
    return ticks / (1e4 if len(steps) and np.median(steps) < 5000 else 1e6)


def _myo(table: Table, name: str, sensor: str | None) -> Dialect | None:
    if table.names[0] != "timestamp" or not sensor or not re.search(r"-\d{9,}$", name):
        return None
    arrivals_us = [float(cell) for cell in table.first_cells(0) if cell.isdecimal()]
    steps_us = np.diff(np.unique(arrivals_us))
    if not len(steps_us) or not 3000 < steps_us.mean() < 100_000:
        return None
    return Dialect(_MYO, sensor, {"acc": "g", "gyro": "deg/s", "euler": "rad"}, (0, _even_seconds))


def _even_seconds(arrivals_us: Floats) -> Times:
    """These are times of arrival; as live, the samples between two gaps get even steps."""
    distinct, places = np.unique(arrivals_us / 1e6, return_inverse=True)
    cuts = np.flatnonzero(np.diff(distinct) > GAP_S) + 1
    runs = (distinct[first:end] for first, end in itertools.pairwise([0, *cuts, len(distinct)]))
    return np.concatenate([np.linspace(run[0], run[-1], len(run)) for run in runs])[places]


def _metabase(table: Table, _name: str, sensor: str | None) -> Dialect | None:
    if table.names[0] not in ("epoch", "epoc") or "x_axis" not in table.names:
        return None
    unit = table.units[table.names.index("x_axis")]
    return Dialect(_METABASE, sensor or sensor_measuring(unit), {"acc": "g", "time": "ms"})


def _physics_toolbox(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    """Physics Toolbox, known by `gFx` or `wx`. Unlike other apps', its `ax` has no gravity."""
    if "gfx" not in table.keys:
        has_its_names = "ax" in table.keys and {"wx", "at", "atotal"} & {*table.keys}
        if table.names[0] != "time" or not has_its_names or {"g", "deg/s"} & {*table.units}:
            return None
        table.notes.add(
            "ax is taken to be Physics Toolbox's, in m/s2 with no gravity; "
            "--acc-unit and --gravity set that"
        )
    table.names = [re.sub(r"^a(?=[xyz]$)", "linacc_", name) for name in table.names]
    return Dialect("Physics Toolbox", units=DESIGN_UNITS | {"acc": "g", "time": "s"})


def _phyphox(table: Table, _name: str, sensor: str | None) -> Dialect | None:
    """One sensor to a table, spelt out or, on iOS, named by the file alone."""
    spelt_out = ("acceleration_x", "linear_acceleration_x", "gyroscope_x", "magnetic_field_x")
    first = table.names[1] in spelt_out or (table.names[1] == "x" and sensor)
    suits = (table.names[0], table.units[0]) == ("time", "s") and table.units[1] and first
    return Dialect("phyphox", sensor, DESIGN_UNITS) if suits and len(table.names) <= 5 else None


def _actigraph(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    is_its = "created by actigraph" in table.preamble[:200].lower()
    return Dialect(actilife.FORMAT, "acc", {"acc": "g", "gyro": "deg/s"}) if is_its else None


def _makecode(table: Table, name: str, sensor: str | None) -> Dialect | None:
    """Its console heads the times `time (source1)`. A micro:bit's own log is less distinct."""
    if table.names[:2] == ["time", "x"] and table.units[0] in ("seconds", "milliseconds"):
        table.notes.add("if it is a micro:bit's data log, give --sign apple")
    if table.names[0] != "time" or not table.units[0].startswith("source"):
        return None
    return replace(_any(table, name, sensor), name="MakeCode", sign="apple")


def _ros(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    """In a message of an IMU, `linear_acceleration` has gravity in it."""
    if _has_channel(table, "acc_x") or not all(
        any(re.search(rf"(^|[./]){field}[./_]x$", name) for name in table.names)
        for field in ("linear_acceleration", "angular_velocity")
    ):
        return None
    table.names = [name.replace("linear_acceleration", "acceleration") for name in table.names]
    name_sensors_within(table)
    return Dialect("ROS")


def _core_motion(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    """The names that iPhone apps and Create ML take from Apple's own interface."""
    keys, words = set(table.keys), "".join(table.keys)
    is_create_ml = {"rotationx", "accelerationx"} <= keys and "rotationw" not in keys
    if not (is_create_ml or "useracceleration" in words or "deviceorientation" in keys):
        return None
    name_sensors_within(table)
    if is_create_ml and not _has_channel(table, "gyro_x"):
        table.names = [re.sub(r"^rotation[_.]?(?=[xyz]$)", "gyro_", name) for name in table.names]
    table.names = [re.sub(r"^attitude[_.]?(?=roll|pitch|yaw)", "", name) for name in table.names]
    return Dialect("Core Motion", sign="apple")


def _own(table: Table, _name: str, _sensor: str | None) -> Dialect | None:
    """Every channel that it recognises is spelt as in the design, and has no unit."""
    is_own = all(channel_of(name, "acc") in (None, name) for name in table.names)
    known = [column for column, name in enumerate(table.names) if channel_of(name, None)]
    if not is_own or "time" not in table.names or any(table.units[column] for column in known):
        return None
    if not known and channels_within(table.names):
        return None
    return Dialect("harken", as_is=True, keeps_others=True)


def _any(table: Table, _name: str, sensor: str | None) -> Dialect:
    if table.names[:2] == ["timestamp", "accx"] and table.first_cells(0)[:1] in (["0"], ["0.0"]):
        return Dialect(EDGE_IMPULSE)
    name_sensors_within(table)
    has_acc = _has_channel(table, "acc_x")
    bare = [n for n, name in enumerate(table.names) if re.fullmatch("[xyz](_axis)?", name)]
    if not bare:
        return Dialect("table", None if has_acc else sensor)
    sensor = sensor or sensor_measuring(table.units[bare[0]])
    if has_acc and sensor in (None, "acc"):
        return Dialect("table")
    if sensor:
        return Dialect("table", sensor)
    if len(bare) == 3 and may_hold_gravity(np.column_stack([table.first_numbers(n) for n in bare])):
        table.notes.add("x, y and z are taken to be acceleration, as their size is gravity's")
        return Dialect("table", "acc")
    names = [table.names[n] for n in bare]
    ways = (",".join(f"{n}={kind}_{n[0]}" for n in names) for kind in ("acc", "gyro"))
    raise InputError(
        "nothing says which sensor x, y and z are; give --columns {} for an accelerometer, "
        "or {} for a gyroscope".format(*ways)
    )


DIALECTS = (
    _xsens,
    _myo,
    _metabase,
    _physics_toolbox,
    _phyphox,
    _actigraph,
    _makecode,
    _ros,
    _core_motion,
    _own,
    _any,
)
