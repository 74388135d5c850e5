"""From the deliveries of one stream to its blocks: in order, joined, in Unix time.

Timed samples go through four steps, any of which may hold some back until `release`. For each
sensor a `Sequencer` puts them in order and a `Spreader` parts those that share a timestamp. The
`Joiner` then puts the sensors on one time axis, and a `ClockFit` turns a device's own clock into
Unix time.
"""

import math
from collections import defaultdict
from typing import cast

import numpy as np

from harken_drivers.block import Block, Values, as_values
from harken_drivers.notices import Dropped, Item, Remark
from harken_drivers.payloads.delivery import ROWS, Clock, Delivery
from harken_drivers.sensors import Readings
from harken_drivers.timing.clock import ArrivalClock, ClockFit, SampleClock
from harken_drivers.timing.counters import Unwrapper
from harken_drivers.timing.joiner import Joiner
from harken_drivers.timing.order import LONGEST_WAIT_S, Sequencer
from harken_drivers.timing.spreading import Spreader

_MOST_UNTIMED = 5000
Span = tuple[float, float]
"""The first and the last time of some samples."""


class Assembler:
    """Takes deliveries of one form: with the same kind of clock, rate and channels."""

    def __init__(self, stream: str, first: Delivery) -> None:
        self._stream, self._channels, self._form = stream, first.channels, _form_of(first)
        self.heard_s = -math.inf

    @staticmethod
    def of(stream: str, first: Delivery) -> "Assembler":
        """Return an assembler for deliveries like this one."""
        return (_Untimed if first.clock == "none" else _Timed)(stream, first)

    @property
    def holds(self) -> bool:
        """Whether samples are waiting for `release`."""
        raise NotImplementedError

    def suits(self, delivery: Delivery) -> bool:
        """Whether a delivery has this assembler's form."""
        return _form_of(delivery) == self._form

    def goes_back(self, delivery: Delivery) -> bool:  # noqa: ARG002
        """Whether a delivery that suits it begins before the last one ended."""
        return False

    def pass_on(self, delivery: Delivery, span_s: Span, arrival_s: float) -> Block | None:  # noqa: ARG002
        """Take a clean delivery and return it as a block, if it simply goes on from the last."""
        return None

    def push(self, delivery: Delivery, arrival_s: float) -> list[Item]:
        """Take a delivery, and return what is settled by it."""
        self.heard_s = arrival_s
        sensors = delivery.sensors
        if delivery.channels != self._channels:
            times, values = sensors[ROWS]
            columns = [delivery.channels.index(name) for name in self._channels]
            sensors = {ROWS: Readings(times, values[:, columns])}
        return self._take(sensors, delivery.sent_s or arrival_s)

    def release(self, now_s: float) -> list[Item]:
        """Return what has waited long enough."""
        raise NotImplementedError

    def _take(self, sensors: dict[str, Readings], sent_s: float) -> list[Item]:
        raise NotImplementedError


def _form_of(delivery: Delivery) -> tuple[Clock, float | None, frozenset[str]]:
    return delivery.clock, delivery.rate_hz, frozenset(delivery.channels)


