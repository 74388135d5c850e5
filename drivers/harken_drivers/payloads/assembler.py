"""From the batches of one stream, as they arrive, to its blocks: in order, joined, in Unix time."""

import math
from collections import defaultdict
from typing import cast

import numpy as np

from harken_drivers.block import Block, Values, as_values
from harken_drivers.notices import Dropped, Item, Remark
from harken_drivers.payloads.batch import ROWS, Batch
from harken_drivers.sensors import Joined, Readings
from harken_drivers.timing.clock import ArrivalClock, ClockFit, SampleClock
from harken_drivers.timing.counters import Unwrapper
from harken_drivers.timing.joiner import Joiner
from harken_drivers.timing.order import LONGEST_WAIT_S, Sequencer
from harken_drivers.timing.spreading import Spreader

_MOST_UNTIMED = 5000


class Assembler:
    """Takes batches of one form: the same kind of clock, and the same channels if they name any."""

    def __init__(self, stream: str, first: Batch) -> None:
        self._stream, self._channels, self._form = stream, first.channels, _form_of(first)
        self.heard_s = -math.inf

    @staticmethod
    def of(stream: str, first: Batch) -> "Assembler":
        """Return an assembler for batches like this one."""
        return (_Untimed if first.clock == "none" else _Timed)(stream, first)

    @property
    def holds(self) -> bool:
        """Whether samples are waiting for `release`."""
        raise NotImplementedError

    def suits(self, batch: Batch) -> bool:
        """Whether a batch has this assembler's form."""
        return _form_of(batch) == self._form

    def goes_back(self, batch: Batch) -> bool:  # noqa: ARG002
        """Whether a batch that suits it begins before the last one ended."""
        return False

    def pass_on(self, batch: Batch, arrival_s: float) -> Block | None:  # noqa: ARG002
        """Take a clean batch and return it as a block, if it simply goes on from the last."""
        return None

    def push(self, batch: Batch, arrival_s: float) -> list[Item]:
        """Take a batch, and return what is settled by it."""
        self.heard_s = arrival_s
        sensors = batch.sensors
        if batch.channels != self._channels:
            times, values = sensors[ROWS]
            columns = [batch.channels.index(name) for name in self._channels]
            sensors = {ROWS: Readings(times, values[:, columns])}
        return self._take(sensors, batch.sent_s or arrival_s)

    def release(self, now_s: float) -> list[Item]:
        """Return what has waited long enough."""
        raise NotImplementedError

    def _take(self, sensors: dict[str, Readings], sent_s: float) -> list[Item]:
        raise NotImplementedError


def _form_of(batch: Batch) -> object:
    return batch.clock, batch.rate_hz, frozenset(batch.channels)


class _Timed(Assembler):
    """Samples with times, on Unix time or on the device's own clock."""

    def __init__(self, stream: str, first: Batch) -> None:
        super().__init__(stream, first)
        self._tracks: dict[str, tuple[Sequencer, Spreader]] = defaultdict(
            lambda: (Sequencer(), Spreader())
        )
        self._joiner = Joiner()
        self._clock = ClockFit() if first.clock == "device" else None
        self._unwrapper = Unwrapper()
        self._sent_s = self._newest_tick_s = math.nan

    @property
    def holds(self) -> bool:
        for sequencer, spreader in self._tracks.values():
            if sequencer.holds or spreader.holds:
                return True
        return self._joiner.holds

    def goes_back(self, batch: Batch) -> bool:
        return ROWS in batch.sensors and self._unwrapper.goes_back(batch.sensors[ROWS].times)

    def pass_on(self, batch: Batch, arrival_s: float) -> Block | None:
        if self._clock or batch.clock != "unix" or batch.channels != self._channels:
            return None
        rows, (sequencer, spreader) = batch.sensors[ROWS], self._tracks[ROWS]
        if not (sequencer.is_next(rows) and spreader.passes(rows)):
            return None
        sequencer.remember(rows)
        self.heard_s = arrival_s
        return Block(self._stream, rows.times, cast("Values", rows.values), self._channels)

    def release(self, now_s: float) -> list[Item]:
        ordered = {s: sequencer.release(now_s) for s, (sequencer, _) in self._tracks.items()}
        return self._settle(ordered, now_s)

    def _take(self, sensors: dict[str, Readings], sent_s: float) -> list[Item]:
        self._sent_s = sent_s
        if ROWS in sensors and self._clock:
            times, values = sensors[ROWS]
            sensors = {ROWS: Readings(self._unwrapper.unwrap(times), values)}
        self._newest_tick_s = max(float(readings.times[-1]) for readings in sensors.values())
        ordered = {s: self._tracks[s][0].push(batch, self.heard_s) for s, batch in sensors.items()}
        return self._settle(ordered, self.heard_s)

    def _settle(self, ordered: dict[str, list[Readings]], now_s: float) -> list[Item]:
        joined, late, set_back_s = [], 0, 0.0
        for sensor, batches in ordered.items():
            sequencer, spreader = self._tracks[sensor]
            late, sequencer.late = max(late, sequencer.late), 0
            set_back_s, sequencer.set_back_s = max(set_back_s, sequencer.set_back_s), 0.0
            even = [part for batch in batches for part in spreader.push(batch)]
            even += spreader.release() if now_s - self.heard_s >= LONGEST_WAIT_S else []
            for part in even:
                if sensor == ROWS:
                    joined.append(Joined(part.times, as_values(part.values), self._channels))
                else:
                    joined += self._joiner.push(sensor, part, now_s)
        blocks: list[Item] = [self._block(part) for part in joined + self._joiner.release(now_s)]
        if set_back_s and not self._clock:
            text = f"its clock was set back by {set_back_s:.1f} s, and its times went back with it"
            blocks.append(Remark(self._stream, "clock", text))
        return [*blocks, Dropped(self._stream, late)] if late else blocks

    def _block(self, joined: Joined) -> Block:
        times, values, channels = joined
        if self._clock:
            # Samples that were held back must not look as if the network had delayed them.
            held_s = min(max(self._newest_tick_s - times[-1], 0), 2 * LONGEST_WAIT_S)
            times = self._clock.fit(times, self._sent_s - held_s)
        return Block(self._stream, times, values, channels)


class _Untimed(Assembler):
    """Samples without times, which are counted at a stated or a measured rate."""

    def __init__(self, stream: str, first: Batch) -> None:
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
