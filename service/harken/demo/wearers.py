"""The demo's wearers: recordings that are sent as a device would send them."""

import asyncio
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harken_drivers import Recording, read_recordings
from harken_drivers.mqtt.link import BrokerLink
from harken_drivers.mqtt.packets import Outgoing
from harken_drivers.payloads.messages import SAMPLES_TOPIC, write_samples
from harken_drivers.recordings import LabelSpan
from harken_drivers.recordings.source import paced
from harken_drivers.simulators.playback import Playback
from harken_drivers.urls import SourceUrl
from harken_models.interface import UNKNOWN

RECORDINGS_FOLDER = Path(__file__).parent / "recordings"

Announce = Callable[[str, str], None]
"""Told a stream, and the true label of what its wearer is starting."""

_HEAD_START_S = 6.0
"""A watch has so much of its first set waiting, as if it had begun while harken was starting."""

_REST_S = 2.0
_XBUS_REST_S = 8.0
"""Longer, since here no gap in the samples ends the activity."""

_STEP_S = 0.02
_MADE_UP_S = 60.0


@dataclass(frozen=True)
class Wearer:
    """One person's sets of exercises, in the order in which they are played."""

    stream: str
    sets: list[Recording]


def load_wearers() -> list[Wearer]:
    """Return a watch for each person, and last an Xbus that plays two of the first one's sets.

    A watch has its briskest set first, so that a label comes soon.
    """
    by_subject = itertools.groupby(read_recordings(RECORDINGS_FOLDER), lambda r: r.subject)
    watches = [
        Wearer(f"watch-{subject}", sorted(sets, key=lambda recording: recording.duration_s))
        for subject, sets in by_subject
    ]
    first = watches[0]
    on_xbus = Wearer(f"xbus-{first.sets[0].subject}", first.sets[1::-1])
    return [replace(w, sets=[*w.sets, _made_up(w.sets[0])]) for w in (*watches, on_xbus)]


def _made_up(like: Recording) -> Recording:
    """Return a twisting of the wrist, which is like none of the exercises."""
    times = np.arange(0, _MADE_UP_S, _STEP_S)
    turns = 2 * np.pi * times / 1.2
    roll = 0.9 * np.sin(turns) + 0.2 * np.sin(2 * turns)
    sway = np.cos(turns)
    acc = [3 * np.sin(2 * turns), 9.81 * np.sin(roll) + 2 * sway, 9.81 * np.cos(roll)]
    gyro = [np.gradient(roll, _STEP_S), 0.8 * np.cos(2 * turns), 0.5 * sway]
    values = np.column_stack(acc + gyro) + np.random.default_rng(0).normal(0, 0.1, (len(times), 6))
    labels = (LabelSpan(0, _MADE_UP_S, UNKNOWN),)
    return replace(like, times=times, values=values.astype(np.float32), labels=labels)


def in_one_recording(wearer: Wearer) -> Recording:
    """Join a wearer's sets, holding the last pose of each while they rest."""
    times, values, labels, start_s = [], [], list[LabelSpan](), 0.0
    for recording in wearer.sets:
        moved = recording.starting_at(start_s)
        rest = np.arange(1, round(_XBUS_REST_S / _STEP_S)) * _STEP_S
        times += [moved.times, moved.times[-1] + rest]
        values += [moved.values, np.repeat(moved.values[-1:], len(rest), axis=0)]
        labels += moved.labels
        start_s = float(times[-1][-1]) + _STEP_S
    return replace(
        wearer.sets[0],
        times=np.concatenate(times),
        values=np.concatenate(values),
        labels=tuple(labels),
    )


async def follow(playback: Playback, stream: str, announce: Announce) -> None:
    """Announce each set that a simulator starts to play, for ever."""
    recording, announced = playback.recording, None
    while True:
        now_s = playback.played_s % recording.duration_s
        label = next((s.label for s in recording.labels if s.start_s <= now_s < s.end_s), None)
        if label and label != announced:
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
