"""A simulated Apple Watch: the messages that Sensor Logger would send of a recording."""

import itertools
import time
from collections.abc import AsyncGenerator
from typing import Any

import msgspec
import numpy as np

from harken_drivers.block import Values, rate_hz_of
from harken_drivers.sensors import CHANNELS, G
from harken_drivers.simulators.playback import Playback

_BATCH_S = 0.2
_SENSORS = ("acc", "gyro", "quat")


async def messages(playback: Playback) -> AsyncGenerator[bytes, None]:
    """Yield each message of the recording's first unit when it is due."""
    recording, began_ns = playback.recording, time.time_ns()
    rate_hz = round(rate_hz_of(recording.times) or 50, 1)
    channels = [playback.units[0] + c for sensor in _SENSORS for c in CHANNELS[sensor]]
    head = {"sessionId": str(began_ns), "deviceId": recording.name}
    ids, entries = itertools.count(), []
    async for number, sample in playback.play(channels, rate_hz):
        entries.append(wrist_motion(began_ns + round(number / rate_hz * 1e9), sample))
        if len(entries) >= _BATCH_S * rate_hz:
            yield msgspec.json.encode({"messageId": next(ids), **head, "payload": entries})
            entries = []
    yield msgspec.json.encode({"messageId": next(ids), **head, "payload": entries})


def wrist_motion(time_ns: int, sample: Values) -> dict[str, Any]:
    """Return one entry: in g, with Apple's sign, and with gravity apart."""
    acc, gyro, quat = np.split(sample.astype(np.float64), [3, 6])
    total = -acc / G
    # The watch's own estimate of gravity is not known, and only the sum matters.
    gravity = total / size if (size := np.linalg.norm(total)) else np.array([0, 0, -1.0])
    parts = {"acceleration": total - gravity, "gravity": gravity, "rotationRate": gyro}
    values = {k + axis: float(v[n]) for k, v in parts.items() for n, axis in enumerate("XYZ")}
    values |= {f"quaternion{axis}": float(quat[n]) for n, axis in enumerate("WXYZ")}
    return {"name": "wrist motion", "time": time_ns, "values": values}
