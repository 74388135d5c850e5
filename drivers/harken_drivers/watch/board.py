"""The flat JSON of home-made boards, and of Bangle.js: one sample, under whatever names."""

from typing import Any

import numpy as np

from harken_drivers import units
from harken_drivers.names import Named, recognise, split_unit
from harken_drivers.sensors import CHANNELS, G, Readings, join
from harken_drivers.units import UnitOptions
from harken_drivers.watch.batch import ROWS, Batch, Clock
from harken_drivers.watch.fields import checked_times, number

_KEY_UNITS = {"millis": "ms", "ms": "ms", "time_ms": "ms", "t_ms": "ms", "micros": "us"}
_TIME_KEYS = ("t", "ts", "time", "timestamp", *_KEY_UNITS)
_NAME_KEYS = ("device", "device_id", "deviceid")
_MOST_KEYS = 200


def recognises(message: Any) -> bool:
    """Whether a message has the axes of a motion sensor."""
    return isinstance(message, dict) and bool(_sensors(_flattened(message)))


def decode(message: dict[str, Any], options: UnitOptions) -> list[Batch]:
    """Return the message's one sample, in the units that the options name."""
    fields = _flattened(message)
    is_bangle = any(key.endswith("diff") for key in fields)
    acc_size = units.chosen_size(options.acc_unit, units.ACCELERATION) if options.acc_unit else None
    acc_size = (acc_size or (G if is_bangle else 1)) * (-1 if options.sign == "apple" else 1)
    sizes = dict.fromkeys(("acc", "linacc", "gravity"), acc_size)
    sizes["gyro"] = units.chosen_size(options.gyro_unit or "rad/s", units.RATE_OF_TURN)

    clock, time_s = _time(fields, options)
    times = checked_times(np.array([time_s]), "the time")
    sensors = {
        sensor: Readings(times, np.array([[number(fields[key], key) for key in keys]]))
        for sensor, keys in _sensors(fields).items()
    }
    _, values, channels = join(
        {s: Readings(times, r.values * sizes.get(s, 1)) for s, r in sensors.items()}
    )
    unstated = "gyro" in sensors and not options.gyro_unit
    remarks = {"units": "gyro is taken to be in rad/s; if not, add gyro_unit=deg/s to the URL"}
    name = next((str(fields[key]) for key in _NAME_KEYS if key in fields), None)
    rows = {ROWS: Readings(times, values)}
    return [Batch(rows, clock, channels, options.rate, name, remarks=remarks if unstated else {})]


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


def _time(fields: dict[str, Any], options: UnitOptions) -> tuple[Clock, float]:
    for key in _TIME_KEYS:
        # Text that is no number is a type, as Bangle.js's `t`, or a date too coarse to use.
        if isinstance(fields.get(key), int | float) or str(fields.get(key))[:20].isdecimal():
            time = number(fields[key], key)
            if options.time_unit:
                size = units.chosen_size(options.time_unit, units.TIME)
            elif key in _KEY_UNITS:
                size = units.TIME[_KEY_UNITS[key]]
            elif key == "t" and time.is_integer() and time < 2**32:
                size = units.TIME["ms"]  # after 12 days, these look like Unix time in seconds
            else:
                size = units.unix_time_unit(time) or units.TIME["ms"]
            return "unix" if size == units.unix_time_unit(time) else "device", time * size
    return "none", 0.0
