"""A simulated Xbus Master, built from the protocol's description, on a pty or a TCP port."""

import asyncio
import contextlib
import os
import sys
from collections.abc import AsyncIterator
from pathlib import Path

import numpy as np

from harken_drivers.block import Values, rate_hz_of
from harken_drivers.errors import InputError
from harken_drivers.sensors import CHANNELS
from harken_drivers.simulators.playback import Playback
from harken_drivers.xbus.configuration import TICKS_HZ, Configuration, Unit
from harken_drivers.xbus.faults import NOT_SUPPORTED
from harken_drivers.xbus.frames import MOST_UNITS, Deframer, Frame, Mid
from harken_drivers.xbus.numbers import encode_reals
from harken_drivers.xbus.output import UnitOutput

_SENSORS = ("acc", "gyro", "mag", "quat")
_MASTER_ID, _FIRST_UNIT_ID = 0x00120001, 0x00320001
_FACTORY_OUTPUT = UnitOutput(mode=0x4, settings=0x0)
_SHORTEST_PERIOD = 225
_NOT_INITIALISED, _BAD_PERIOD = 0x02, 0x03


class SimulatedMaster:
    """Has a unit for each one in the recording, and plays it while it is measuring."""

    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        if len(playback.units) > MOST_UNITS:
            raise InputError(f"an Xbus Master has {MOST_UNITS} units at most")
        self.device_id, self.period = _MASTER_ID, 1152
        self.outputs = [_FACTORY_OUTPUT] * len(playback.units)
        self.is_initialised = self.is_measuring = False

    @property
    def query(self) -> str:
        """The options with which a source gets the recording as it is."""
        recording, units = self._playback.recording, self._playback.units
        sensors = [s for s in _SENSORS if units[0] + CHANNELS[s][0] in recording.channels]
        rate_hz = min(max(rate_hz_of(recording.times) or 50, 2), 512)
        named = f"units={','.join(unit[:-1] for unit in units)}&" if all(units) else ""
        return f"{named}rate={rate_hz:.3g}&output={','.join(sensors)}"

    @property
    def configuration(self) -> Configuration:
        """What the master would say of itself now."""
        units = (Unit(_FIRST_UNIT_ID + n, o.size, o) for n, o in enumerate(self.outputs))
        return Configuration(self.device_id, self.period, 0, tuple(units))

    def answer(self, request: Frame) -> bytes:
        """Carry out a request, and return the bytes of the reply."""
        if self.is_measuring and request.mid != Mid.GO_TO_CONFIG:
            return b""
        result = self._carry_out(request)
        if isinstance(result, int):
            return Frame(Mid.ERROR, bytes([result])).encode()
        return Frame(request.mid + 1, result, request.bus_id).encode()

    def message(self, number: int, sample: Values) -> bytes:
        """Return the bytes of one sample of every unit."""
        blocks = map(_block, self.outputs, sample.reshape(len(self.outputs), -1))
        return Frame(Mid.DATA, (number % 2**16).to_bytes(2) + b"".join(blocks)).encode()

    async def talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Be the device at the far end of a line, until that closes."""
        deframer, sending = Deframer(), None
        try:
            while True:
                if self.is_measuring and not sending:
                    sending = asyncio.create_task(self._send(writer))
                if not (data := await reader.read(1024)):
                    return
                for request in deframer.push(data):
                    writer.write(self.answer(request))
                    if sending and not self.is_measuring:
                        sending.cancel()
                        sending = None
        except ConnectionError:
            pass
        finally:
            if sending:
                sending.cancel()
            writer.close()

    async def _send(self, writer: asyncio.StreamWriter) -> None:
        channels = [u + c for u in self._playback.units for s in _SENSORS for c in CHANNELS[s]]
        with contextlib.suppress(ConnectionError):
            async for number, sample in self._playback.play(channels, TICKS_HZ / self.period):
                writer.write(self.message(number, sample))
                await writer.drain()

    def _carry_out(self, request: Frame) -> bytes | int:
        """Return the reply's data, or an error's code."""
        value, unit = int.from_bytes(request.data), min(request.bus_id, len(self.outputs)) - 1
        match request.mid:
            case Mid.INIT_BUS:
                self.is_initialised = True
                return b"".join(unit.device_id.to_bytes(4) for unit in self.configuration.units)
            case Mid.CONFIGURATION:
                return self.configuration.encode()
            case Mid.BATTERY:
                return bytes([200])
            case Mid.PERIOD if value >= _SHORTEST_PERIOD:
                self.period = value
            case Mid.OUTPUT_MODE | Mid.OUTPUT_SETTINGS:
                field = "mode" if request.mid == Mid.OUTPUT_MODE else "settings"
                self.outputs[unit] = self.outputs[unit]._replace(**{field: value})
            case Mid.GO_TO_MEASUREMENT if not self.is_initialised:
                return _NOT_INITIALISED
            case Mid.GO_TO_MEASUREMENT | Mid.GO_TO_CONFIG:
                self.is_measuring = request.mid == Mid.GO_TO_MEASUREMENT
            case _:
                return _BAD_PERIOD if request.mid == Mid.PERIOD else NOT_SUPPORTED
        return b""


def _block(output: UnitOutput, sample: Values) -> bytes:
    """Return one unit's bytes. `sample` has the channels of `_SENSORS`."""
    reals = dict(zip(_SENSORS, np.split(sample, [3, 6, 9]), strict=True))
    reals["temperature"] = np.array([25.0])
    parts = output.parts
    if "euler" in parts or "matrix" in parts:
        from scipy.spatial.transform import Rotation

        rotation = Rotation.from_quat(np.roll(reals["quat"], -1) + [0, 0, 0, 1e-12])  # noqa: RUF005
        reals["euler"] = rotation.as_euler("xyz", degrees=True)
        reals["matrix"] = rotation.as_matrix().T.ravel()
    counts = np.append((sample[:9] * 500).clip(-30_000, 30_000) + 2**15, 25 * 256)
    fixed = {"raw": counts.astype(">u2").tobytes()}
    return b"".join(
        encode_reals(reals[name], output.number_format)
        if name in reals
        else fixed.get(name, bytes(size))
        for name, size in parts.items()
    )


