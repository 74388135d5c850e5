"""A log of live payloads, decoded as the live drivers decode them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from harken_drivers.errors import InputError
from harken_drivers.payloads.batch import Batch
from harken_drivers.payloads.forms import FORMS, decode
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part
from harken_drivers.sensors import Readings

_JOIN_EVERY = 1000


def read(first: Any, messages: Iterator[Any], name: str, options: ReadOptions) -> list[Part] | None:
    """Return a part for each device, and for each set of channels that it sent."""
    if not any(form.recognises(first) for form in FORMS):
        return None
    streams: dict[object, _Stream] = {}
    for number, message in enumerate(messages, start=1):
        try:
            for batch in (batch for batch in decode(message, options) if batch.sensors):
                key = (batch.device, batch.part, frozenset(batch.channels))
                (streams.get(key) or streams.setdefault(key, _Stream(batch, name))).add(batch)
        except InputError as error:
            raise InputError(f"message {number}: {error}") from None
    if not streams:
        raise InputError("its messages hold no motion")
    parts = [stream.part() for stream in streams.values()]
    if len({part.device for part in parts}) < len(parts):
        for place, (part, stream) in enumerate(zip(parts, streams.values(), strict=True), start=1):
            part.device = "-".join(filter(None, [stream.device or str(place), part.device]))
    return parts


class _Stream:
    def __init__(self, first: Batch, name: str) -> None:
        self.device, self._counted = first.device, 0
        self._part = Part(
            "log of payloads", name, name, device=first.part or "", channels=first.channels
        )
        self._readings: dict[str, list[Readings]] = defaultdict(list)
        self._joined: dict[str, list[Readings]] = defaultdict(list)

    def add(self, batch: Batch) -> None:
        part = self._part
        part.notes.update(batch.remarks.values())
        part.evidence = max(filter(None, (part.evidence, batch.evidence)), default=None)
        for sensor, (times, values) in batch.sensors.items():
            columns = [batch.channels.index(channel) for channel in part.channels] or slice(None)
            readings = Readings(
                self._times(batch, len(values)) if batch.clock == "none" else times,
                values[:, columns],
            )
            self._readings[sensor].append(readings)
            if (
                len(self._readings[sensor]) >= _JOIN_EVERY
            ):  # tiny arrays cost far more than their data
                self._joined[sensor].append(Readings.joined(self._readings.pop(sensor)))

    def part(self) -> Part:
        sensors = dict.fromkeys([*self._joined, *self._readings])
        self._part.sensors = {
            s: Readings.joined(self._joined[s] + self._readings[s]) for s in sensors
        }
        return self._part

    def _times(self, batch: Batch, samples: int) -> np.ndarray:
        if not batch.rate_hz:
            raise InputError("it has no time; give --rate")
        self._counted += samples
        return np.arange(self._counted - samples, self._counted) / batch.rate_hz
