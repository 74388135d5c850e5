"""The demo's wearers: recordings that are sent as a device would send them."""

import asyncio
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harken.demo.simulated import STEP_S, twisting, walk
from harken_drivers import Recording, read_recordings
from harken_drivers.mqtt.link import BrokerLink
from harken_drivers.mqtt.packets import Outgoing
from harken_drivers.payloads.messages import SAMPLES_TOPIC, write_samples
from harken_drivers.recordings import LabelSpan
from harken_drivers.recordings.source import paced
from harken_drivers.simulators.playback import Playback
from harken_drivers.urls import SourceUrl

RECORDINGS_FOLDER = Path(__file__).parent / "recordings"
REST = "stationary"

Announce = Callable[[str, str], None]
"""Told a stream, and the true label of what its wearer is starting."""

_HEAD_START_S = 6.0
"""A watch has so much of its first set waiting, as if it had begun while harken was starting."""

_REST_S = 2.0
_XBUS_REST_S = 8.0
"""Longer, since here no gap in the samples ends the activity."""


@dataclass(frozen=True)
class Wearer:
    """One person's recordings, in the order in which they are played."""

    stream: str
    sets: list[Recording]


def load_wearers() -> list[Wearer]:
    """Return a watch for each person, and last an Xbus that walks, and plays one of their sets.

    A watch has its briskest set first, so that a label comes soon. The Xbus's name says that its
    walk is not real, since that name is on every page and in every event.
    """
    by_subject = itertools.groupby(read_recordings(RECORDINGS_FOLDER), lambda r: r.subject)
    watches = [
        Wearer(f"watch-{subject}", sorted(sets, key=lambda recording: recording.duration_s))
        for subject, sets in by_subject
    ]
    walker = Wearer("simulated-walker", [walk(), watches[0].sets[1]])
    return [replace(each, sets=[*each.sets, twisting()]) for each in (*watches, walker)]


def in_one_recording(wearer: Wearer) -> Recording:
    """Join a wearer's sets, holding the last pose of each while they rest."""
    times, values, labels, start_s = [], [], list[LabelSpan](), 0.0
    for recording in wearer.sets:
        moved = recording.starting_at(start_s)
        rest = np.arange(1, round(_XBUS_REST_S / STEP_S)) * STEP_S
        times += [moved.times, moved.times[-1] + rest]
        values += [moved.values, np.repeat(moved.values[-1:], len(rest), axis=0)]
        labels += moved.labels
        start_s = float(times[-1][-1]) + STEP_S
    return replace(
        wearer.sets[0],
        times=np.concatenate(times),
        values=np.concatenate(values),
        labels=tuple(labels),
    )


async def follow(playback: Playback, stream: str, announce: Announce) -> None:
    """Announce each set and each rest that a simulator starts to play, for ever."""
    recording, announced = playback.recording, None
    while True:
        now_s = playback.played_s % recording.duration_s
        label = next((s.label for s in recording.labels if s.start_s <= now_s < s.end_s), REST)
        if label != announced:
            announce(stream, announced := label)
        await asyncio.sleep(0.2)


async def wear_watch(wearer: Wearer, broker: str, announce: Announce) -> None:
    """Publish a wearer's sets over MQTT, in real time, for ever."""
    async with BrokerLink(SourceUrl(broker)).client() as client:
        head_start_s = _HEAD_START_S
        for recording in itertools.cycle(wearer.sets):
            announce(wearer.stream, recording.labels[0].label)
            moved = recording.starting_at(time.time() - head_start_s)
            async for block in paced(moved, speed=1, head_start_s=head_start_s):
                topic = f"{SAMPLES_TOPIC}/{wearer.stream}"
                await client.publish([Outgoing(topic, write_samples(block))])
            head_start_s = 0
            await asyncio.sleep(_REST_S)
