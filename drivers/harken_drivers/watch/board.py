"""The flat JSON of home-made boards, and of Bangle.js: one sample, under whatever names."""

from typing import Any

import numpy as np

from harken_drivers.block import Times
from harken_drivers.names import Named, recognise, split_unit
from harken_drivers.sensors import CHANNELS, Readings, join
from harken_drivers.units import UnitOptions, Units, factors_of, none_set
from harken_drivers.watch.batch import ROWS, Batch, Clock, UnitsOfDevice
from harken_drivers.watch.fields import clock_and_times, number

KEY_UNITS = {"millis": "ms", "ms": "ms", "time_ms": "ms", "t_ms": "ms", "micros": "us"}
TIME_KEYS = ("t", "ts", "time", "timestamp", *KEY_UNITS)
_NAME_KEYS = ("device", "device_id", "deviceid")
_MOST_KEYS = 200


def recognises(message: Any) -> bool:
    """Whether a message has the axes of a motion sensor."""
    return isinstance(message, dict) and bool(_sensors(_flattened(message)))


def decode(
    message: dict[str, Any], options: UnitOptions, units_of: UnitsOfDevice = none_set
) -> list[Batch]:
    """Return the message's one sample. Its stream's units beat the options, which beat its keys."""
    fields = _flattened(message)
    name = next((str(fields[key]) for key in _NAME_KEYS if key in fields), None)
    is_bangle = any(key.endswith("diff") for key in fields)
    units = units_of(name).before(options.units).before(Units("g" if is_bangle else None))

    clock, times = _time(fields, units.time_unit)
    sensors = {}
    for sensor, keys in _sensors(fields).items():
        row = np.array([[number(fields[key], key) for key in keys]])
        sensors[sensor] = Readings(times, row * factors_of(CHANNELS[sensor], units, options.sign))
    _, values, channels = join(sensors)
    rows = {ROWS: Readings(times, values)}
    return [Batch(rows, clock, channels, options.rate, name, units=units)]


def _flattened(message: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """Find `gyro_x` in `{"gyro": {"x": 1}}` or `{"gyro": [1, 2, 3]}`, and `ax` under `imu`."""
    fields: dict[str, Any] = {}
    for key, value in list(message.items())[:_MOST_KEYS]:
        name = split_unit(key[:100])[0]
        is_sensor = recognise(f"{name}_x") is not None
        if isinstance(value, dict) and depth < 2:
            inner = _flattened(value, depth + 1)
            fields |= {f"{name}_{k}" if is_sensor else k: v for k, v in inner.items()}
        elif isinstance(value, list) and is_sensor and len(value) == 3:
            fields |= {f"{name}_{axis}": v for axis, v in zip("xyz", value, strict=True)}
        else:
            fields[name] = value
    return fields


def _sensors(fields: dict[str, Any]) -> dict[str, list[str]]:
    """Return the keys of each sensor that has all its axes. Bare x, y and z are acceleration."""
    keys = {named: key for key in fields if (named := recognise(key if key[1:] else f"a{key}"))}
    found = {
        sensor: [keys.get(Named(sensor, channel[-1]), "") for channel in channels]
        for sensor, channels in CHANNELS.items()
    }
    return {sensor: names for sensor, names in found.items() if all(names)}


def _time(fields: dict[str, Any], unit: str | None) -> tuple[Clock, Times]:
    for key in TIME_KEYS:
        # Text that is no number is a type, as Bangle.js's `t`, or a date too coarse to use.
        if isinstance(fields.get(key), int | float) or str(fields.get(key))[:20].isdecimal():
            time = number(fields[key], key)
            # After 12 days, milliseconds since the start look like Unix time in seconds.
            is_millis = key == "t" and time.is_integer() and time < 2**32
            unit = unit or KEY_UNITS.get(key, "ms" if is_millis else None)
            return clock_and_times(np.array([time]), unit, "the time")
    return "none", np.zeros(1)
