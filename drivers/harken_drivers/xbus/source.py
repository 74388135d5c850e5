"""The `xbus://` and `xbus+tcp://` sources."""

import itertools
import time
from collections.abc import AsyncGenerator

from harken_drivers.block import as_stream_id
from harken_drivers.errors import SourceError
from harken_drivers.notices import Connected, Item
from harken_drivers.ports import names_a_port, open_port, port_of
from harken_drivers.source import Source
from harken_drivers.timing.clock import ClockFit
from harken_drivers.urls import SourceUrl
from harken_drivers.xbus.decoder import XbusDecoder
from harken_drivers.xbus.frames import Frame, Mid
from harken_drivers.xbus.handshake import Request, set_up
from harken_drivers.xbus.line import Line, NoAnswerError
from harken_drivers.xbus.naming import UnitNames
from harken_drivers.xbus.options import XbusOptions

_USUAL_BAUDS = (115_200, 460_800, 115_200, 921_600, 115_200, 230_400)
"""Tried in turn. The default comes often, since a silent device is most likely just off."""

_QUIET_S = 1.0

_FIRST_LOOK_S, _RAREST_LOOK_S = 10.0, 60.0
"""A master finds a unit that is back only when it is set up, for which the others must pause."""


class XbusSource(Source):
    """Sets a device up afresh on every connection, or just listens to one that is streaming."""

    silence_s = 3.0
    silence_advice = "check the master's battery and the units' cables"

    def __init__(self, url: SourceUrl) -> None:
        super().__init__(url)
        self._options = options = url.options(XbusOptions)
        self._place: str | tuple[str, int]
        if url.scheme == "xbus+tcp":
            self._place = url.host_and_port(None)
            name = "{}-{}".format(*self._place)
        else:
            self._place = self.serial_port = port_of(url)
            name = self._place.rpartition("/")[2]
        self._stream = options.stream or as_stream_id(f"xbus-{name}")
        self._bauds = itertools.cycle([options.baud] if options.baud else _USUAL_BAUDS)
        self._baud = next(self._bauds)
        self._answered = False
        self._names = UnitNames(options)

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:
        """Whether it names anything but a serial port, or a link to one."""
        return url.scheme != "xbus+tcp" and not names_a_port(url)

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Open the line, shake hands, and decode."""
        options, look_after_s = self._options, _FIRST_LOOK_S
        # Units from before 2008 need two stop bits.
        async with open_port(self._place, self._baud, stop_bits=2) as port:
            line = Line(port, bare=options.listen)
            while True:
                baud = self._baud if isinstance(self._place, str) else options.baud
                steps, answer, configuration = set_up(options, baud, self._names), None, None
                while not options.listen and configuration is None:
                    try:
                        step, answer = steps.send(answer), None
                        if isinstance(step, Request):
                            answer = await line.ask(step)
                            self._answered = True
                        else:
                            yield step
                    except StopIteration as done:
                        configuration = done.value
                    except NoAnswerError as error:
                        raise self._no_answer(error) from None
                yield Connected()

                fit, look_s = ClockFit().fit, time.monotonic() + look_after_s
                decoder = XbusDecoder(self._stream, options, fit, configuration, self._names)
                frames, line.errors = line.errors, []
                while options.listen or not self._names.away or time.monotonic() < look_s:
                    if not options.listen and any(frame.mid == Mid.WAKE_UP for frame in frames):
                        line.send(Frame(Mid.WAKE_UP + 1))
                        raise SourceError("the device has restarted")
                    for item in decoder.push(frames, time.time()):
                        yield item
                    frames = await line.receive(_QUIET_S)
                look_after_s = min(2 * look_after_s, _RAREST_LOOK_S)

    def _no_answer(self, error: NoAnswerError) -> SourceError:
        if not self._answered:
            self._baud = next(self._bauds)
        is_serial = isinstance(self._place, str)
        advice = "is baud= right" if is_serial else "does the relay need listen=true"
        return SourceError(f"{error}; is the device switched on, and {advice}?")
