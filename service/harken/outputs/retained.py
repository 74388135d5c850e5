"""Takes an erased wearer's retained messages off a broker."""

import asyncio
from collections.abc import Sequence

from harken.outputs import topics
from harken.outputs.daily_sensors import device_of
from harken_drivers.errors import SourceError
from harken_drivers.mqtt.client import Client
from harken_drivers.mqtt.packets import Outgoing

ECHO_S = 5.0
_PROBES = {
    topics.state("harken", "probe"): "harken/state/#",
    f"{topics.HOME_ASSISTANT}/harken/probe": f"{topics.HOME_ASSISTANT}/#",
}
"""A topic in each tree that harken retains messages in."""


async def clear_retained(client: Client, wearer: str, streams: Sequence[str]) -> None:
    """Clear all that the broker holds of a wearer's day and streams, also from earlier runs."""
    day = device_of(wearer)
    for device in dict.fromkeys([day, *streams]):
        filters = [topics.state(device, "#"), f"{topics.HOME_ASSISTANT}/+/harken_{device}/#"]
        for topic in await client.retained(filters):
            # A stream can have the name of a wearer who does not wear it.
            is_theirs = device == day if _is_of_a_day(topic) else device in streams
            if is_theirs:
                await client.deliver(Outgoing(topic, b"", retain=True))
    await _require_access(client)


async def _require_access(client: Client) -> None:
    """A broker may accept what its rules forbid, and do nothing. Only an echo tells."""
    unheard = dict(_PROBES)
    for topic in _PROBES:
        await client.subscribe([topic])
        await client.deliver(Outgoing(topic, b""))
    try:
        async with asyncio.timeout(ECHO_S):
            while unheard:
                if not client.backlog:
                    await client.wait(ECHO_S)
                for heard, _ in client.backlog.take(client.backlog.urgent, 1):
                    unheard.pop(heard.decode(errors="replace"), None)
    except TimeoutError:
        raise SourceError(
            f"its rules must let harken both read and write {' and '.join(unheard.values())}"
        ) from None


def _is_of_a_day(topic: str) -> bool:
    part = "".join(topic.split("/")[3:4])
    return part == "today" or part.startswith("today_")
