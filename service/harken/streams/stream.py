"""One stream: its ring buffer, its life, and the models that read from it.

A stream is `live` from its first block. Each `move_on` takes it one step further: to `silent`,
which ends its activities; to `gone`, which gives back its memory; and last to being forgotten. A
new block makes it live again from any state. A single daemon and a cluster's worker both lead
their streams through this class, and differ only in when they call it: the one as things happen,
the other as they come out of its log.

Silence and changes of channels, settings or models take effect in line with the samples: all that
came before is recognised first. A replay therefore gives the same events.
"""

import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from harken.events import NewEvent, fields_of
from harken.status import Tally
from harken.streams.batch_period import BatchPeriod
from harken.streams.channel_mapping import ChannelMapping
from harken.streams.muscles import SWITCH_IT_ON, has_emg, is_switched_off
from harken.streams.recognition import OnSighting, Recognition
from harken.streams.ring import Ring
from harken.streams.settings import StreamSettings
from harken.streams.suggestion import Suggestion, suggest
from harken.system.clock import FAR_OFF_S, dated_wrongly
from harken_drivers.block import FASTEST_HZ, GAP_S, Block, Times, Values, rate_hz_of
from harken_drivers.notices import (
    DeviceGesture,
    Dropped,
    Ended,
    Item,
    Remark,
    SignAssumed,
    UnitsAssumed,
)
from harken_drivers.plausibility import doubts, examine
from harken_drivers.source import Source
from harken_drivers.units import Units
from harken_models import Gesture, Model

State = Literal["live", "silent", "gone"]
Keep = Callable[[Block, str], None]
"""Stores samples, given with their wearer."""

SILENT_S = 5.0
_BRISK_S = 2.5
"""A sender whose batches are further apart than this is given longer, in proportion."""
GONE_S = 600.0
FORGOTTEN_S = 3600.0
RING_S = 60
_MOST_VALUES = 2**21
"""A ring holds less than `RING_S` rather than more values than this, which take 8 MiB."""
SMALLEST_RING = RING_S * 50
_MOST_WAITING = SMALLEST_RING // 10
_LOW_RATE = 0.55
_RATE_SAMPLES = 256
"""The rate is measured over so many of the latest samples."""
_JUDGED_SAMPLES = 1024
"""Its units are judged by so many: enough for a suggestion to stay while it is read."""
_FROM_ZERO_S = 1e7
"""Times below this are counted from some start, and are meant as no date."""


