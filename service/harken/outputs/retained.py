"""Takes an erased wearer's retained messages off a broker."""

from collections.abc import Sequence

import aiomqtt

from harken.outputs import topics
from harken.outputs.daily_sensors import device_of


async def clear_retained(client: aiomqtt.Client, wearer: str, streams: Sequence[str]) -> None:
    """Clear all that the broker holds of a wearer's day and streams, also from earlier runs."""
    day = device_of(wearer)
    for device in dict.fromkeys([day, *streams]):
        filters = [topics.state(device, "#"), f"{topics.HOME_ASSISTANT}/+/harken_{device}/#"]
        for each in filters:
            await client.subscribe(each)
        # A broker sends what it retains before it answers the next request.
        await client.unsubscribe(filters)
        while len(client.messages):
            message = await anext(client.messages)
            # A stream can have the name of a wearer who does not wear it.
            topic = message.topic.value
            is_theirs = device == day if _is_of_a_day(topic) else device in streams
            if message.retain and is_theirs:
                await client.publish(topic, b"", qos=1, retain=True)


def _is_of_a_day(topic: str) -> bool:
    part = "".join(topic.split("/")[3:4])
    return part == "today" or part.startswith("today_")
