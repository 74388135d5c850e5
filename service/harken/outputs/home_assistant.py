"""Home Assistant's MQTT discovery: a stream is a device, with sensors and triggers."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import Any

from harken import __version__
from harken.events import Fields, Numbered
from harken.outputs import topics
from harken.streams.store import StreamStore
from harken.streams.view import StreamView
from harken_drivers.ble import myo
from harken_drivers.ble.make import BleOptions
from harken_drivers.block import as_stream_id
from harken_drivers.mqtt.packets import Outgoing
from harken_drivers.urls import SourceUrl
from harken_models.interface import UNKNOWN

LabelsOf = Callable[[str], Awaitable[dict[tuple[str, str], Sequence[str]] | None]]
"""Gives the labels that a stream can get, by type of event and model; None unless it is live."""

_SUBSCRIBE_S = 2.0
"""Home Assistant subscribes to an entity's topic a moment after it has read its configuration."""
_RELEASE_EVERY_S = 0.2
_NOTHING = "idle"
_UNKNOWN = "unknown movement"
"""Home Assistant has its own meaning for `unknown`."""


def gestures_of_device(stream: StreamView) -> dict[tuple[str, str], Sequence[str]]:
    """Return the gestures that a stream's device recognises itself, which no model lists."""
    if not (stream.source or "").startswith(("myo:", "ble:")) or "acc_x" not in stream.channels:
        return {}
    if SourceUrl(stream.source or "").options(BleOptions).poses:
        return {("gesture", "myo"): list(myo.POSES.values())}
    return {}


class HomeAssistant:
    """Turns events into messages. An entity is announced again when its labels change."""

    def __init__(self, labels_of: LabelsOf, store: StreamStore) -> None:
        self._labels_of, self._store = labels_of, store
        self._retained: dict[str, dict[str, str]] = {}
        """By stream and topic: whose activity the broker retains there."""
        self._changed: set[str] = set()
        store.records.listeners.append(self._changed.add)
        self._announced: dict[str, dict[tuple[str, str], set[str]]] = {}
        self._held: dict[str, tuple[float, list[Outgoing]]] = {}
        """By stream: when a new entity was announced, and the gestures that wait for it."""

    async def messages(self, event: Numbered) -> list[Outgoing]:
        """Return what to publish for an event."""
        fields, stream = json.loads(event.json), event.stream
        if event.type == "discovery" or (event.type, event.label) == ("gesture", UNKNOWN):
            return []
        if fields.get("state", "live") != "live":
            self._announced.pop(stream, None)
            return [*self._release(stream), _availability(stream, "offline")]

        entity, found = (event.type, event.model or ""), list[Outgoing]()
        if event.final is not None:
            self._retained.setdefault(stream, {})[_topic(stream, *entity)] = event.wearer
        if event.final:  # perhaps since its stream has changed hands
            self._changed.add(stream)
        known = self._announced.get(stream)
        if known is None or (event.model and fields["label"] not in known.get(entity, ())):
            if (listed := await self._labels_of(stream)) is None:  # as after a crash
                offline = _availability(stream, "offline")
                return [offline, _state(fields)] if event.model else [offline]
            labels = {key: set(own) for key, own in listed.items()}
            if event.model:  # the label may be of a model that has just been replaced
                labels.setdefault(entity, set((known or {}).get(entity, ()))).add(fields["label"])
            found += self._announce(stream, labels)
            if event.type == "gesture":
                self._held.setdefault(stream, (time.monotonic(), []))
        if event.type == "gesture" and stream in self._held:
            # A gesture is not retained, so one that came with its configuration would be lost.
            self._held[stream][1].append(_state(fields))
            return found
        return [*found, _state(fields)] if event.model else found

    async def keep_releasing(self, publish: Callable[[list[Outgoing]], Awaitable[None]]) -> None:
        """Publish the gestures that have waited long enough for a new entity."""
        while True:
            await asyncio.sleep(_RELEASE_EVERY_S)
            settled_s = time.monotonic() - _SUBSCRIBE_S
            due = [stream for stream, (at_s, _) in self._held.items() if at_s <= settled_s]
            if due:
                await publish([message for stream in due for message in self._release(stream)])
            while self._changed:
                await publish(self._without_earlier_wearers(self._changed.pop()))

    def _without_earlier_wearers(self, stream: str) -> list[Outgoing]:
        """Blank the counts that the broker retains of whoever wore a stream before."""
        retained, wearer = self._retained.get(stream, {}), self._store.wearer_of(stream)
        stale = [topic for topic, whose in retained.items() if whose != wearer]
        for topic in stale:
            del retained[topic]
        return [_retained(topic, json.dumps({"label": _NOTHING})) for topic in stale]

    def _release(self, stream: str) -> list[Outgoing]:
        return self._held.pop(stream, (0, []))[1]

    async def afresh(self) -> list[Outgoing]:
        """Return what to publish on reconnecting: events were missed, and the broker may be new."""
        found, streams = self.farewell(), list(self._announced)
        self._announced.clear()
        self._held.clear()
        for stream in streams:
            if listed := await self._labels_of(stream):
                found += self._announce(stream, {key: set(own) for key, own in listed.items()})
        return found

    def forget(self, streams: Sequence[str]) -> None:
        """Announce some streams anew if they are heard again, as the broker has dropped them."""
        for stream in streams:
            self._announced.pop(stream, None)
            self._held.pop(stream, None)
            self._retained.pop(stream, None)

    def farewell(self) -> list[Outgoing]:
        """Return what to publish on stopping."""
        return [_availability(stream, "offline") for stream in self._announced]

    def _announce(self, stream: str, labels: dict[tuple[str, str], set[str]]) -> Iterator[Outgoing]:
        known = self._announced.setdefault(stream, {})
        for (kind, model), own in labels.items():
            before, known[kind, model] = known.get((kind, model)), own | {UNKNOWN}
            if before != known[kind, model]:
                yield _config(stream, kind, model, sorted(own - {UNKNOWN}))
            if before is None and kind != "gesture":
                yield _retained(_topic(stream, kind, model), json.dumps({"label": _NOTHING}))
        yield _availability(stream, "online")


