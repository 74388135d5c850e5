"""From the frames of a measuring device to blocks and notices. It does no I/O.

The older message, MTData, does not describe itself: it is a row of bytes for each unit, laid out as
the device's configuration says. If none has been seen, one is assumed from the options and the
length of two messages. Times come from the message counter, whose leaps count the losses. The newer
MTData2 names its items, but may send each sensor in a message of its own, so they go through a
`Joiner`.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from harken_drivers.block import Block, Times, as_values
from harken_drivers.errors import SourceError
from harken_drivers.notices import Dropped, Item, Rejected, Remark
from harken_drivers.sensors import CHANNELS, Readings
from harken_drivers.timing.clock import RateMeter
from harken_drivers.timing.counters import WrappingCounter
from harken_drivers.timing.joiner import Joiner
from harken_drivers.xbus import faults, mtdata2
from harken_drivers.xbus.configuration import TICKS_HZ, Configuration, Unit
from harken_drivers.xbus.frames import MOST_UNITS, Frame, Mid
from harken_drivers.xbus.naming import UnitNames
from harken_drivers.xbus.options import XbusOptions
from harken_drivers.xbus.output import in_design_units

Fit = Callable[[Times, float], Times]
"""Turns the device's seconds, and when they arrived, into the times of a block."""

_LONGEST_LOSS_S = 60
"""A counter that leaps further than this has not lost frames: it has started again."""


def _prefix_of(name: str) -> str:
    return f"{name}." if name else ""


