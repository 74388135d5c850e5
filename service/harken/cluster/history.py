"""Events in JetStream. An event's id is its number in that stream, so it holds on every node."""

import asyncio
import base64
import contextlib
import time
from typing import NamedTuple

import msgspec

from harken.cluster import reader
from harken.cluster.keyed_queue import KeyedQueue
from harken.cluster.link import EVENTS, ConflictError, Link
from harken.errors import ServiceError
from harken.events import QUARTER_S, Fields, Filter, NewEvent, Numbered
from harken.hub import Hub
from harken.status import HistoryView
from harken.streams.stream import GONE_S
from harken_drivers.block import as_stream_id

_MOST_SUBJECTS = 16
_LAST_EVENTS_S = 5.0
_AHEAD_S = 86_400
"""A search by time misses events whose samples' times were further than this in the future."""

Position = tuple[int, ...]
"""Where in the log of samples an event comes from. A replay gives it the same again."""


class NatsHistory:
    """See `History`."""

    def __init__(self, link: Link) -> None:
        self._link, self._last_id, self._followed = link, 0, 0

    async def follow(self, hub: Hub, after: int) -> None:
        """Hand the hub every event after an id, for ever."""
        self._followed = after
        async for message in reader.follow(self._link, f"{EVENTS}.>", after):
            self._followed = message.number
            self._last_id = max(self._last_id, message.number)
            hub.publish([_numbered(message)])

    async def view(self) -> HistoryView:
        """Say whether NATS answers, and which event is the newest."""
        try:
            self._last_id = await self._link.newest(EVENTS)
        except ServiceError as error:
            return HistoryView(
                state="unreachable", error=str(error), last_id=self._last_id, unstored=0
            )
        return HistoryView(state="on", error=None, last_id=self._last_id, unstored=0)

    async def find(self, wanted: Filter, *, limit: int, after: int = 0) -> list[tuple[int, str]]:
        streams = {as_stream_id(name) for name in wanted.streams}  # no name may be a wildcard
        subjects = [
            _subject(name, wanted.wearer) if wanted.wearer else f"{EVENTS}.{name}.*"
            for name in (streams if 0 < len(streams) <= _MOST_SUBJECTS else "*")
        ]
        found: list[tuple[int, str]] = []
        since_s = wanted.since_s and _stored_since(wanted.since_s)
        messages = reader.scan(self._link, subjects, after, since_s)
        async with contextlib.aclosing(messages):
            async for message in messages:
                if wanted.passes(event := _numbered(message)):
                    found.append((event.id, event.json))
                if len(found) == limit:
                    break
        return found

    async def labels_of(self, wearer: str, since_s: float, until_s: float) -> list[Fields]:
        messages = reader.scan(self._link, [_subject("*", wearer)], since_s=_stored_since(since_s))
        return [
            event | {"id": message.number}
            async for message in messages
            if (event := msgspec.json.decode(message.data))["type"] not in ("stream", "discovery")
            and since_s <= event["end"] <= until_s
        ]

    async def last_heard(self, wearer: str, since_s: float, until_s: float) -> float | None:
        """Return the time of a wearer's last event between two times that shows that they sent."""
        last = await self._link.last(_subject("*", wearer))
        if not (last and last.data):
            return None
        fields = msgspec.json.decode(last.data)
        if fields.get("state", "live") != "live" and not await self._has_ever_sent(wearer):
            return None
        last_s = float(fields.get("time") or fields["end"])
        last_s -= GONE_S if fields.get("state") == "gone" else 0
        if since_s <= last_s <= until_s:  # as nearly always, which saves reading all their events
            return last_s
        messages = reader.scan(self._link, [_subject("*", wearer)], since_s=_stored_since(since_s))
        times_s = [
            event.end_s
            async for message in messages
            if since_s <= (event := _numbered(message)).end_s <= until_s
            and msgspec.json.decode(message.data).get("state") != "gone"
        ]
        return max(times_s, default=None)

    async def _has_ever_sent(self, wearer: str) -> bool:
        """A stream can fall silent for someone who was given it after its last sample."""
        async with contextlib.aclosing(
            reader.scan(self._link, [_subject("*", wearer)])
        ) as messages:
            async for message in messages:
                if msgspec.json.decode(message.data).get("state", "live") == "live":
                    return True
        return False

    async def quarters_of(self, wearer: str) -> list[float]:
        found = {
            event["end"] // QUARTER_S * QUARTER_S
            async for message in reader.scan(self._link, [_subject("*", wearer)])
            if (event := msgspec.json.decode(message.data))["type"] not in ("stream", "discovery")
        }
        return sorted(found)

    async def has_events(self, wearer: str) -> bool:
        return bool(await self._link.counts(_subject("*", wearer)))

    async def wearers(self) -> list[str]:
        return sorted(set(map(_wearer_in, await self._link.counts(f"{EVENTS}.>"))))

    async def erase(self, wearer: str) -> int:
        # Their last events, which end their activities, must first get out to the clients.
        last = await self._link.last(_subject("*", wearer))
        until_s = time.monotonic() + _LAST_EVENTS_S
        while last and self._followed < (last.seq or 0) and time.monotonic() < until_s:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        counts = await self._link.counts(_subject("*", wearer))
        await self._link.purge(_subject("*", wearer))
        return sum(counts.values())


class _Pending(NamedTuple):
    subject: str
    position: Position
    text: bytes


class Publisher:
    """Stores each event once, however many workers compute it.

    An event goes in only straight after the last that its worker knows of, and only if it comes
    from later in the log of samples than that one.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self.queue = KeyedQueue[_Pending](self._store)
        self._lasts: dict[str, tuple[str, int, Position]] = {}

    def put(self, event: NewEvent, position: Position) -> None:
        """Queue an event behind its stream's others."""
        stream, text = event.fields["stream"], msgspec.json.encode(event.fields)
        self.queue.put(stream, _Pending(_subject(stream, event.wearer), position, text))

    def forget(self, stream: str) -> None:
        """Let go of what is known of a stream."""
        self._lasts.pop(stream, None)

    async def _store(self, stream: str, event: _Pending) -> None:
        while True:
            subject, number, position = self._lasts.pop(stream, ("", 0, ()))
            if subject != event.subject:
                number, position = await self._last_on(event.subject)
                if not (number or await self._link.last(self._link.checkpoint_of(stream))):
                    return  # its wearer was erased while this worker was frozen
            if position < event.position:
                position, text = event.position, ".".join(map(str, event.position))
                try:
                    number = await self._link.publish(
                        event.subject, event.text, after=number, Position=text
                    )
                except ConflictError:
                    continue
            self._lasts[stream] = (event.subject, number, position)
            return

    async def _last_on(self, subject: str) -> tuple[int, Position]:
        last = await self._link.last(subject)
        if not (last and last.seq and last.headers):
            return 0, ()
        return last.seq, tuple(map(int, last.headers["Position"].split(".")))


def _stored_since(since_s: float) -> float:
    return max(min(since_s, time.time()) - _AHEAD_S, 1)


def _subject(stream: str, wearer: str) -> str:
    return f"{EVENTS}.{stream}.{base64.urlsafe_b64encode(wearer.encode(errors='replace')).decode()}"


def _wearer_in(subject: str) -> str:
    return base64.urlsafe_b64decode(subject.rpartition(".")[2]).decode()


def _numbered(message: reader.Stored) -> Numbered:
    event = NewEvent(_wearer_in(message.subject), msgspec.json.decode(message.data))
    return Numbered.of(message.number, event)
