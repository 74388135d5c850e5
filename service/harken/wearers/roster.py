"""Who the wearers are: those who were enrolled, and those of whom anything else is stored."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import BaseModel, Field

from harken.backend import History, Streams
from harken.labelling.store import Labellings
from harken.storage.erasures import Erasures
from harken.streams.store import StreamStore
from harken.streams.view import StreamView
from harken.teaching.takes import Takes

_AHEAD_S = 60.0
"""A sensor's clock may be so far ahead. What is dated later does not say when it was heard."""


class WearerView(BaseModel):
    """A wearer."""

    wearer: str = Field(description="Their name.")
    timezone: str | None = Field(description="Where their days begin; null for the daemon's own.")
    streams: list[str] = Field(description="Those that they were given, or that are sending.")
    last_heard: float | None = Field(
        description="When they last sent samples, in Unix time; null if history knows of none."
    )
    enrolled: float | None = Field(description="When they were enrolled; null if they just came.")


@dataclass
class Roster:
    """A wearer who is being erased is no longer on it."""

    history: History
    streams: Streams
    store: StreamStore
    takes: Takes
    labellings: Labellings
    erasures: Erasures

    async def names(self) -> list[str]:
        """Return the wearers who have events, takes, labellings or an enrolment, sorted."""
        found = {*await self.history.wearers(), *(take.wearer for take in self.takes.records)}
        found |= {labelling.wearer for labelling in self.labellings.records}
        found |= {enrolment.id for enrolment in self.store.enrolments.records}
        return sorted(name for name in found if not self.erasures.is_under_way(name))

    async def knows(self, wearer: str) -> bool:
        """Whether there is such a wearer. To have been given a stream is enough."""
        is_set_up = self.store.enrolments.records.get(wearer) or wearer in self.store.by_wearer
        if is_set_up or self.erasures.is_under_way(wearer):
            return bool(is_set_up)
        has_recordings = bool(self.takes.find(wearer) or self.labellings.find(wearer))
        return has_recordings or await self.history.has_events(wearer)

    async def enrol(self, wearer: str, **fields: str | None) -> None:
        """Enrol a wearer, unless they are being erased."""
        with self.erasures.held_off(wearer):
            await self.store.enrolments.enrol(wearer, **fields)

    async def view(self, wearer: str) -> WearerView:
        """Describe a wearer."""
        return (await self.views([wearer]))[0]

    async def views(self, wearers: Sequence[str]) -> list[WearerView]:
        """Describe some wearers."""
        heard, now_s = await self.streams.views(), round(time.time(), 3)
        sending = _sending(heard)
        heard_ids, views = {stream.id for stream in heard}, []
        for wearer in wearers:
            enrolment, given = self.store.enrolments.records.get(wearer), self.store.by_wearer
            last_s: float | None = now_s
            if wearer not in sending:
                last_s = await self.history.last_heard(wearer, 0, now_s + _AHEAD_S)
            streams = [
                stream
                for stream in self.store.streams_of(wearer)
                if stream in heard_ids or stream in given.get(wearer, ())
            ]
            views.append(
                WearerView(
                    wearer=wearer,
                    timezone=self.store.timezone_of(wearer),
                    streams=sorted(streams),
                    last_heard=last_s,
                    enrolled=enrolment.enrolled if enrolment else None,
                )
            )
        return views

    async def has_sent(self, wearer: str, since_s: float, until_s: float) -> bool:
        """Whether a wearer sent samples between two times, even if no model named anything."""
        if await self.history.last_heard(wearer, since_s, until_s):
            return True
        is_now = since_s <= time.time() < until_s
        return is_now and wearer in _sending(await self.streams.views())


def _sending(streams: list[StreamView]) -> set[str]:
    """A stream that has just changed hands is still live, but has no rate until samples come."""
    return {stream.wearer for stream in streams if stream.state == "live" and stream.rate_hz}