class XbusDecoder:
    """Decodes by the device's configuration; if none has been seen, by what the options say."""

    def __init__(
        self,
        stream: str,
        options: XbusOptions,
        fit: Fit,
        configuration: Configuration | None = None,
        names: UnitNames | None = None,
    ) -> None:
        self._names = names or UnitNames(options)
        self._stream, self._options, self._fit = stream, options, fit
        self._configuration: Configuration | None = None
        self._prefixes = [f"{name}." for name in options.named_units] or [""]
        self._rate_hz = options.rate
        self._messages = WrappingCounter(16, _LONGEST_LOSS_S * options.rate)
        self._ticks = WrappingCounter(32, _LONGEST_LOSS_S / mtdata2.TICK_S)
        self._joiner = Joiner(stream)
        self._lost = self._uncounted = 0
        self._first: list[bytes] = []
        self._meter: RateMeter | None = None  # only where the rate is assumed
        if configuration:
            self._configure(configuration)

    def push(self, frames: Sequence[Frame], arrival_s: float) -> list[Item]:
        """Take the frames that arrived together."""
        items: list[Item] = []
        for mid, group in itertools.groupby(frames, lambda frame: frame.mid):
            same = list(group)
            if mid == Mid.DATA:
                items += self._data([frame.data for frame in same], arrival_s)
            elif mid == Mid.DATA_2:
                items += self._data_2([frame.data for frame in same], arrival_s)
            elif mid == Mid.ERROR:
                items.append(Remark(None, "error", f"the device sent {faults.in_words(same[-1])}"))
            elif mid == Mid.CONFIGURATION + 1:
                self._configure(Configuration.decode(same[-1].data))
        lost, self._lost = self._lost, 0
        return [*items, Dropped(self._stream, lost)] if lost else items

    def finish(self) -> list[Item]:
        """Return the samples that still wait for a sensor, at the end of a log."""
        return self._of_one_unit(self._joiner.release(math.inf), math.inf)

    def _configure(self, configuration: Configuration) -> None:
        names = self._names.of([unit.device_id for unit in configuration.units])
        self._configuration, self._meter = configuration, None
        self._rate_hz = configuration.rate_hz or self._options.rate
        self._prefixes = list(map(_prefix_of, names))

    def _data(self, messages: list[bytes], arrival_s: float) -> list[Item]:
        if self._configuration is None:
            messages, self._first = self._first + messages, []
            if len(messages) < 2:
                self._first = messages
                return []
            if assumed := self._assumed(*messages[-2:]):
                self._configure(assumed)
                self._meter = RateMeter()
        configuration = self._configuration
        size = configuration.data_size if configuration else -1
        fitting = [data for data in messages if len(data) == size]
        items: list[Item] = []
        if odd := [len(data) for data in messages if len(data) != size]:
            expected = (
                f"the {size} of its configuration" if configuration else "what the URL describes"
            )
            items.append(Rejected(f"with {odd[0]} bytes of data, not {expected}", len(odd)))
        if self._meter and (rate_hz := self._meter.count(len(fitting), arrival_s)):
            text = f"samples arrive at {rate_hz:.0f} Hz, not {self._rate_hz:g}; is rate= right?"
            is_right = 0.8 < rate_hz / self._rate_hz < 1.2
            items.append(Remark(None, "rate", None if is_right else text))
        if configuration and fitting:
            runs = self._runs(fitting, configuration)
            items += [self._block(run, configuration, arrival_s) for run in runs]
        return items

    def _assumed(self, data: bytes, then: bytes) -> Configuration | None:
        """Return the configuration, of a master or a lone unit, that would send two messages."""
        period = round(TICKS_HZ / self._rate_hz)
        # A lone unit's counter comes last, and a master's first.
        first_step, last_step = (
            (int.from_bytes(then[end]) - int.from_bytes(data[end])) % 2**16
            for end in (slice(2), slice(-2, None))
        )
        output = self._options.unit_output(counter=last_step == 1 and first_step != 1)
        if len(data) == output.size:
            return Configuration(1, period, 0, (Unit(1, output.size, output),))
        output = self._options.unit_output(counter=False)
        count, rest = divmod(len(data) - 2, output.size)
        ids = [i or -place for place, i in enumerate(self._options.named_units.values(), start=1)]
        if rest or not 0 < count <= MOST_UNITS or len(ids) not in (0, count):
            return None
        units = (Unit(i, output.size, output) for i in ids or range(1, count + 1))
        return Configuration(0, period, 0, tuple(units))

    def _runs(self, messages: list[bytes], configuration: Configuration) -> list[dict[int, bytes]]:
        """Number the messages by their counter, in a new run wherever that starts afresh."""
        at = 0 if configuration.is_master else configuration.units[0].output.offset_of("counter")
        runs: list[dict[int, bytes]] = [{}]
        for data in messages:
            step = self._count(None if at is None else int.from_bytes(data[at : at + 2]))
            if step is None:
                runs.append({})
            if step != 0:
                runs[-1][self._messages.total] = data
        return [run for run in runs if run]

    def _count(self, counter: int | None) -> int | None:
        self._uncounted = (self._uncounted + 1) % 2**16
        step = self._messages.advance(self._uncounted if counter is None else counter)
        if step:
            self._lost += step - 1
        return step

    def _block(
        self, run: dict[int, bytes], configuration: Configuration, arrival_s: float
    ) -> Block:
        rows = np.frombuffer(b"".join(run.values()), np.uint8).reshape(len(run), -1)
        first, found = configuration.counter_size, {}
        for unit, prefix in zip(configuration.units, self._prefixes, strict=True):
            if 0 < unit.size < unit.output.size or not unit.output.channels:
                raise SourceError(
                    f"the unit {unit.device_id:08X} is set to an output that harken cannot read"
                )
            found[prefix] = np.hstack(unit.output.decode(rows[:, first:])), unit.output.channels
            first += unit.size or unit.output.size
        # A unit that is away keeps its channels, as dropouts, so that the others' models go on.
        usual = configuration.units[0].output.channels
        columns, channels = [], []
        for prefix in map(_prefix_of, self._names.all):
            values, own = found.get(prefix) or (np.full((len(run), len(usual)), np.nan), usual)
            columns.append(values)
            channels += [prefix + channel for channel in own]
        times = self._fit(np.array(list(run)) / self._rate_hz, arrival_s)
        return Block(self._stream, times, as_values(np.hstack(columns)), tuple(channels))

    def _data_2(self, messages: list[bytes], arrival_s: float) -> list[Item]:
        joined = []
        for counter, ticks, found in map(mtdata2.decode, messages):
            self._count(counter)
            if "matrix" in found:
                found.setdefault("quat", in_design_units("matrix", found["matrix"])[0])
            # Only messages with motion move the clock: in those of a GNSS receiver it steps back.
            if motion := [name for name in found if name in CHANNELS]:
                if ticks is not None:
                    self._ticks.advance(ticks)
                    times = np.array([self._ticks.total * mtdata2.TICK_S])
                else:
                    times = np.array([self._messages.total / self._options.rate])
                for name in motion:
                    values = in_design_units(name, found[name][np.newaxis])
                    joined += self._joiner.push(name, Readings(times, values), arrival_s)
        return self._of_one_unit(joined + self._joiner.release(arrival_s), arrival_s)

    def _of_one_unit(self, joined: list[Block], arrival_s: float) -> list[Item]:
        """Give a lone unit's blocks their fitted times, and the unit's name."""
        items: list[Item] = []
        for block in joined:
            channels = tuple(self._prefixes[0] + channel for channel in block.channels)
            items.append(
                Block(self._stream, self._fit(block.times, arrival_s), block.values, channels)
            )
        return items
