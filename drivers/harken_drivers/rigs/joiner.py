"""Puts the units of a rig on one time axis. It does no I/O and reads no clock.

Each source has fitted its own clock onto Unix time, so joining is by time alone. The fastest unit
gives the times, the others are interpolated, and one that is away is a dropout in its own columns.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from harken_drivers.block import MOST_CHANNELS, Block, Times, as_stream_id, as_values
from harken_drivers.notices import (
    Dropped,
    Ended,
    Fault,
    Item,
    Remark,
    SignAssumed,
    UnitsAssumed,
)
from harken_drivers.rigs.unit import FAR_OFF_S, RigUnit

LONGEST_WAIT_S = 4.0
"""No sample waits longer for another unit. A stream falls silent after 5 s."""

MOST_HELD = 20_000
_GATHERED_S = 5.0
"""Until every unit sends, so much is kept of each: the last may begin with a long batch."""


class RigJoiner:
    """A sample waits until every unit that is present has passed its time.

    Args:
        stream: The rig's id.
        whole: Begin only once every unit has been heard, so that the channels never change.
    """

    def __init__(self, stream: str, *, whole: bool = False) -> None:
        self._stream, self._is_gathering = stream, whole
        self.units: dict[str, RigUnit] = {}
        self.armbands: set[str] = set()
        """The units that send EMG. A lone one's keeps its id, and so has the rig's wearer."""
        self._done_s = -math.inf
        self._behind_s = 0.0
        """How far the rig's clock is behind the host's, as that of a dated recording is."""
        self._waiting: deque[tuple[float, float]] = deque(maxlen=MOST_HELD)  # since, up to
        self._unheard: list[str] = []

    def remove(self, name: str) -> list[Item]:
        """Go on without a unit, and take back what was said of it."""
        self.armbands.discard(name)
        return [Remark(self._stream, topic, None) for topic in self.units.pop(name).topics]

    def excuse(self, stall_s: float) -> None:
        """Count a stall of the host against no unit, since their samples are about to be read."""
        for unit in self.units.values():
            unit.heard_s += stall_s

    def push(self, name: str, item: Item, now_s: float) -> list[Item]:
        """Take what a unit's source gave, and return what need not wait for `release`."""
        unit, stream = self.units[name], getattr(item, "stream", None) or self._stream
        if stream != self._stream:  # such as a Myo's EMG, which each unit keeps to itself
            own = as_stream_id(f"{self._stream}-{name}{stream.removeprefix(self._stream)}")
            own = stream if self.armbands == {name} else own
            return [] if self._is_gathering else [replace(item, stream=own)]  # type: ignore[arg-type]
        match item:
            case Block():
                return self._take(name, item, now_s) if len(item) else []
            case Fault():
                unit.is_down = True
            case Ended():
                unit.is_down = unit.has_ended = True
                if all(each.has_ended for each in self.units.values()):
                    return [*self.release(math.inf), item]
            case Remark(_, topic, text):
                return [self._remark(name, topic, text)]
            # A stream's own settings would change all its units, so a unit's belong in its URL.
            case SignAssumed(_, sign, reason):
                text = f"the sign is taken to be {sign}'s, as {reason}; sign= sets it"
                return [self._remark(name, "sign", text)]
            case UnitsAssumed():
                pass
            case _:
                return [item]
        return []

    def release(self, now_s: float) -> list[Item]:
        """Return the samples that are complete, or that have waited long enough."""
        if not self._waiting:
            return []
        units = self.units.values()
        if any(len(unit.readings.times) > MOST_HELD for unit in units):
            now_s = math.inf
        has_begun = self._done_s > -math.inf
        awaited = (u for u in units if u.is_present(now_s) or not (has_begun or u.channels))
        until_s = min((unit.newest_s for unit in awaited), default=math.inf)
        while self._waiting:
            since_s, up_to_s = self._waiting[0]
            if up_to_s > until_s and abs(now_s - since_s) < LONGEST_WAIT_S:
                break
            until_s = max(until_s, self._waiting.popleft()[1])
        return self._joined(self._times_until(until_s)) if until_s > self._done_s else []

    def _take(self, name: str, block: Block, now_s: float) -> list[Item]:
        unit = self.units[name]
        items: list[Item] = []
        others = sum(len(each.channels) for each in self.units.values() if each is not unit)
        if others + len({*unit.channels, *block.channels}) > MOST_CHANNELS:
            text = f"it would give the rig more than {MOST_CHANNELS} channels"
            return [self._remark(name, "channels", text), Dropped(self._stream, len(block))]
        if not unit.goes_on_with(block.times, now_s):
            items += self._set_clock(name, now_s - block.times.item(-1), now_s)
        unit.add(block, now_s)
        unit.measure_rate()
        if self._is_gathering and not all(len(u.readings.times) for u in self.units.values()):
            unit.forget_until(unit.newest_s - _GATHERED_S)
            return items
        self._waiting.append((now_s, unit.newest_s))
        if self._is_gathering:
            first_s = max(each.readings.times.item(0) for each in self.units.values())
            self._done_s = math.nextafter(first_s, -math.inf)
        elif late := int(block.times.searchsorted(self._done_s - unit.shift_s)):
            unit.forget_until(self._done_s)
            items.append(Dropped(self._stream, late))
        return items

    def _set_clock(self, name: str, behind_s: float, now_s: float) -> list[Item]:
        """Start a unit on the clock of the others; or if there are none, the rig on the unit's."""
        unit, items = self.units[name], []
        others = (each for each in self.units.values() if each is not unit)
        if not any(each.is_present(now_s) for each in others):
            items = self.release(math.inf)
            self._behind_s = behind_s
            if now_s - behind_s < self._done_s:
                self._done_s = -math.inf
                for each in self.units.values():
                    each.forget_all()
        off_s = behind_s - self._behind_s
        unit.shift_s = off_s if abs(off_s) > FAR_OFF_S else 0.0
        text = f"its clock is {abs(off_s):.0f} s from the others', so it is placed by its arrival"
        return [*items, self._remark(name, "clock", text if unit.shift_s else None)]

    def _times_until(self, until_s: float) -> Times:
        """Return the times of the fastest unit, and where that was away, those of the next."""
        units = sorted(self.units.values(), key=lambda unit: -unit.rate_hz)
        parts = [np.empty(0)]
        for place, unit in enumerate(units):
            times = unit.readings.times
            times = times[(times > self._done_s) & (times <= until_s)]
            for faster in units[:place]:
                times = faster.lacks(times)
            parts.append(times)
        return np.unique(np.concatenate(parts))

    def _joined(self, times: Times) -> list[Item]:
        if not len(times):
            return []
        heard = {name: unit for name, unit in self.units.items() if unit.channels}
        # A source with units of its own, such as an Xbus, keeps them apart.
        channels = tuple(
            f"{name}{'_' if '.' in channel else '.'}{channel}"
            for name, unit in heard.items()
            for channel in unit.channels
        )
        values = as_values(np.hstack([unit.at(times) for unit in heard.values()]))
        self._done_s, self._is_gathering = times.item(-1), False
        for unit in heard.values():
            unit.forget_until(self._done_s)
        items: list[Item] = [Block(self._stream, times, values, channels)]
        if (unheard := [name for name in self.units if name not in heard]) != self._unheard:
            self._unheard = unheard
            text = f"nothing has come yet from the unit {', '.join(unheard)}"
            items.append(Remark(self._stream, "unheard", text if unheard else None))
        return items

    def _remark(self, name: str, topic: str, text: str | None) -> Remark:
        self.units[name].topics.add(topic := f"{name}.{topic}")
        return Remark(self._stream, topic, text and f"the unit {name}: {text}")
