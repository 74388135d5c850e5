"""SensorLog's export: one wide table, in which each sensor has a clock of its own."""

from collections.abc import Sequence

import numpy as np

from harken_drivers.errors import InputError
from harken_drivers.payloads import sensorlog as app
from harken_drivers.recordings import clocks, zones
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part
from harken_drivers.recordings.rows import spans_of, tidied
from harken_drivers.recordings.table import Table
from harken_drivers.sensors import Numbers, Readings


def read(table: Table, name: str, options: ReadOptions) -> list[Part] | None:
    """Read the motion, and `label` if it was ever set. `activity` is only Apple's guess."""
    logged, label = table.find("loggingtime"), table.find("label")
    wanted = [n for n, column in enumerate(table.keys) if column in map(_plain, app.KEYS)]
    if logged is None or not wanted:
        return None
    labels = [] if label is None else [label]
    (logged_s, *found), _values, texts = table.load([logged, *wanted], texts=labels)
    if clocks.has_wall_clock(table, logged):
        zones.to_unix(logged_s, options.timezone, table.notes)
    by_name = dict(zip((table.keys[n] for n in wanted), found, strict=True))

    def columns(keys: Sequence[str]) -> Numbers:
        return np.column_stack([by_name.get(_plain(key), logged_s * np.nan) for key in keys])

    sensors = app.convert(columns, logged_s)
    if not sensors:
        raise InputError("it has no motion; switch on the accelerometer in SensorLog")
    # The sensors' clocks count from boot. The first row ties them to Unix time, as it does live.
    shift_s = logged_s.min() - max(readings.times.min() for readings in sensors.values())
    sensors = {s: Readings(times + shift_s, values) for s, (times, values) in sensors.items()}
    part = Part("SensorLog", name, name, sensors, units={"acc": "g", "gyro": "rad/s"})
    part.utc_offset_s = clocks.offset_in(table, logged)
    if texts and set(texts[0].names) - {"", "0"}:
        part.labels = spans_of(texts[0], logged_s)
    # Rows repeat a sensor that has no new reading, which is not worth a word.
    part.sensors = {sensor: tidied(readings, set()) for sensor, readings in sensors.items()}
    part.notes = options.passed_over("sign", "acc_unit", "gyro_unit", "time_unit", "rate")
    part.notes |= table.notes
    return [part]


def _plain(key: str) -> str:
    return key.lower().replace("_", "")
