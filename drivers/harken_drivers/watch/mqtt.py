"""The `mqtt://` source: messages of samples from a broker."""

import asyncio
import time
from collections.abc import AsyncGenerator

import aiomqtt

from harken_drivers.block import as_stream_id
from harken_drivers.errors import InputError, SourceError
from harken_drivers.notices import Connected, Item, Rejected
from harken_drivers.source import Source
from harken_drivers.urls import Options, SourceUrl
from harken_drivers.watch.broker_link import BrokerLink
from harken_drivers.watch.messages import SAMPLES_TOPIC
from harken_drivers.watch.receiver import Receiver

_DEFAULT_TOPICS = (f"{SAMPLES_TOPIC}/#",)
_BACKLOG_BYTES = 64 * 2**20
_MESSAGE_OVERHEAD_BYTES = 500


class MqttOptions(Options, frozen=True, kw_only=True):
    """`path` is that of a broker's WebSocket, and `ca` a file of certificates to trust."""

    path: str = "/mqtt"
    ca: str | None = None


class MqttSource(Source):
    """Subscribes to the URL's topic, or else to the default ones."""

    def __init__(self, url: SourceUrl) -> None:
        super().__init__(url)
        self._options = url.options(MqttOptions)
        self._link = BrokerLink(url, ws_path=self._options.path, ca=self._options.ca)
        self._topics = [url.path[1:]] if url.path[1:] else _DEFAULT_TOPICS
        try:
            aiomqtt.Wildcard(self._topics[0])
        except ValueError:
            raise url.error("in a topic, + and # each stand alone, and # comes last") from None
        self._receiver = Receiver()

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Subscribe, afresh on every connection, and decode what comes."""
        backlog = _Backlog()
        async with self._link.client(queue_type=lambda **_: backlog) as client:
            granted = await client.subscribe([(topic, 0) for topic in self._topics])
            if all(getattr(code, "is_failure", False) for code in granted):
                raise SourceError(f"the broker does not let this user read {self._topics[0]}")
            yield Connected()
            while True:
                # aiomqtt's iterator makes a task for each message, so it is used only to wait.
                message = await anext(client.messages) if backlog.empty() else backlog.get_nowait()
                if dropped := backlog.take_dropped():
                    yield Rejected("as messages came faster than they could be read", dropped)
                for item in self._decode(message):
                    yield item

    def _decode(self, message: aiomqtt.Message) -> list[Item]:
        # A retained message is old, and would come again on every connection.
        if message.retain:
            return []
        topic = message.topic.value
        stream = self._options.stream or as_stream_id(topic.removeprefix(f"{SAMPLES_TOPIC}/"))
        try:
            return self._receiver.receive(message.payload, stream, time.time())
        except InputError as error:
            return [Rejected(f"on {topic[:100]!r}: {error}")]


class _Backlog(asyncio.Queue[aiomqtt.Message]):
    """The messages that wait to be decoded. Past its size it drops the oldest, and counts them."""

    def __init__(self) -> None:
        super().__init__()
        self._bytes = self._dropped = 0

    def put_nowait(self, item: aiomqtt.Message) -> None:
        self._bytes += len(item.payload) + _MESSAGE_OVERHEAD_BYTES
        while self._bytes > _BACKLOG_BYTES and not self.empty():
            self.get_nowait()
            self._dropped += 1
        super().put_nowait(item)

    def get_nowait(self) -> aiomqtt.Message:
        message = super().get_nowait()
        self._bytes -= len(message.payload) + _MESSAGE_OVERHEAD_BYTES
        return message

    def take_dropped(self) -> int:
        dropped, self._dropped = self._dropped, 0
        return dropped