class _Timed(Assembler):
    """Samples with times, on Unix time or on the device's own clock."""

    def __init__(self, stream: str, first: Delivery) -> None:
        super().__init__(stream, first)
        self._tracks: dict[str, tuple[Sequencer, Spreader]] = defaultdict(
            lambda: (Sequencer(), Spreader())
        )
        self._joiner = Joiner(stream)
        self._clock = ClockFit() if first.clock == "device" else None
        self._unwrapper = Unwrapper()
        self._sent_s = self._newest_tick_s = math.nan

    @property
    def holds(self) -> bool:
        for sequencer, spreader in self._tracks.values():
            if sequencer.holds or spreader.holds:
                return True
        return self._joiner.holds

    def goes_back(self, delivery: Delivery) -> bool:
        return ROWS in delivery.sensors and self._unwrapper.goes_back(delivery.sensors[ROWS].times)

    def pass_on(self, delivery: Delivery, span_s: Span, arrival_s: float) -> Block | None:
        if delivery.clock != self._form[0] or delivery.channels != self._channels:
            return None
        rows, (sequencer, spreader) = delivery.sensors[ROWS], self._tracks[ROWS]
        first_s, last_s = span_s
        if offset_s := self._unwrapper.offset_s:
            rows = Readings(rows.times + offset_s, rows.values)
            first_s, last_s = first_s + offset_s, last_s + offset_s
        if not (sequencer.is_next(first_s) and spreader.passes(rows, first_s, last_s)):
            return None
        sequencer.remember(rows, first_s, last_s)
        times, self.heard_s = rows.times, arrival_s
        if self._clock:
            self._unwrapper.unwrap(delivery.sensors[ROWS].times)
            times = self._clock.fit(times, arrival_s)
        return Block(self._stream, times, cast("Values", rows.values), self._channels)

    def release(self, now_s: float) -> list[Item]:
        ordered = {s: sequencer.release(now_s) for s, (sequencer, _) in self._tracks.items()}
        return self._settle(ordered, now_s)

    def _take(self, sensors: dict[str, Readings], sent_s: float) -> list[Item]:
        self._sent_s = sent_s
        if ROWS in sensors and self._clock:
            times, values = sensors[ROWS]
            sensors = {ROWS: Readings(self._unwrapper.unwrap(times), values)}
        self._newest_tick_s = max(float(readings.times[-1]) for readings in sensors.values())
        ordered = {s: self._tracks[s][0].push(own, self.heard_s) for s, own in sensors.items()}
        return self._settle(ordered, self.heard_s)

    def _settle(self, ordered: dict[str, list[Readings]], now_s: float) -> list[Item]:
        joined, late, set_back_s = [], 0, 0.0
        for sensor, in_order in ordered.items():
            sequencer, spreader = self._tracks[sensor]
            late, sequencer.late = max(late, sequencer.late), 0
            set_back_s, sequencer.set_back_s = max(set_back_s, sequencer.set_back_s), 0.0
            even = [part for readings in in_order for part in spreader.push(readings)]
            if now_s - self.heard_s >= LONGEST_WAIT_S:
                even += spreader.release()
            for part in even:
                if sensor == ROWS:
                    values = as_values(part.values)
                    joined.append(Block(self._stream, part.times, values, self._channels))
                else:
                    joined += self._joiner.push(sensor, part, now_s)
        blocks: list[Item] = [self._fitted(block) for block in joined + self._joiner.release(now_s)]
        if set_back_s and not self._clock:
            text = f"its clock was set back by {set_back_s:.1f} s, and its times went back with it"
            blocks.append(Remark(self._stream, "clock", text))
        return [*blocks, Dropped(self._stream, late)] if late else blocks

    def _fitted(self, block: Block) -> Block:
        if not self._clock:
            return block
        # Samples that were held back must not look as if the network had delayed them.
        held_s = min(max(self._newest_tick_s - block.times[-1], 0), 2 * LONGEST_WAIT_S)
        times = self._clock.fit(block.times, self._sent_s - held_s)
        return Block(self._stream, times, block.values, block.channels)


class _Untimed(Assembler):
    """Samples without times, which are counted at a stated or a measured rate."""

    def __init__(self, stream: str, first: Delivery) -> None:
        super().__init__(stream, first)
        self._clock = SampleClock(first.rate_hz) if first.rate_hz else ArrivalClock()
        self._held = first.sensors[ROWS].values[:0]

    @property
    def holds(self) -> bool:
        return len(self._held) > 0

    def release(self, now_s: float) -> list[Item]:
        return self._stamp() if self.holds and now_s - self.heard_s >= LONGEST_WAIT_S else []

    def _take(self, sensors: dict[str, Readings], sent_s: float) -> list[Item]:
        self._held = np.concatenate([self._held, sensors[ROWS].values])
        if isinstance(self._clock, ArrivalClock):
            self._clock.count(len(sensors[ROWS].values), sent_s)
            if not self._clock.has_measured and len(self._held) < _MOST_UNTIMED:
                return []
        return self._stamp()

    def _stamp(self) -> list[Item]:
        values, self._held = self._held, self._held[:0]
        times = self._clock.stamp(len(values), self.heard_s)
        return [Block(self._stream, times, as_values(values), self._channels)]
