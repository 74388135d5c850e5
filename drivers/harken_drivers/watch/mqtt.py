"""The `mqtt://` source: messages of samples from a broker."""

import asyncio
import contextlib
import time
from collections.abc import AsyncGenerator

import aiomqtt
import msgspec

from harken_drivers.block import as_stream_id
from harken_drivers.errors import InputError, SourceError
from harken_drivers.notices import Connected, Item, Rejected
from harken_drivers.source import Source
from harken_drivers.units import UnitOptions
from harken_drivers.urls import SourceUrl
from harken_drivers.watch import android, sensor_logger
from harken_drivers.watch.broker_link import BrokerLink, LinkOptions
from harken_drivers.watch.messages import SAMPLES_TOPIC
from harken_drivers.watch.receiver import Receiver

DEFAULT_TOPICS = (f"{SAMPLES_TOPIC}/#", sensor_logger.TOPIC, f"{android.TOPIC}/#")
OVERLOAD = "overload"
"""The topic of the remark that messages are being shed."""
_RELEASE_EVERY_S = 0.05
_BACKLOG_BYTES = 64 * 2**20
_MESSAGE_OVERHEAD_BYTES = 500


class MqttOptions(UnitOptions, frozen=True, kw_only=True):
    """Those of a payload's units, and those of `LinkOptions`."""

    path: str = "/mqtt"
    ca: str | None = None
    verify: bool = True


class MqttSource(Source):
    """Subscribes to the URL's topic, or else to the default ones."""

    def __init__(self, url: SourceUrl) -> None:
        super().__init__(url)
        self._options = url.options(MqttOptions)
        self._link = BrokerLink(
            url, msgspec.convert(self._options, LinkOptions, from_attributes=True)
        )
        self._topics = [url.path[1:]] if url.path[1:] else DEFAULT_TOPICS
        try:
            aiomqtt.Wildcard(self._topics[0])
        except ValueError:
            raise url.error("in a topic, + and # each stand alone, and # comes last") from None
        self._receiver = Receiver()

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:
        """The certificates to trust are in one."""
        return url.options(MqttOptions).ca is not None

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Subscribe, afresh on every connection, and decode what comes."""
        backlog = _Backlog()
        async with self._link.client(queue_type=lambda **_: backlog) as client:
            granted = await client.subscribe([(topic, 0) for topic in self._topics])
            if all(getattr(code, "is_failure", False) for code in granted):
                raise SourceError(f"the broker does not let this user read {self._topics[0]}")
            yield Connected()
            release_at_s = 0.0
            while True:
                items = self._decode(await self._next(client, backlog))
                if dropped := backlog.take_dropped():
                    items.append(Rejected("as they came faster than they could be read", dropped))
                if self._receiver.holds and backlog.empty() and time.monotonic() >= release_at_s:
                    release_at_s = time.monotonic() + _RELEASE_EVERY_S
                    items += self._receiver.release(time.time())
                for item in items:
                    yield item

    async def _next(self, client: aiomqtt.Client, backlog: "_Backlog") -> aiomqtt.Message | None:
        """Wait for a message; while samples are held back, only for a moment."""
        # aiomqtt's iterator makes a task for each message, so it is used only to wait.
        if not backlog.empty():
            return backlog.get_nowait()
        if not self._receiver.holds:
            return await anext(client.messages)
        await backlog.arrival(_RELEASE_EVERY_S)
        return None if backlog.empty() else backlog.get_nowait()

    def _decode(self, message: aiomqtt.Message | None) -> list[Item]:
        # A retained message is old, and would come again on every connection.
        if message is None or message.retain:
            return []
        topic, options = message.topic.value, self._options
        if topic.startswith(f"{SAMPLES_TOPIC}/") and not options.stream:
            named = as_stream_id(topic.removeprefix(f"{SAMPLES_TOPIC}/"))
            options = msgspec.structs.replace(options, stream=named)
        sender = android.without_sensor(topic)
        try:
            return self._receiver.receive(message.payload, time.time(), options, sender)
        except InputError as error:
            return [Rejected(f"on {topic[:100]!r}: {error}")]


class _Backlog(asyncio.Queue[aiomqtt.Message]):
    """The messages that wait to be decoded. Past its size it drops the oldest, and counts them."""

    def __init__(self) -> None:
        super().__init__()
        self._bytes = self._dropped = 0
        self._arrived = asyncio.Event()

    async def arrival(self, patience_s: float) -> None:
        self._arrived.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._arrived.wait()

    def put_nowait(self, item: aiomqtt.Message) -> None:
        self._bytes += len(item.payload) + _MESSAGE_OVERHEAD_BYTES
        while self._bytes > _BACKLOG_BYTES and not self.empty():
            self.get_nowait()
            self._dropped += 1
        super().put_nowait(item)
        self._arrived.set()

    def get_nowait(self) -> aiomqtt.Message:
        message = super().get_nowait()
        self._bytes -= len(message.payload) + _MESSAGE_OVERHEAD_BYTES
        return message

    def take_dropped(self) -> int:
        dropped, self._dropped = self._dropped, 0
        return dropped
