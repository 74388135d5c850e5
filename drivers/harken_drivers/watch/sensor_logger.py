"""Sensor Logger, on phones, Apple Watch and Wear OS. Its exports are converted by this too."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from harken_drivers.block import Times
from harken_drivers.errors import InputError
from harken_drivers.sensors import G, Numbers, Readings
from harken_drivers.watch.batch import Batch, Evidence, PayloadOptions
from harken_drivers.watch.fields import checked_times, table

TOPIC = "sensor-logger"

Columns = Callable[[Sequence[str]], Numbers]
"""Gives the numbers under some keys of one sensor, with NaN for a key that it lacks."""

_SENSORS = {
    "accelerometer": "linacc",
    "gravity": "gravity",
    "totalacceleration": "acc",
    "accelerometeruncalibrated": "uncalibrated_acc",
    "gyroscope": "gyro",
    "gyroscopeuncalibrated": "uncalibrated_gyro",
    "magnetometer": "mag",
    "orientation": "quat",
}
_APPLE_PARTS = {"wristmotion": "watch", "headphone": "headphones"}
_NOT_MOTION = re.compile(
    r"(watch)?(activity|annotation|barometer|battery.*|bluetooth.*|brightness|camera|compass|"
    r"heartrate|light|location.*|magnetometeruncalibrated|metadata|microphone|network|pedometer|"
    r"proximity|tags?|test|wifi)"
)
_IN_G = 4.0
"""An acceleration with gravity that is mostly smaller than this is in g."""


def recognises(message: Any) -> bool:
    """Whether a message is one of this app's."""
    return isinstance(message, dict) and bool({"payload", "sessionId"} & message.keys())


def decode(message: dict[str, Any], _: PayloadOptions) -> list[Batch]:
    """Return a batch for the phone, and one for each device that it relays."""
    payload = message.get("payload") or []
    if not isinstance(payload, list) or not all(isinstance(entry, dict) for entry in payload):
        raise InputError("`payload` must be a list of objects with `name`, `time` and `values`")
    by_name = defaultdict(list)
    for entry in payload:
        by_name[plain(str(entry.get("name")))].append(entry)

    parts: dict[str, dict[str, Readings]] = defaultdict(dict)
    for name, entries in by_name.items():
        if part := part_of(name):
            rows: list[Any] = [entry.get("values") for entry in entries]
            if not all(isinstance(row, dict) for row in rows):
                raise InputError(f"the `values` of {name} must be an object")
            times = checked_times(table(entries, ["time"])[:, 0] / 1e9, "`time`")
            parts[part] |= convert(name, times, functools.partial(table, rows))

    strange = sorted(n[:40] for n in by_name if not part_of(n) and not _NOT_MOTION.fullmatch(n))
    remarks = (
        {"sensors": f"unknown sensors are left out: {', '.join(strange[:9])}"} if strange else {}
    )
    has_accuracy = any("accuracy" in entry for entry in by_name.get("accelerometer", ()))
    evidence = _evidence(by_name, parts, has_accuracy=has_accuracy)
    device = str(message.get("deviceId") or "sensor-logger")
    return [
        Batch(
            sensors,
            device=device,
            part=part,
            evidence=evidence if part == "phone" else None,
            remarks=remarks,
        )
        for part in ("phone", "watch", "headphones")
        if (sensors := in_metres(parts[part], part))
    ] or [Batch({}, remarks=remarks)]


def plain(name: str) -> str:
    """Return a sensor's name as it is compared: in lower case, with letters alone."""
    return re.sub("[^a-z]", "", name.lower())


def part_of(name: str) -> str | None:
    """Return the device that a motion sensor, by its plain name, is in."""
    if name.removeprefix("watch") in _SENSORS:
        return "watch" if name.startswith("watch") else "phone"
    return _APPLE_PARTS.get(name)


def convert(name: str, times: Times, columns: Columns) -> dict[str, Readings]:
    """Return a motion sensor's readings. For all but Apple's own, `in_metres` must follow."""
    if name not in _APPLE_PARTS:
        sensor = _SENSORS[name.removeprefix("watch")]
        found = {sensor: columns(["qw", "qx", "qy", "qz"] if sensor == "quat" else "xyz")}
    else:
        linacc, gravity, gyro = (
            columns([f"{key}{axis}" for axis in "XYZ"])
            for key in ("acceleration", "gravity", "rotationRate")
        )
        if name == "headphone":
            acc = -(linacc * G + gravity * (G if _is_in_g(gravity) else 1))
        else:
            # The app's setting to standardise changes the unit and the sign together.
            acc = (linacc + gravity) * (-G if _is_in_g(gravity) else 1)
        quat = columns([f"quaternion{axis}" for axis in "WXYZ"])
        found = {"acc": acc, "gyro": gyro, "quat": quat}
    return {s: Readings(times, values) for s, values in found.items() if np.isfinite(values).any()}


def in_metres(sensors: dict[str, Readings], part: str) -> dict[str, Readings]:
    """Convert the one sensor that Apple gives in g. A phone's sign is left for its evidence."""
    raw = sensors.get("uncalibrated_acc")
    if raw and _is_in_g(raw.values):
        factor = G if part == "phone" else -G
        return sensors | {"uncalibrated_acc": Readings(raw.times, raw.values * factor)}
    return sensors


def _is_in_g(vectors: Numbers) -> bool:
    sizes = np.linalg.norm(vectors, axis=1)
    return bool(np.sum(sizes < _IN_G) > np.sum(sizes >= _IN_G))


def _evidence(
    names: Mapping[str, list[Any]], parts: dict[str, dict[str, Readings]], *, has_accuracy: bool
) -> Evidence:
    if "totalacceleration" in names:
        return Evidence(4, "android", "only Android has total acceleration")
    if has_accuracy:
        return Evidence(3, "android", "its accelerometer states an accuracy, as Android's does")
    if raw := parts["phone"].get("uncalibrated_acc"):
        if _is_in_g(raw.values):
            return Evidence(2, "apple", "its uncalibrated acceleration is in g")
        return Evidence(2, "android", "its uncalibrated acceleration is in m/s^2")
    if wrist := names.get("wristmotion"):
        if _is_in_g(table([wrist[0]["values"]], ["gravityX", "gravityY", "gravityZ"])):
            return Evidence(2, "apple", "its Apple Watch is not standardised")
        return Evidence(2, "android", "its Apple Watch is standardised")
    if any(name.startswith("watch") and name[5:] in ("accelerometer", "gravity") for name in names):
        return Evidence(2, "android", "it relays a Wear OS watch")
    if "accelerometer" in names:
        return Evidence(1, "apple", "its accelerometer states no accuracy, as an iPhone's does not")
    return Evidence(0, "android", "nothing tells")
