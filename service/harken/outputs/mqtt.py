"""Events on an MQTT broker."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from typing import NamedTuple

from harken.events import Numbered
from harken.outputs import topics
from harken.outputs.daily_sensors import DailySensors
from harken.outputs.home_assistant import HomeAssistant, LabelsOf
from harken.outputs.labels import Occurrences, escaped
from harken.outputs.retained import clear_retained
from harken.outputs.runner import Send, filter_of
from harken.streams.store import StreamStore
from harken.system.tasks import in_background
from harken.wearers.today import Today
from harken_drivers.block import as_stream_id
from harken_drivers.mqtt.client import Client
from harken_drivers.mqtt.link import BrokerLink, LinkOptions
from harken_drivers.mqtt.packets import Outgoing
from harken_drivers.urls import SourceUrl


class ForHomeAssistant(NamedTuple):
    """What Home Assistant's entities need besides the events."""

    labels_of: LabelsOf
    store: StreamStore
    today: Callable[[str | None], Today] | None
    """Begins to follow the day of every wearer, or of one stream's wearer."""


class _Options(LinkOptions, frozen=True, kw_only=True):
    type: str = ""


class MqttOutput:
    """`?stream=ID` sends that stream's events alone, and `?type=a,b` those of some types."""

    def __init__(
        self,
        url: SourceUrl,
        for_home_assistant: ForHomeAssistant | None,
        may_publish: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        if url.path.strip("/"):
            raise url.error(f"an output takes no topic; events go to {topics.events('STREAM')}")
        options = url.options(_Options)
        self._link, self._only = BrokerLink(url, options), options.stream
        self.wanted = filter_of(options.stream, options.type)
        home, self._may_publish = for_home_assistant, may_publish
        self._home = HomeAssistant(home.labels_of, home.store) if home else None
        self._today = home.today if home else None
        self.retains = home is not None
        self._client: Client | None = None
        self._sensors = DailySensors()

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Send]:
        """Be `online` for the length of a `with` block. After a crash the broker says `offline`."""
        offline, home = Outgoing(topics.STATUS, "offline", retain=True), self._home
        async with self._link.client(will=offline) as client:
            self._client, self._sensors = client, DailySensors()
            # Each connection counts afresh, since events were missed while there was none.
            today = self._today(self._only) if self._today else None
            occurrences = Occurrences()

            async def send(events: list[Numbered]) -> None:
                messages: list[Outgoing] = []
                if today:
                    today.note(events)
                for event in filter(self.wanted.sees, events):
                    if self.wanted.passes(event):
                        messages += _messages(event, occurrences)
                    if home and event.type != "bout":
                        messages += await home.messages(event)
                if self._may_publish:
                    await self._may_publish()
                await client.publish(messages)

            await client.publish(await home.afresh() if home else ())
            await client.deliver(Outgoing(topics.STATUS, "online", retain=True))
            jobs = [client.until_lost(), _publish_days(today, self._sensors, client)]
            if home:
                jobs.append(home.keep_releasing(client.publish))
            async with in_background(*jobs):
                yield send
            await client.publish(home.farewell() if home else ())
            await client.deliver(offline)

    async def erase(self, wearer: str, streams: Sequence[str]) -> None:
        """Clear what the broker retains of a wearer and their streams."""
        if not (self._home and self._client):
            return
        self._home.forget(streams)  # or it would blank their states, which brings those back
        await self._client.unsubscribe([topics.STATUS])  # to wait for what was published before
        async with self._link.client() as client:
            await clear_retained(client, wearer, [s for s in streams if s == as_stream_id(s)])
        self._home.forget(streams)
        self._sensors.removal(wearer)


def _messages(event: Numbered, occurrences: Occurrences) -> Iterator[Outgoing]:
    yield Outgoing(topics.events(event.stream), event.json)
    for label, what in occurrences.of(event):
        yield Outgoing(topics.label(event.stream, escaped(label)), what)


async def _publish_days(today: Today | None, sensors: DailySensors, client: Client) -> None:
    if today is None:
        return
    with today.listening():
        async for wearer, totals in today.changes():
            if totals:
                await client.publish(sensors.messages(wearer, totals, today.models_of(wearer)))
            else:
                await client.publish(sensors.removal(wearer))
