"""The `mqtt://` source: messages of samples from a broker.

When the broker is quiet, each message is taken as it comes. When it is busy, the messages of the
streams that can wait are left to gather for a tick, and are then decoded together, a slice at a
time. Those of the other streams are taken as they come, also between two slices.
"""

import asyncio
import re
import time
from collections.abc import AsyncGenerator, Iterator

import msgspec

from harken_drivers.errors import SourceError
from harken_drivers.mqtt.backlog import Backlog
from harken_drivers.mqtt.client import Client
from harken_drivers.mqtt.decoder import Decoder
from harken_drivers.mqtt.link import BrokerLink, LinkOptions
from harken_drivers.mqtt.ticks import TICK_S, Ticks
from harken_drivers.notices import Connected, Item, Rejected, Remark
from harken_drivers.payloads import android, sensor_logger
from harken_drivers.payloads.messages import LARGEST_BYTES, SAMPLES_TOPIC
from harken_drivers.source import Source
from harken_drivers.units import UnitOptions
from harken_drivers.urls import SourceUrl

DEFAULT_TOPICS = (f"{SAMPLES_TOPIC}/#", sensor_logger.TOPIC, f"{android.TOPIC}/#")
OVERLOAD = "overload"
"""The topic of the remark that messages are being shed."""
_FILTER = re.compile(r"(([^/+#]*|\+)/)*([^/+#]*|\+|#)")
_LONGEST_FILTER = 2**14
_RELEASE_EVERY_S = 0.05
_SORT_EVERY_S = 1.0
_SLICE_S = 0.002
_OVERLOAD_SHOWN_S = 60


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
        link_options = msgspec.convert(self._options, LinkOptions, from_attributes=True)
        self._link = BrokerLink(url, link_options)
        self._topics = [url.path[1:]] if url.path[1:] else DEFAULT_TOPICS
        if len(self._topics[0]) > _LONGEST_FILTER or not _FILTER.fullmatch(self._topics[0]):
            raise url.error("in a topic, + and # each stand alone, and # comes last")
        self.decoder = Decoder(self._options, lambda s: self.units_of(s))  # noqa: PLW0108 - set later
        self._ticks = Ticks()
        self._urgent: Iterator[list[Item]] | None = None
        self._patient: Iterator[list[Item]] | None = None
        """What is left of the lots that are being decoded."""
        self._released_s = self._sorted_s = 0.0
        self._shed_s: float | None = None

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:
        """Whether it names a file of certificates to trust."""
        return url.options(MqttOptions).ca is not None

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Subscribe, afresh on every connection, and decode what comes."""
        async with self._link.client() as client:
            if not await client.subscribe(self._topics):
                raise SourceError(f"the broker does not let this user read {self._topics[0]}")
            yield Connected()
            while True:
                for item in self._round(client.backlog):
                    yield item
                await self._wait(client)

    async def _wait(self, client: Client) -> None:
        """Wait until there is something to take; while samples are held back, only for a moment."""
        backlog, ticks, now_s = client.backlog, self._ticks, time.monotonic()
        patience_s = _RELEASE_EVERY_S if self.decoder.receiver.holds else 1
        due_s = min(now_s + patience_s, ticks.due_s(backlog))
        if self._urgent or self._patient or due_s <= now_s:
            await asyncio.sleep(0)
        elif (read_s := ticks.next_read_s(now_s)) > now_s:
            await client.rest(min(read_s, due_s) - now_s)
        else:
            await client.wait(due_s - now_s)

    def _round(self, backlog: Backlog) -> list[Item]:
        """Decode a slice of the urgent messages that are due, and a slice of the patient ones."""
        items, ticks, now_s = self._notices(backlog), self._ticks, time.monotonic()
        may_sort = not (self._urgent or self._patient) and now_s - self._sorted_s > _SORT_EVERY_S
        if may_sort and ticks.is_busy(now_s):
            self._sorted_s, topics = now_s, self.decoder.topics.items()
            backlog.let_wait({raw for raw, t in topics if self.latency_of(t.stream) >= TICK_S})
        if backlog.urgent and not self._urgent and now_s >= ticks.urgent_due_s:
            self._urgent = self.decoder.decode(ticks.take_urgent(backlog, now_s), time.time())
        if backlog.patient and not self._patient and now_s >= ticks.patient_due_s:
            self._patient = self.decoder.decode(ticks.take_patient(backlog, now_s), time.time())
        self._urgent = _slice(self._urgent, items)
        self._patient = _slice(self._patient, items)
        # What seems to be missing may be among the messages that are overdue.
        is_behind = self._urgent or self._patient or now_s >= ticks.due_s(backlog)
        if not is_behind and now_s - self._released_s >= _RELEASE_EVERY_S:
            self._released_s = now_s
            items += self.decoder.receiver.release(time.time())
        return items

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


def _slice(lot: Iterator[list[Item]] | None, items: list[Item]) -> Iterator[list[Item]] | None:
    """Add what a lot gives within `_SLICE_S` to the items, and return the lot if it has more."""
    until_s = time.monotonic() + _SLICE_S
    for more in lot or ():
        items += more
        if time.monotonic() > until_s:
            return lot
    return None