def state_of(label: str | None) -> str:
    """Return what a sensor shows for the label of what goes on, if anything does."""
    if label is None:
        return _NOTHING
    return _UNKNOWN if label == UNKNOWN else label


def _retained(topic: str, payload: str) -> Outgoing:
    return Outgoing(topic, payload, retain=True)


def _availability(stream: str, word: str) -> Outgoing:
    return _retained(topics.state(stream, "availability"), word)


def _topic(stream: str, kind: str, model: str) -> str:
    return topics.state(stream, f"{as_stream_id(model)}/{kind}")


def _config(stream: str, kind: str, model: str, labels: list[str]) -> Outgoing:
    topic = _topic(stream, kind, model)
    config: dict[str, Any] = {
        "name": f"{model} {kind}",
        "unique_id": topic,
        "state_topic": topic,
        "device": {"identifiers": [f"harken_{stream}"], "name": stream},
        "origin": {"name": "harken", "sw_version": __version__},
    }
    if kind == "gesture":
        # It is always available: on coming back, an entity fires its last event's triggers again.
        config["event_types"] = labels
    else:
        config |= {
            "availability": [
                {"topic": topics.STATUS},
                {"topic": topics.state(stream, "availability")},
            ],
            "availability_mode": "all",
            "device_class": "enum",
            "options": list(dict.fromkeys([*labels, _UNKNOWN, _NOTHING])),
            "value_template": "{{ value_json.label }}",
            "json_attributes_topic": topic,
        }
    component = "event" if kind == "gesture" else "sensor"
    place = f"{component}/harken_{stream}/{as_stream_id(model)}_{kind}"
    return _retained(f"{topics.HOME_ASSISTANT}/{place}/config", json.dumps(config))


def _state(event: Fields) -> Outgoing:
    topic, label = _topic(event["stream"], event["type"], event["model"]), event["label"]
    if event["type"] == "gesture":
        payload = {"event_type": label, "confidence": event["confidence"]}
        return Outgoing(topic, json.dumps(payload))
    label = state_of(None if event["final"] else label)
    state = {"label": label, "confidence": event["confidence"], "count": event["count"]}
    if event["type"] == "activity":
        state["steps"] = event.get("steps")
    return _retained(topic, json.dumps(state))
