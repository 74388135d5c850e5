"""Events on an MQTT broker."""

import contextlib
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple

import aiomqtt

from harken.events import Numbered
from harken.outputs import topics
from harken.outputs.daily_sensors import DailySensors
from harken.outputs.home_assistant import HomeAssistant, LabelsOf
from harken.outputs.outlet import Send
from harken.system.loop import in_background
from harken.wearers.today import Today
from harken_drivers.urls import SourceUrl
from harken_drivers.watch.broker_link import BrokerLink, LinkOptions
from harken_drivers.watch.bulk import BulkWriter
from harken_drivers.watch.packets import Outgoing


class ForHomeAssistant(NamedTuple):
    """What Home Assistant's entities need besides the events."""

    labels_of: LabelsOf
    today: Callable[[str | None], Today] | None
    """Begins to follow the day of every wearer, or of one stream's wearer."""


class MqttOutput:
    """`?stream=ID` sends that stream's events alone."""

    def __init__(self, url: SourceUrl, for_home_assistant: ForHomeAssistant | None) -> None:
        if url.path.strip("/"):
            raise url.error(f"an output takes no topic; events go to {topics.events('STREAM')}")
        self._link, self._only = BrokerLink(url), url.options(LinkOptions).stream
        self._home = HomeAssistant(for_home_assistant.labels_of) if for_home_assistant else None
        self._today = for_home_assistant.today if for_home_assistant else None

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Send]:
        """Be `online` for the length of a `with` block. After a crash the broker says `offline`."""
        will, home = aiomqtt.Will(topics.STATUS, "offline", qos=1, retain=True), self._home
        async with self._link.client(will=will) as client:
            writer = BulkWriter(client)
            # Each connection counts afresh, since events were missed while there was none.
            today = self._today(self._only) if self._today else None

            async def send(events: list[Numbered]) -> None:
                messages = []
                if today:
                    today.note(events)
                for event in (each for each in events if self._only in (None, each.stream)):
                    messages.append(Outgoing(topics.events(event.stream), event.json))
                    messages += await home.messages(event) if home else ()
                await writer.publish(messages)

            async def notice_loss() -> None:
                await anext(client.messages)  # nothing is subscribed, so this can only fail

            await writer.publish(await home.afresh() if home else ())
            await client.publish(topics.STATUS, "online", qos=1, retain=True)
            async with in_background(notice_loss(), _publish_days(today, writer)):
                yield send
            await writer.publish(home.farewell() if home else ())
            await client.publish(topics.STATUS, "offline", qos=1, retain=True)


async def _publish_days(today: Today | None, writer: BulkWriter) -> None:
    if today is None:
        return
    sensors = DailySensors()
    with today.listening():
        async for wearer, totals in today.changes():
            if totals:
                await writer.publish(sensors.messages(wearer, totals, today.models_of(wearer)))
            else:
                await writer.publish(sensors.removal(wearer))
