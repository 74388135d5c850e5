"""One connection to a sensor, over which the requests of its make are carried out."""

import asyncio
import contextlib
import functools
import time
from collections import deque
from collections.abc import AsyncIterator
from typing import NamedTuple

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from harken_drivers.ble.faults import asks_for_pairing, faults_in_words
from harken_drivers.ble.make import Answer, Pause, Read, Request, Steps, Subscribe, Write
from harken_drivers.ble.radio import in_time
from harken_drivers.errors import SourceError

_CONNECT_S = 20
_PAIRING_S = 45
"""Someone may have to answer a dialog."""

_MOST_WAITING = 10_000
_MOST_RECENT = 500
_DROPPED = "the sensor dropped the link; is it in range, and charged?"


class Notification(NamedTuple):
    """What a sensor has sent, and the Unix time at which it came."""

    characteristic: str
    payload: bytes
    arrival_s: float


class Link:
    """Notifications wait here to be decoded. When they are too many, the oldest are `dropped`."""

    def __init__(self, device: BLEDevice, adapter: str | None) -> None:
        self._client = BleakClient(
            device, self._lost, bluez={"adapter": adapter} if adapter else {}
        )
        self._waiting = deque[Notification](maxlen=_MOST_WAITING)
        self._recent = deque[Notification](maxlen=_MOST_RECENT)
        self._news = asyncio.Event()
        self._is_up = False
        self.dropped = 0
        self.services: list[str] = []
        self.characteristics: dict[str, list[str]] = {}
        """The properties of each."""

    @contextlib.asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        """Be connected for the length of a `with` block."""
        try:
            with faults_in_words():
                await in_time(self._client.connect(), _CONNECT_S)
                # Inside `connect`, bleak reports the loss of each link that it then tries again.
                self._is_up = self._client.is_connected
                for service in self._client.services:
                    self.services.append(service.uuid)
                    for each in service.characteristics:
                        self.characteristics[each.uuid] = list(each.properties)
            yield
        finally:
            # Even after the link has dropped, or bleak keeps its D-Bus connection open.
            with contextlib.suppress(SourceError), faults_in_words():
                await in_time(self._client.disconnect())

    async def follow(self, steps: Steps) -> None:
        """Carry out some steps, giving each its result or its fault."""
        with contextlib.suppress(StopIteration), contextlib.closing(steps):
            request = next(steps)
            while True:
                try:
                    result = await self.ask(request)
                except SourceError as error:
                    request = steps.throw(error)
                else:
                    request = steps.send(result)

    async def ask(self, request: Request) -> bytes:
        """Carry out one request, after pairing if the sensor asks for that."""
        if not self._is_up:
            raise SourceError(_DROPPED)
        with faults_in_words():
            try:
                return await self._carry_out(request)
            except BleakError as error:
                if not asks_for_pairing(error):
                    raise
            try:
                with contextlib.suppress(NotImplementedError):  # macOS pairs by itself
                    await in_time(self._client.pair(), _PAIRING_S)
                return await self._carry_out(request)
            except (BleakError, TimeoutError):
                advice = "pair it in this machine's Bluetooth settings, removing any old pairing"
                raise SourceError(f"the sensor asks to be paired, which failed; {advice}") from None

    async def next(self) -> Notification:
        """Return the next notification, or raise `SourceError` if the link has ended."""
        return await self._next_of(self._waiting)

    def put(self, characteristic: str, _: object, payload: bytes | bytearray) -> None:
        """Take a notification."""
        notification = Notification(characteristic, bytes(payload), time.time())
        self.dropped += len(self._waiting) == _MOST_WAITING
        self._waiting.append(notification)
        self._recent.append(notification)
        self._news.set()

    async def _carry_out(self, request: Request) -> bytes:
        match request:
            case Read(uuid):
                return bytes(await in_time(self._client.read_gatt_char(uuid)))
            case Write(uuid, data):
                self._recent.clear()
                # A Myo ignores a write that asks for no response.
                response = "write" in self.characteristics.get(uuid, ())
                await in_time(self._client.write_gatt_char(uuid, data, response))
            case Subscribe(uuid):
                await in_time(self._client.start_notify(uuid, functools.partial(self.put, uuid)))
            case Pause(seconds):
                await asyncio.sleep(seconds)
            case Answer(uuid, fits, patience_s):
                async with asyncio.timeout(patience_s):
                    while True:
                        heard = await self._next_of(self._recent)
                        if heard.characteristic == uuid and fits(heard.payload):
                            return heard.payload
        return b""

    async def _next_of(self, notifications: deque[Notification]) -> Notification:
        while not notifications:
            if not self._is_up:
                raise SourceError(_DROPPED)
            self._news.clear()
            await self._news.wait()
        return notifications.popleft()

    def _lost(self, _: BleakClient) -> None:
        self._is_up = False
        self._news.set()
