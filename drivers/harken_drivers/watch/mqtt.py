"""The `mqtt://` source: messages of samples from a broker."""

import asyncio
import functools
import time
from collections.abc import AsyncGenerator

import aiomqtt
import msgspec

from harken_drivers.block import MOST_STREAMS, as_stream_id
from harken_drivers.errors import InputError, SourceError
from harken_drivers.notices import Connected, Item, Rejected, Remark
from harken_drivers.source import Source
from harken_drivers.units import UnitOptions
from harken_drivers.urls import SourceUrl
from harken_drivers.watch import android, sensor_logger
from harken_drivers.watch.broker_link import BrokerLink, LinkOptions
from harken_drivers.watch.bulk import BulkReader
from harken_drivers.watch.messages import LARGEST_BYTES, SAMPLES_TOPIC
from harken_drivers.watch.packets import Backlog, Message
from harken_drivers.watch.receiver import Receiver

DEFAULT_TOPICS = (f"{SAMPLES_TOPIC}/#", sensor_logger.TOPIC, f"{android.TOPIC}/#")
OVERLOAD = "overload"
"""The topic of the remark that messages are being shed."""
_RELEASE_EVERY_S = 0.05
_GATHER_S = 0.01
"""When messages come closer than this they are left to gather: together they cost far less each."""
_SLICE_S = 0.005
_LONGEST_TOPIC = 512
_OVERLOAD_SHOWN_S = 60
_OWN_TOPICS = (
    "harken/events/",
    "harken/labels/",
    "harken/state/",
    "harken/status",
    "homeassistant/",
)
"""Those of harken's outputs, which a subscription to `#` would bring back."""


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
        self._receiver = Receiver(lambda stream: self.units_of(stream))  # noqa: PLW0108 - set later
        self._read_topic = functools.lru_cache(MOST_STREAMS)(self._meaning_of)
        self._released_s = 0.0
        self._shed_s: float | None = None

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:
        """The certificates to trust are in one."""
        return url.options(MqttOptions).ca is not None

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Subscribe, afresh on every connection, and decode what comes."""
        async with self._link.client() as client:
            reader = BulkReader(client)
            granted = await reader.during(client.subscribe([(topic, 0) for topic in self._topics]))
            if all(getattr(code, "is_failure", False) for code in granted):
                raise SourceError(f"the broker does not let this user read {self._topics[0]}")
            yield Connected()
            backlog, busy_s = reader.backlog, 0.0
            while True:
                await self._wait(reader, busy_s)
                reader.read()
                read_s, items = time.monotonic(), self._notices(backlog)
                busy_s = read_s if backlog else busy_s
                while backlog and time.monotonic() - read_s < _SLICE_S:
                    items += self._decode(backlog.pop())
                if not backlog and read_s - self._released_s >= _RELEASE_EVERY_S:
                    self._released_s = read_s
                    items += self._receiver.release(time.time())
                for item in items:
                    yield item

    async def _wait(self, reader: BulkReader, busy_s: float) -> None:
        """Wait for messages; while samples are held back, only for a moment."""
        if reader.backlog:
            await asyncio.sleep(0)
            return
        await reader.wait(_RELEASE_EVERY_S if self._receiver.holds else 1)
        if (early_s := busy_s + _GATHER_S - time.monotonic()) > 0.001:
            await asyncio.sleep(early_s)

    def _notices(self, backlog: Backlog) -> list[Item]:
        notices: list[Item] = []
        if backlog.oversized:
            notices.append(Rejected(f"of over {LARGEST_BYTES >> 20} MiB", backlog.oversized))
        if backlog.shed:
            self._shed_s = time.monotonic()
            notices.append(Rejected("as more came than could be recognised", backlog.shed))
            notices.append(Remark(None, OVERLOAD, "past its capacity, it sheds the oldest samples"))
        elif self._shed_s and time.monotonic() - self._shed_s > _OVERLOAD_SHOWN_S:
            self._shed_s = None
            notices.append(Remark(None, OVERLOAD, None))
        backlog.shed = backlog.oversized = 0
        return notices

    def _decode(self, message: Message) -> list[Item]:
        topic, options, sender = self._read_topic(message.topic[:_LONGEST_TOPIC])
        if topic.startswith(_OWN_TOPICS):
            return []
        try:
            return self._receiver.receive(message.payload, time.time(), options, sender)
        except InputError as error:
            return [Rejected(f"on {topic[:100]!r}: {error}")]

    def _meaning_of(self, raw_topic: bytes) -> tuple[str, MqttOptions, str]:
        """Return a topic, the options that hold for it, and the sender that it names."""
        topic, options = raw_topic.decode(errors="replace"), self._options
        if topic.startswith(f"{SAMPLES_TOPIC}/") and not options.stream:
            named = as_stream_id(topic.removeprefix(f"{SAMPLES_TOPIC}/"))
            options = msgspec.structs.replace(options, stream=named)
        return topic, options, android.without_sensor(topic)
