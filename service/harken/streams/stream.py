"""One stream: its ring buffer, its state, and the models that read from it.

Silence and changes of channels, settings or models take effect in line with the samples: all that
came before is recognised first. A replay therefore gives the same events.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np

from harken.events import Fields
from harken.ring import Ring
from harken.streams.fit import Fit
from harken.streams.recognition import Meet, Recognition
from harken.streams.settings import StreamSettings
from harken_drivers.block import FASTEST_HZ, Block, rate_hz_of
from harken_drivers.notices import SignAssumed
from harken_drivers.plausibility import doubts
from harken_drivers.source import Source
from harken_models import Model
from harken_models.events import Sighting

State = Literal["live", "silent", "gone"]

RING_S = 60
_ASSUMED_HZ = 50
_LOW_RATE = 0.55
_RATE_SAMPLES = 256
"""The rate is measured over so many of the latest samples."""


class Stream:
    """Each method that can cause events returns them. `models_of` gives a wearer's models."""

    def __init__(
        self,
        stream_id: str,
        settings: StreamSettings,
        models_of: Callable[[str], Mapping[str, Model]],
        meet: Meet,
    ) -> None:
        self.id, self.settings, self._models_of, self._meet = stream_id, settings, models_of, meet
        self.state: State = "gone"
        self.channels: tuple[str, ...] = ()
        self.samples = self.dropped = 0
        self.heard_s = -math.inf
        self.ring = Ring(1, 0)
        self.recognition = Recognition(stream_id, self._sighted)
        self.source: Source | None = None
        self.remarks: dict[str, str | None] = {}
        self.assumed: SignAssumed | None = None
        self._measure_at = 0

    @property
    def wearer(self) -> str:
        """The person behind it."""
        return self.settings.wearer or self.id

    @property
    def rate_hz(self) -> float | None:
        """The rate of the latest samples, by their own times."""
        return rate_hz_of(self.ring.latest(_RATE_SAMPLES)[0])

    @property
    def warnings(self) -> list[str]:
        """What looks wrong, and what is assumed."""
        found = self.recognition.warnings + [text for text in self.remarks.values() if text]
        if self.assumed and not self.settings.sign:
            found.append(
                f"acceleration is taken to have the {self.assumed.sign} sign, as "
                f"{self.assumed.reason}; if that is wrong, set the stream's `sign`"
            )
        rate_hz = self.rate_hz
        for model in (self._models_of(self.wearer).get(name) for name in self.recognition.models):
            if model and rate_hz and rate_hz < _LOW_RATE * model.rate_hz:
                found.append(
                    f"its rate of {rate_hz:.3g} Hz is far below the {model.rate_hz:g} Hz of the "
                    f"model {model.name}; raise it on the device"
                )
        return found + doubts(self.ring.latest(_RATE_SAMPLES)[1], self.channels)

    def latest(self, most: int) -> Block:
        """Return the newest samples, as the models see them."""
        (times, values), fit = self.ring.latest(most), self.recognition.fit
        return Block(
            self.id, times, *((fit(values), fit.channels) if fit else (values, self.channels))
        )

    def recent(self, seconds: float) -> Block:
        """Return the last seconds, as the models see them."""
        block = self.latest(self.ring.capacity)
        ages_s = block.times[-1:] - block.times
        return block.part(
            np.flatnonzero((ages_s >= seconds) | (ages_s < 0)).max(initial=-1) + 1, len(block)
        )

    def hear(self, block: Block) -> list[Fields]:
        """Get ready for a block: come alive, and fit the ring to its channels and its rate."""
        self.heard_s = time.monotonic()
        events = []
        if self.state == "gone" or set(block.channels) != set(self.channels):
            events += self.finish()
            self.channels, self._measure_at = block.channels, 0
            self.ring = Ring(RING_S * _ASSUMED_HZ, len(block.channels))
            events += self.rearrange()
        if self.state != "live":
            events += self._become("live")
        if self.samples + len(block) > self._measure_at:
            self._measure_at = self.samples + _RATE_SAMPLES
            rate_hz = rate_hz_of(block.times[:_RATE_SAMPLES]) or self.rate_hz or 0
            needed = round(RING_S * min(rate_hz, FASTEST_HZ))
            if needed > self.ring.capacity:
                # With some to spare, or jitter in the rate would make it grow again and again.
                self.ring = self.ring.enlarged(needed + needed // 10)
        return events

    def write(self, block: Block) -> None:
        """Put samples that were heard into the ring."""
        values = block.values
        if block.channels != self.channels:
            values = values[:, [block.channels.index(name) for name in self.channels]]
        self.samples += len(block)
        self.dropped += self.ring.write(block.times, values)

    def work(self, most: int) -> list[Fields]:
        """Recognise at most so many of the samples that wait."""
        return self.recognition.push(*self.ring.read(most)) if self.ring.unread else []

    def finish(self) -> list[Fields]:
        """Recognise all that waits, and end the activities."""
        return self.work(self.ring.unread) + self.recognition.finish()

    def rearrange(self) -> list[Fields]:
        """Follow a change of the settings or of the models."""
        events = self.work(self.ring.unread)
        sign = self.settings.sign
        negate = bool(sign and self.assumed and sign != self.assumed.sign)
        fit = Fit(self.channels, self.settings, negate=negate)
        return events + self.recognition.arrange(
            self._models_of(self.wearer), self.settings.models, fit
        )

    def fall_silent(self) -> list[Fields]:
        """End the activities, and say that nothing is coming."""
        return self.finish() + self._become("silent")

    def go(self) -> list[Fields]:
        """Give back the memory, and say that the stream is gone."""
        self.ring, self.recognition = (
            Ring(1, len(self.channels)),
            Recognition(self.id, self._sighted),
        )
        return self._become("gone")

    def _sighted(self, sighting: Sighting, model: Model) -> Fields | None:
        return self._meet(sighting, self.id, self.wearer, model)

    def _become(self, state: State) -> list[Fields]:
        self.state = state
        return [
            {"type": "stream", "stream": self.id, "state": state, "time": round(time.time(), 3)}
        ]
