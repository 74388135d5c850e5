"""What a simulated Bluetooth sensor is. `bluez` puts it in range."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine, Mapping, Sequence
from typing import ClassVar

from harken_drivers.block import Values
from harken_drivers.simulators.playback import Playback


class Peripheral:
    """A sensor that plays one `unit` of a recording, by default the first."""

    name: str
    """The name that it advertises."""

    advertised: Sequence[str] = ()
    """The services that it shows before it is connected."""

    services: ClassVar[Mapping[str, Mapping[str, str]]]
    """The characteristics of each service, with their properties, such as `read notify`."""

    initial: ClassVar[Mapping[str, bytes]] = {}
    """What can be read from it at first."""

    needs_pairing = False
    signal_dbm = -60

    def __init__(self, playback: Playback, address: str = "02:00:00:00:00:01") -> None:
        self.playback, self.unit, self.address = playback, playback.units[0], address
        self.readable = dict(self.initial)
        self.written = deque[bytes](maxlen=100)
        """The last that was written to it, whatever the characteristic."""
        self.notify: Callable[[str, bytes], None] = lambda *_: None
        """Sends a characteristic's payload, which is lost unless the host has subscribed."""
        self._sending: asyncio.Task[None] | None = None

    @property
    def is_sending(self) -> bool:
        """Whether it has been started, and not stopped."""
        return self._sending is not None

    def write(self, characteristic: str, data: bytes) -> None:
        """Carry out a command."""

    def subscribed(self, characteristic: str) -> None:
        """Note that the host now listens to a characteristic."""

    def disconnected(self) -> None:
        """Note that the link has ended."""
        self.stop()

    def start(self, sending: Coroutine[None, None, None]) -> None:
        """Send in the background, in place of whatever was being sent."""
        self.stop()
        self._sending = asyncio.create_task(sending)

    def stop(self) -> None:
        """Stop sending."""
        if self._sending:
            self._sending.cancel()
        self._sending = None

    async def play(
        self, channels: Sequence[str], rate_hz: float
    ) -> AsyncGenerator[tuple[int, Values], None]:
        """Yield each sample of some channels, such as `acc_x`, when it is due, with its number."""
        async for sample in self.playback.play([self.unit + name for name in channels], rate_hz):
            yield sample
            await asyncio.sleep(0)  # or the bus's buffer overflows