class Stream:
    """Each method that can cause events returns them. `models_of` gives a wearer's models."""

    def __init__(
        self,
        stream_id: str,
        settings: StreamSettings,
        models_of: Callable[[str], Mapping[str, Model]],
        on_sighting: OnSighting,
        tally: Tally,
        *,
        keep: Keep,
    ) -> None:
        self.id, self.settings = stream_id, settings
        self._models_of, self._on_sighting = models_of, on_sighting
        self.state: State = "gone"
        self.is_forgotten = False
        """Whether its life is over, so that whoever holds it should let it go."""
        self.channels: tuple[str, ...] = ()
        self.samples = self.dropped = 0
        self._tally, self._keep = tally, keep
        self.heard_s = time.monotonic()
        self.far_off_s = 0.0
        """How far ahead of their arrival its latest samples are dated, if that is far."""
        self.batches = BatchPeriod()
        self.ring = Ring(1, 0)
        self.recognition = Recognition(stream_id, self.wearer, on_sighting)
        self.source: Source | None = None
        self.source_url: str | None = None
        self.remarks: dict[str, str | None] = {}
        self.assumed: SignAssumed | None = None
        self.units: Units | None = None
        """Those that it is read in, unless its device or its app fixes them."""
        self._measure_at = self._units_since = 0

    @property
    def wearer(self) -> str:
        """The person behind it."""
        return self.settings.wearer_of(self.id)

    @property
    def latency_s(self) -> float:
        """How long its samples may wait before they are recognised: 0 for gestures and poses."""
        return self.recognition.latency_s

    @property
    def assumed_sign(self) -> str | None:
        """The sign that its acceleration was taken to have, where its payloads cannot say."""
        return self.assumed.sign if self.assumed else None

    @property
    def rate_hz(self) -> float | None:
        """The rate of the latest samples, by their own times."""
        return rate_hz_of(self.ring.latest(_RATE_SAMPLES)[0])

    @property
    def warnings(self) -> list[str]:
        """What looks wrong, and what is assumed, its units apart."""
        found = self.recognition.warnings + [text for text in self.remarks.values() if text]
        if self.assumed and not self.settings.sign:
            found.append(
                f"acceleration is taken to have the {self.assumed.sign} sign, as "
                f"{self.assumed.reason}; if that is wrong, set the stream's `sign`"
            )
        if self.recognition.mapping and self.recognition.mapping.units:
            found += self.recognition.absences(self.recent(GAP_S, _RATE_SAMPLES))
        rate_hz = self.rate_hz
        for model in (self._models_of(self.wearer).get(name) for name in self.recognition.models):
            if model and rate_hz and rate_hz < _LOW_RATE * model.rate_hz:
                found.append(
                    f"its rate of {rate_hz:.3g} Hz is far below the {model.rate_hz:g} Hz of the "
                    f"model {model.name}; raise it on the device"
                )
        if is_switched_off(self.source_url):
            found += [
                f"its EMG is switched off, so the model {name} cannot run; {SWITCH_IT_ON}"
                for name, model in self._models_of(self.wearer).items()
                if has_emg(model.channels)
            ]
        if self.far_off_s and time.time() + self.far_off_s > _FROM_ZERO_S:
            found.append(f"its samples are {dated_wrongly(self.far_off_s)}")
        return found

    def check_units(self) -> tuple[list[str], Suggestion | None]:
        """Say what looks wrong with the size of its numbers, and which settings would mend it."""
        values = self.ring.latest(min(_JUDGED_SAMPLES, self.samples - self._units_since))[1]
        if self.units is None:
            return doubts(values, self.channels), None
        if self.settings.units.before(self.units) != self.units:
            return [], None  # no sample has come since they were changed
        return suggest(self.id, examine(values, self.channels, self.units, self.rate_hz))

    def latest(self, most: int) -> Block:
        """Return the newest samples, as the models see them."""
        return self._as_seen(*self.ring.latest(most))

    def recent(self, seconds: float, most: int | None = None) -> Block:
        """Return the last seconds, as the models see them."""
        block = self.latest(most or self.ring.capacity)
        ages_s = block.times[-1:] - block.times
        # A negative age is from before the stream's clock went back.
        last_outside = np.flatnonzero((ages_s >= seconds) | (ages_s < 0)).max(initial=-1)
        return block.part(last_outside + 1, len(block))

    def prepare_for(self, block: Block) -> list[NewEvent]:
        """Come alive for a block, and fit the ring to its channels and its rate."""
        now_s = time.monotonic()
        self.batches.note(block.times, now_s - self.heard_s)
        self.heard_s = now_s
        events = []
        is_other = block.channels != self.channels and set(block.channels) != set(self.channels)
        if self.state == "gone" or is_other:
            events += self.finish()
            events += self.start_with(block.channels)
        if self.state != "live":
            events += self._become("live")
        if self.samples + len(block.times) > self._measure_at:
            self._measure_at = self.samples + min(
                self.samples + _RATE_SAMPLES, self.ring.capacity // 3
            )
            rate_hz = rate_hz_of(block.times[:_RATE_SAMPLES]) or self.rate_hz or 0
            needed = round(
                min(RING_S * min(rate_hz, FASTEST_HZ), _MOST_VALUES / len(self.channels))
            )
            if needed > self.ring.capacity:
                # With some to spare, or jitter in the rate would make it grow again and again.
                self.ring = self.ring.enlarged(needed + needed // 10)
        return events

    def start_with(self, channels: tuple[str, ...]) -> list[NewEvent]:
        """Start afresh with some channels."""
        self.channels, self._measure_at = channels, 0
        self.ring = Ring(SMALLEST_RING, len(channels))
        return self._arrange()

    def write(self, block: Block) -> None:
        """Put a block that it is prepared for into the ring."""
        values = block.values
        if block.channels != self.channels:
            values = values[:, [block.channels.index(name) for name in self.channels]]
        self.samples += len(values)
        self._tally.samples += len(values)
        ahead_s = block.times.item(-1) - time.time() if len(values) else 0
        self.far_off_s = ahead_s if abs(ahead_s) > FAR_OFF_S else 0
        if overrun := self.ring.write(block.times, values):
            self.note(Dropped(self.id, overrun))

    def note(self, notice: Item) -> list[NewEvent]:
        """Take a notice about the stream."""
        match notice:
            case Dropped(_, samples):
                self.dropped += samples
                self._tally.dropped += samples
            case Remark(_, topic, text):
                self.remarks[topic] = text
            case Ended():
                self.batches = BatchPeriod()
                return self.finish()
            case SignAssumed():
                self.assumed = notice
                return self.rearrange()
            case UnitsAssumed(_, units) if units != self.units:
                self.units, self._units_since = units, self.samples
            case DeviceGesture(_, device, label, time_s):
                gesture = Gesture(label, 1.0, time_s, time_s)
                return [NewEvent(self.wearer, fields_of(gesture, self.id, device))]
        return []

    def can_wait(self, block: Block) -> bool:
        """Whether a block that was just written can be recognised with the next, at less cost."""
        if self.settings.record or not 0 < len(block.times) <= self.ring.unread < _MOST_WAITING:
            return False
        return self.recognition.can_wait(block.times.item(-1))

    def work(self, most: int) -> list[NewEvent]:
        """Recognise at most so many of the samples that wait."""
        self.cut(most)
        return self.recognition.conclude()

    def cut(self, most: int) -> int:
        """Do the first half of `work`, and return how many segments there are to judge."""
        if not self.ring.unread:
            return 0
        times, values = self.ring.read(most)
        if self.settings.record:
            self._keep(self._as_seen(times.copy(), values.copy()), self.wearer)
        return self.recognition.cut(times, values)

    def finish(self) -> list[NewEvent]:
        """Recognise all that waits, and end the activities."""
        return self.work(self.ring.unread) + self.recognition.finish()

    def change_settings(self, settings: StreamSettings) -> list[NewEvent]:
        """Take new settings. A new wearer gets nothing of the earlier one's, not even samples."""
        is_handed_over = settings.wearer_of(self.id) != self.wearer
        events = self.finish() if is_handed_over else self.work(self.ring.unread)
        self.settings = settings
        if is_handed_over:
            self._empty(self.ring.capacity)
        return events + self.rearrange()

    def rearrange(self) -> list[NewEvent]:
        """Follow a change of the models, or of how they are to see the channels."""
        return [] if self.state == "gone" else self.work(self.ring.unread) + self._arrange()

    def is_overdue(self, now_s: float) -> bool:
        """Whether it has not been heard for too long to stay in its state."""
        if self.state == "live":
            patience_s = SILENT_S * max(self.batches.period_s / _BRISK_S, 1)
        else:
            patience_s = GONE_S if self.state == "silent" else FORGOTTEN_S
        return now_s - self.heard_s > patience_s

    def move_on(self) -> list[NewEvent]:
        """Take the next step of a stream that is not heard."""
        if self.state == "live":
            return self.finish() + self._become("silent")
        if self.state == "silent":
            return self._go()
        return self.end()

    def end(self) -> list[NewEvent]:
        """End the activities and be forgotten at once, as when its wearer is erased."""
        self.is_forgotten = True
        return [] if self.state == "gone" else self.finish() + self._go()

    def _go(self) -> list[NewEvent]:
        self._empty(capacity=1)
        return self._become("gone")

    def _empty(self, capacity: int) -> None:
        self.ring = Ring(capacity, len(self.channels))
        self.recognition = Recognition(self.id, self.wearer, self._on_sighting)

    def _arrange(self) -> list[NewEvent]:
        mapping = ChannelMapping(self.channels, self.settings, self.assumed_sign)
        return self.recognition.arrange(self._models_of(self.wearer), self.settings.models, mapping)

    def _as_seen(self, times: Times, values: Values) -> Block:
        if mapping := self.recognition.mapping:
            return Block(self.id, times, mapping(values), mapping.channels)
        return Block(self.id, times, values, self.channels)

    def _become(self, state: State) -> list[NewEvent]:
        self.state = state
        now_s = round(time.time(), 3)
        fields = {"type": "stream", "stream": self.id, "state": state, "time": now_s}
        return [NewEvent(self.wearer, fields)]


def overdue_among(streams: Collection[Stream]) -> list[Stream]:
    """Return the streams that should move on. One that was lately heard costs only a comparison."""
    now_s = time.monotonic()
    lately_s = now_s - min(SILENT_S, GONE_S, FORGOTTEN_S)
    return [each for each in streams if each.heard_s < lately_s and each.is_overdue(now_s)]


def tally_with(tally: Tally, streams: Collection[Stream]) -> Tally:
    """Complete a process's tally with how its streams stand."""
    far_off_s = [each.far_off_s for each in streams if each.far_off_s and each.state == "live"]
    return replace(tally, streams=Counter(each.state for each in streams), far_off_s=far_off_s)
