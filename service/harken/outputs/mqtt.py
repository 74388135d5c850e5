"""Events on an MQTT broker."""

import contextlib
from collections.abc import AsyncIterator

import aiomqtt

from harken.events import Numbered
from harken.outputs import topics
from harken.outputs.home_assistant import HomeAssistant, LabelsOf
from harken.outputs.outlet import Send
from harken.system.loop import in_background
from harken_drivers.urls import SourceUrl
from harken_drivers.watch.broker_link import BrokerLink, LinkOptions
from harken_drivers.watch.bulk import BulkWriter
from harken_drivers.watch.packets import Outgoing


class MqttOutput:
    """`?stream=ID` sends that stream's events alone."""

    def __init__(self, url: SourceUrl, for_home_assistant: LabelsOf | None) -> None:
        if url.path.strip("/"):
            raise url.error(f"an output takes no topic; events go to {topics.events('STREAM')}")
        self._link, self._only = BrokerLink(url), url.options(LinkOptions).stream
        self._home = HomeAssistant(for_home_assistant) if for_home_assistant else None

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Send]:
        """Be `online` for the length of a `with` block. After a crash the broker says `offline`."""
        will, home = aiomqtt.Will(topics.STATUS, "offline", qos=1, retain=True), self._home
        async with self._link.client(will=will) as client:
            writer = BulkWriter(client)

            async def send(events: list[Numbered]) -> None:
                messages = []
                for event in (each for each in events if self._only in (None, each.stream)):
                    messages.append(Outgoing(topics.events(event.stream), event.json))
                    messages += await home.messages(event) if home else ()
                await writer.publish(messages)

            async def notice_loss() -> None:
                await anext(client.messages)  # nothing is subscribed, so this can only fail

            await writer.publish(await home.afresh() if home else ())
            await client.publish(topics.STATUS, "online", qos=1, retain=True)
            async with in_background(notice_loss()):
                yield send
            await writer.publish(home.farewell() if home else ())
            await client.publish(topics.STATUS, "offline", qos=1, retain=True)
