"""The worker: serves the streams that have samples waiting, in slices, the urgent ones first.

A slice cuts the segments of some streams, has them all judged at once, and then runs each stream's
stages. The event loop goes round between slices.
"""

import asyncio
import time
from collections.abc import Callable, Sequence

from harken.events import NewEvent
from harken.streams.recognition import Recognition
from harken.streams.stream import Stream

Emit = Callable[[Sequence[NewEvent]], None]

_CUTTING_S, _MOST_SEGMENTS = 0.0015, 40
"""A slice takes no more streams once it has cut for so long, or so many segments."""

_LONGEST_WAIT_S = 0.005
"""Whoever has kept the worker waiting for so long should yield."""

_HOLD_S = 0.02
"""While more slices follow, events that are not urgent wait so long to share a commit."""

_TURNS_PER_RING = 6
"""One turn takes at most this part of a ring, so that a stream in a hurry cannot hold up others."""


class Worker:
    """It runs on the event loop: a turn is so short that a thread would cost more than it saves."""

    def __init__(self, send: Emit) -> None:
        self._send = send
        self._urgent: dict[Stream, None] = {}  # sets that keep their order
        self._patient: dict[Stream, None] = {}
        self._work = asyncio.Event()
        self._held: list[NewEvent] = []
        self._woken_s = self._held_s = 0.0

    def wake(self, stream: Stream) -> bool:
        """Give a stream a place in the queue, and return whether the caller should now yield.

        Messages that are waiting go in together, so that their events share a commit; but not so
        many that the worker, or anyone else, waits long for the event loop.
        """
        if not self._work.is_set():
            self._work.set()
            self._woken_s = time.perf_counter()
        (self._patient if stream.latency_s else self._urgent)[stream] = None
        return (
            stream.ring.unread > stream.ring.capacity // _TURNS_PER_RING
            or time.perf_counter() > self._woken_s + _LONGEST_WAIT_S
        )

    def emit(self, events: Sequence[NewEvent]) -> None:
        """Send events now, after those that are held, so that each stream's stay in order."""
        events, self._held = [*self._held, *events], []
        if events:
            self._send(events)

    async def run(self) -> None:
        """Work for ever."""
        gathered = 0
        while await self._work.wait():
            if self._urgent and (events := _slice(self._urgent)):
                self.emit(events)
                await asyncio.sleep(0)  # for the listeners to send them on
            if gathered < len(self._patient) < _MOST_SEGMENTS:
                self._woken_s = time.perf_counter()  # more of this tick may be on their way in
            else:
                self._serve_patient()
            gathered = len(self._patient)
            if self._urgent or self._patient:
                await asyncio.sleep(0)
            else:
                self._work.clear()

    def _serve_patient(self) -> None:
        if not self._held:
            self._held_s = time.perf_counter()
        self._held += _slice(self._patient)
        if not self._patient or time.perf_counter() > self._held_s + _HOLD_S:
            self.emit(())


def _slice(waiting: dict[Stream, None]) -> list[NewEvent]:
    served, segments, until_s = list[Stream](), 0, time.perf_counter() + _CUTTING_S
    for stream in waiting:
        segments += stream.cut(stream.ring.capacity // _TURNS_PER_RING)
        served.append(stream)
        if segments >= _MOST_SEGMENTS or time.perf_counter() > until_s:
            break
    if len(served) > 1:
        Recognition.judge_together([stream.recognition for stream in served])
    events: list[NewEvent] = []
    for stream in served:
        events += stream.recognition.conclude()
        del waiting[stream]
        if stream.ring.unread:
            waiting[stream] = None
    return events