@contextlib.asynccontextmanager
async def on_tcp(master: SimulatedMaster, port: int = 0) -> AsyncIterator[str]:
    """Put a master behind a relay on loopback, and give its URL."""
    talks: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        talks.add(talk := asyncio.create_task(master.talk(reader, writer)))
        talk.add_done_callback(talks.discard)

    async with await asyncio.start_server(accept, "127.0.0.1", port) as server:
        try:
            yield f"xbus+tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}?{master.query}"
        finally:
            for talk in talks:
                talk.cancel()
            await asyncio.gather(*talks, return_exceptions=True)


@contextlib.asynccontextmanager
async def on_pty(master: SimulatedMaster, link: Path) -> AsyncIterator[str]:
    """Put a master on a pseudo-terminal, which serves as a serial port, and give its URL.

    The URL names `link`, because the terminal's own name will soon be somebody else's.
    """
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use a TCP port")
    import tty

    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
    near, far = os.openpty()
    tty.setraw(far)
    incoming, _ = await loop.connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), os.fdopen(near, "rb", 0)
    )
    outgoing, flow = await loop.connect_write_pipe(
        lambda: asyncio.StreamReaderProtocol(asyncio.StreamReader()),
        os.fdopen(os.dup(near), "wb", 0),
    )
    talk = asyncio.create_task(
        master.talk(reader, asyncio.StreamWriter(outgoing, flow, None, loop))
    )
    try:
        link.symlink_to(os.ttyname(far))  # noqa: ASYNC240
        yield f"xbus://{link}?{master.query}"
    finally:
        link.unlink(missing_ok=True)  # noqa: ASYNC240
        talk.cancel()
        await asyncio.gather(talk, return_exceptions=True)
        if outgoing.get_write_buffer_size() or not outgoing.is_closing():
            outgoing.abort()
        incoming.close()
        os.close(far)  # held until now, so that the line stays up between one reader and the next
