"""One stream: its ring buffer, its state, and the models that read from it.

Silence and changes of channels, settings or models take effect in line with the samples: all that
came before is recognised first. A replay therefore gives the same events.
"""

import math
import time
from collections.abc import Mapping
from typing import Literal

from harken.events import Fields
from harken.ring import Ring
from harken.streams.recognition import Recognition
from harken.streams.settings import StreamSettings
from harken_drivers.block import FASTEST_HZ, Block, rate_hz_of
from harken_models import Model

State = Literal["live", "silent", "gone"]

RING_S = 60
_ASSUMED_HZ = 50
_RATE_SAMPLES = 256
"""The rate is measured over so many of the latest samples."""


class Stream:
    """Each method that can cause events returns them. `models` is the daemon's own mapping."""

    def __init__(
        self, stream_id: str, settings: StreamSettings, models: Mapping[str, Model]
    ) -> None:
        self.id, self.settings, self._models = stream_id, settings, models
        self.state: State = "gone"
        self.channels: tuple[str, ...] = ()
        self.samples = self.dropped = 0
        self.heard_s = -math.inf
        self.ring = Ring(1, 0)
        self.recognition = Recognition(stream_id)
        self._measure_at = 0

    @property
    def rate_hz(self) -> float | None:
        """The rate of the latest samples, by their own times."""
        return rate_hz_of(self.ring.latest(_RATE_SAMPLES)[0])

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
        return events + self.recognition.arrange(self._models, self.channels, self.settings)

    def fall_silent(self) -> list[Fields]:
        """End the activities, and say that nothing is coming."""
        return self.finish() + self._become("silent")

    def go(self) -> list[Fields]:
        """Give back the memory, and say that the stream is gone."""
        self.ring, self.recognition = Ring(1, 0), Recognition(self.id)
        return self._become("gone")

    def _become(self, state: State) -> list[Fields]:
        self.state = state
        return [
            {"type": "stream", "stream": self.id, "state": state, "time": round(time.time(), 3)}
        ]
