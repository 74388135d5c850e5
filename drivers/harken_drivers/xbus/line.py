"""The line to a device: a serial port, or a TCP relay of one."""

import asyncio
import contextlib
import errno
import sys
from collections.abc import AsyncIterator
from typing import Any

from serial_asyncio_fast import open_serial_connection

from harken_drivers.errors import SourceError
from harken_drivers.xbus import faults
from harken_drivers.xbus.frames import Frame, Framer, Mid
from harken_drivers.xbus.handshake import Request

if sys.platform == "win32":
    _TerminalError = OSError
else:
    from termios import error as _TerminalError  # noqa: N812

_OPEN_S = 10
_CLOSE_S = 2
_REPEAT_S = {Mid.GO_TO_CONFIG: 0.25}
"""A busy device can miss this request, so it is sent again and again; any other, once more."""

_ANSWER_S = 3.0
_DRAINING_S = 10.0
"""A device that is sending data may have this much of it to get through before it answers."""

_PORT_FAULTS = {
    errno.ENOENT: "there is no port {port}; plug the device in, and see `harken scan`",
    errno.EACCES: "no permission to open {port}; join the group that owns it, usually dialout",
    errno.EBUSY: "{port} is in use; close the other program",
    errno.EAGAIN: "{port} is in use; close the other program",
}


class NoAnswerError(SourceError):
    """The device said nothing that made sense."""


class Line:
    """Sends and receives frames."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, *, bare: bool
    ) -> None:
        self._reader, self._writer = reader, writer
        self._framer = Framer(bare=bare)
        self._unread: list[Frame] = []
        self.errors: list[Frame] = []
        """The last error that came unasked while an answer was awaited."""

    def send(self, frame: Frame) -> None:
        """Send a frame."""
        self._writer.write(frame.encode())

    async def receive(self, patience_s: float) -> list[Frame]:
        """Return the frames that the next bytes complete, which may be none."""
        if self._unread:
            frames, self._unread = self._unread, []
            return frames
        try:
            async with asyncio.timeout(patience_s):
                data = await self._reader.read(2**16)
        except TimeoutError:
            return self._framer.pause()
        except OSError:
            data = b""
        if not data:
            raise SourceError("the line was closed; is the device unplugged, off or out of range?")
        return self._framer.push(data)

    async def ask(self, request: Request) -> bytes | None:
        """Send a request until it is answered, and return the answer's data."""
        loop, mid = asyncio.get_running_loop(), Mid(request.frame.mid)
        began_s = send_at_s = loop.time()
        patience_s = _ANSWER_S
        while loop.time() < began_s + patience_s:
            if loop.time() >= send_at_s:
                self.send(request.frame)
                send_at_s = loop.time() + _REPEAT_S.get(mid, _ANSWER_S / 2)
            frames = await self.receive(0.1)
            for place, frame in enumerate(frames):
                is_data = frame.mid in (Mid.DATA, Mid.DATA_2)
                if frame.mid == mid + 1 or (is_data and mid == Mid.GO_TO_MEASUREMENT):
                    self._unread = frames[place + (not is_data) :]
                    return frame.data
                if is_data:
                    patience_s = _DRAINING_S
                elif frame.mid == Mid.WAKE_UP:
                    self.send(Frame(Mid.WAKE_UP + 1))
                elif frame.mid == Mid.ERROR and self._refuses(request, frame):
                    self._unread = frames[place + 1 :]
                    return None
        if request.optional:
            return None
        raise NoAnswerError(f"no answer to {mid.name.lower()}")

    def _refuses(self, request: Request, error: Frame) -> bool:
        """Whether an error turns down an optional request; if it fails any other, raise it."""
        mid = Mid(request.frame.mid)
        if mid == Mid.GO_TO_CONFIG or faults.comes_unasked(error):
            self.errors = [error]
            return False
        if request.optional and not faults.is_about_the_bus(error):
            return True
        raise SourceError(f"{mid.name.lower()} failed with {faults.in_words(error)}")


@contextlib.asynccontextmanager
async def open_line(place: str | tuple[str, int], baud: int, *, bare: bool) -> AsyncIterator[Line]:
    """Open a serial port by its name, or a relay by its host and port."""
    try:
        async with asyncio.timeout(_OPEN_S):
            if isinstance(place, tuple):
                reader, writer = await asyncio.open_connection(*place)
            else:
                reader, writer = await _open_port(place, baud)
    except (OSError, ValueError) as error:
        if isinstance(place, tuple):
            raise SourceError(
                f"cannot reach a relay at {place[0]}:{place[1]}; is it running?"
            ) from None
        fault = _PORT_FAULTS.get(getattr(error, "errno", None) or 0, "cannot open {port}: {error}")
        raise SourceError(fault.format(port=place, error=error)) from None
    try:
        yield Line(reader, writer, bare=bare)
    finally:
        writer.close()
        with contextlib.suppress(OSError):
            await asyncio.wait_for(writer.wait_closed(), _CLOSE_S)


async def _open_port(port: str, baud: int) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    try:
        return await _open_with(port, baud, stop_bits=2)  # as units before 2008 need
    except OSError:
        return await _open_with(port, baud, stop_bits=1)  # as some Bluetooth ports do


async def _open_with(
    port: str, baud: int, stop_bits: int
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    # pyserial asserts RTS, which a master needs, and leaves flow control off.
    settings: dict[str, Any] = {"url": port, "baudrate": baud, "exclusive": True}
    try:
        return await open_serial_connection(**settings, stopbits=stop_bits)
    except _TerminalError as error:  # pyserial lets it through, and it is no OSError
        raise OSError(*error.args) from None
