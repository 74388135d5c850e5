"""The demo's wearers: recordings that are sent as a device would send them."""

import asyncio
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from harken_drivers import Recording, read_recordings
from harken_drivers.recordings.replay import paced
from harken_drivers.urls import SourceUrl
from harken_drivers.watch.broker_link import BrokerLink
from harken_drivers.watch.messages import SAMPLES_TOPIC, write_samples

RECORDINGS_FOLDER = Path(__file__).parent / "recordings"

Announce = Callable[[str, str], None]
"""Told a stream, and the true label of what its wearer is starting."""

_REST_S = 2.0


@dataclass(frozen=True)
class Wearer:
    """One person's sets of exercises, in the order in which they are played."""

    stream: str
    sets: list[Recording]


def load_wearers() -> list[Wearer]:
    """Return a wearer for each person. The briskest set is first, so that a label comes soon."""
    by_subject = itertools.groupby(read_recordings(RECORDINGS_FOLDER), lambda r: r.subject)
    return [
        Wearer(f"watch-{subject}", sorted(sets, key=lambda recording: recording.duration_s))
        for subject, sets in by_subject
    ]


async def wear_watch(wearer: Wearer, broker: str, announce: Announce) -> None:
    """Publish a wearer's sets over MQTT, in real time, for ever."""
    async with BrokerLink(SourceUrl(broker)).client() as client:
        for recording in itertools.cycle(wearer.sets):
            announce(wearer.stream, recording.labels[0].label)
            async for block in paced(recording.starting_at(time.time()), speed=1):
                await client.publish(f"{SAMPLES_TOPIC}/{wearer.stream}", write_samples(block))
            await asyncio.sleep(_REST_S)
