"""Movesense's JSON: packets of a few samples with one time, however its apps have wrapped them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from harken_drivers import units
from harken_drivers.errors import InputError
from harken_drivers.payloads import fields
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part, sensor_in_name
from harken_drivers.sensors import DEGREE, Readings

_ARRAYS = {"arrayacc": "acc", "arraygyro": "gyro", "arraymagn": "mag"}
_DEEPEST = 6
_USUAL_HZ = 52.0

_Packet = tuple[Any, list[Any]]
"""The time of its first sample, and its samples."""


def read(first: Any, values: Iterator[Any], name: str, options: ReadOptions) -> list[Part] | None:
    """Read the motion in a file. Showcase's files of one sensor each are joined by their names."""
    if not next(_packets(first), None):
        return None
    by_sensor = defaultdict[str, list[_Packet]](list)
    for value in values:
        for sensor, packet in _packets(value):
            by_sensor[sensor].append(packet)
    sensors = {sensor: _readings(packets, options) for sensor, packets in by_sensor.items()}
    if "gyro" in sensors:
        sensors["gyro"].values[:] *= DEGREE
    key = name
    if len(sensors) == 1:
        _, key = sensor_in_name(name) or (None, name)
    found = {"time": "ms", "acc": "m/s2", "gyro": "deg/s"}
    part = Part("Movesense", name, key, sensors)
    part.units = {what: unit for what, unit in found.items() if what in ("time", *sensors)}
    part.notes = options.passed_over("acc_unit", "gyro_unit", "gravity", "sign")
    return [part]


def _packets(value: Any, depth: int = 0) -> Iterator[tuple[str, _Packet]]:
    inside: Iterable[Any] = value if isinstance(value, list) else ()
    if isinstance(value, dict):
        by_key = {str(key).lower(): each for key, each in value.items()}
        arrays = [key for key in _ARRAYS if isinstance(by_key.get(key), list) and by_key[key]]
        for key in arrays:
            yield _ARRAYS[key], (by_key.get("timestamp", by_key.get("timestamp_ms")), by_key[key])
        inside = () if arrays else value.values()
    for each in inside if depth < _DEEPEST else ():
        yield from _packets(each, depth + 1)


def _readings(packets: list[_Packet], options: ReadOptions) -> Readings:
    samples = [sample for _, own in packets for sample in own]
    if not all(isinstance(sample, dict) for sample in samples):
        raise InputError("each of its samples must be an object with x, y and z")
    values = fields.table(samples, "xyz")
    if options.rate:
        return Readings(np.arange(len(values)) / options.rate, values)
    stamps = fields.table([{"Timestamp": stamp} for stamp, _ in packets], ["Timestamp"])[:, 0]
    starts_s = stamps * units.chosen_size(options.time_unit or "ms", units.TIME)
    starts_s = fields.checked_times(starts_s, "`Timestamp`")
    counts = np.array([len(own) for _, own in packets])
    steps_s = np.diff(starts_s) / counts[:-1]
    usual_s = float(np.median(steps_s)) if len(steps_s) else 1 / _USUAL_HZ
    if usual_s <= 0:
        raise InputError("its `Timestamp` does not rise; give --rate")
    places = np.concatenate([np.arange(count) for count in counts])
    return Readings(np.repeat(starts_s, counts) + places * usual_s, values)
