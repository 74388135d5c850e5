"""Keeps each wearer's totals of today up to date, as their events come."""

import asyncio
import contextlib
import json
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from typing import NamedTuple

from harken.backend import History
from harken.bouts.opinions import opinions_in
from harken.bouts.sets import uncorrected
from harken.bouts.settling import Bout, bouts_from
from harken.errors import ServiceError
from harken.events import Fields, Numbered
from harken.storage.model_store import ModelStore
from harken.streams.store import StreamStore
from harken.wearers.day import Day
from harken.wearers.timeline import bouts_by_model
from harken_models import Model

_TICK_S = 1.0
_LONGEST_DAY_S = 26 * 3600
_MOST_WAITING = 1000
"""An announcement repeats all of its activity so far, so little is lost with an older one."""

_UNSETTLED_S = 90.0


class Figure(NamedTuple):
    """The milliseconds of a label in the bouts, or by one model alone. With no label, the steps."""

    model: str | None
    label: str | None


STEPS = Figure(None, None)


class DaySoFar:
    """A wearer's steps and times, by their bouts, and what they are doing now.

    The figures never fall, which Home Assistant would take for a new day. So a set counts only once
    it has ended, when its label is certain, and corrections are left out. Only the last minutes are
    settled again and again. What lies before them has been added up for good.
    """

    def __init__(self, wearer: str, day: Day) -> None:
        self._wearer = wearer
        self.start_s, self.end_s = day.span_s
        self.figures = Counter[Figure]()
        self.doing: Bout | None = None
        self._events: list[Fields] = []
        self._earlier, self._earlier_until_s = Counter[Figure](), self.start_s
        self._made_s, self._has_missed = time.monotonic(), False

    def add(self, *events: Fields) -> None:
        """Take events. One that has been taken before changes nothing."""
        self._events += events

    def note(self, event: Numbered) -> None:
        """Take a live event, which may tell of a time that has been added up for good."""
        self._has_missed |= self.start_s < event.end_s < self._earlier_until_s
        self.add(json.loads(event.json))

    @property
    def is_stale(self) -> bool:
        """Whether the day should be read again. A long upload would ask for that all the time."""
        return self._has_missed and time.monotonic() - self._made_s > _UNSETTLED_S

    def update(self) -> None:
        """Bring `figures` and `doing` up to date."""
        bouts, latest = self._settled(self.end_s)
        self.figures |= self._earlier + latest
        self.doing = next((bout for bout in bouts if not bout.final), None)
        open_sets_s = [bout.start for bout in bouts if bout.count is not None and not bout.final]
        until_s = min([bouts[-1].end, *open_sets_s]) - _UNSETTLED_S if bouts else self.start_s
        if until_s > self._earlier_until_s + _UNSETTLED_S:
            self._earlier += self._settled(until_s)[1]
            self._earlier_until_s = until_s
        self._events = [e for e in self._events if e["end"] > self._earlier_until_s - _UNSETTLED_S]
        del self._events[:-_MOST_WAITING]

    def _settled(self, until_s: float) -> tuple[list[Bout], Counter[Figure]]:
        span_s, figures = (self._earlier_until_s, until_s), Counter[Figure]()
        opinions = opinions_in(self._events)
        bouts = bouts_from(self._wearer, opinions, uncorrected, span_s)
        for bout in filter(_is_certain, bouts):
            figures[STEPS] += bout.steps or 0
            figures[Figure(None, bout.label)] += _milliseconds(bout)
        for bout in bouts_by_model(self._wearer, opinions, uncorrected, span_s):
            if _is_certain(bout):
                figures[Figure(bout.model, bout.label)] += _milliseconds(bout)
        return bouts, figures


def _is_certain(bout: Bout) -> bool:
    return bout.final or bout.count is None


def _milliseconds(bout: Bout) -> int:
    return round(1000 * (bout.end - bout.start))


class Today:
    """Follows all wearers, or with `only` the wearer of one stream.

    A wearer's history is read at the start and at their midnight. In between, events are added.
    """

    def __init__(
        self,
        history: History,
        store: StreamStore,
        models: ModelStore,
        erasure_listeners: list[Callable[[], None]],
        is_being_erased: Callable[[str], bool],
        only: str | None,
    ) -> None:
        self._history, self._store, self._models = history, store, models
        self._erasure_listeners, self._only = erasure_listeners, only
        self._is_being_erased = is_being_erased
        self._days: dict[str, DaySoFar] = {}
        self._unread: dict[str, deque[Fields]] = {}
        """The wearers whose history is to be read, with the events that have come meanwhile."""
        self._reached: dict[str, DaySoFar] = {}
        """What was said of those before, which their figures must not fall below."""
        self._changed: set[str] = set()
        self._must_list = True

    def models_of(self, wearer: str) -> dict[str, Model]:
        """Return the models that a wearer's streams may run."""
        return self._models.of(wearer)

    def note(self, events: Iterable[Numbered]) -> None:
        """Take live events."""
        for event in (each for each in events if each.type == "activity"):
            wearer = event.wearer
            if wearer in self._days:
                self._days[wearer].note(event)
                self._changed.add(wearer)
            elif self._follows(wearer) and event.end_s > time.time() - _LONGEST_DAY_S:
                self._read_again(wearer)
                self._unread[wearer].append(json.loads(event.json))

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Heed erasures and changes of settings for the length of a `with` block."""
        self._erasure_listeners.append(self._on_erasure)
        self._store.records.listeners.append(self._on_settings)
        self._store.enrolments.records.listeners.append(self._on_new_zone)
        try:
            yield
        finally:
            self._erasure_listeners.remove(self._on_erasure)
            self._store.records.listeners.remove(self._on_settings)
            self._store.enrolments.records.listeners.remove(self._on_new_zone)

    async def changes(self) -> AsyncIterator[tuple[str, DaySoFar | None]]:
        """Yield each wearer whose totals may have changed, for ever; with None once erased."""
        while True:
            # While history cannot be read nothing is said, as a low total would pass for a reset.
            with contextlib.suppress(ServiceError):
                if self._must_list:
                    for wearer in await self._list_wearers():
                        yield wearer, None
                await self._read_some()
            while self._changed:
                if so_far := self._days.get(wearer := self._changed.pop()):
                    so_far.update()
                    yield wearer, so_far
            await asyncio.sleep(_TICK_S)

    async def _list_wearers(self) -> set[str]:
        """Begin again with the wearers who have events, and return those who no longer do."""
        known, self._must_list = {*self._days, *self._unread}, False
        try:
            wearers = set(filter(self._follows, await self._history.wearers()))
        except ServiceError:
            self._must_list = True
            raise
        self._reached.clear()
        for wearer in known:
            self._days.pop(wearer, None)
            self._unread.pop(wearer, None)
        for wearer in wearers:
            self._read_again(wearer)
        return known - wearers

    async def _read_some(self) -> None:
        """Read histories, but only for so long that the other wearers' news is not held up."""
        now_s, until_s = time.time(), time.monotonic() + _TICK_S
        for wearer, so_far in list(self._days.items()):
            if not so_far.start_s <= now_s < so_far.end_s:
                self._read_again(wearer)
            elif so_far.is_stale:
                self._read_again(wearer)
                self._reached[wearer] = so_far
        while self._unread and time.monotonic() < until_s:
            wearer = next(iter(self._unread))
            day = Day.at(time.time(), self._store.timezone_of(wearer))
            so_far = DaySoFar(wearer, day)
            so_far.add(*await self._history.labels_of(wearer, *day.events_span_s))
            await asyncio.to_thread(so_far.update)
            so_far.add(*self._unread.pop(wearer))
            if (before := self._reached.pop(wearer, None)) and before.start_s == so_far.start_s:
                so_far.figures |= before.figures
            self._days[wearer] = so_far
            self._changed.add(wearer)

    def _read_again(self, wearer: str) -> None:
        self._days.pop(wearer, None)
        self._unread.setdefault(wearer, deque(maxlen=_MOST_WAITING))

    def _follows(self, wearer: str) -> bool:
        is_wanted = self._only is None or self._store.wearer_of(self._only) == wearer
        return is_wanted and not self._is_being_erased(wearer)

    def _on_erasure(self) -> None:
        self._must_list = True

    def _on_settings(self, stream: str) -> None:
        self._on_new_zone(self._store.wearer_of(stream))

    def _on_new_zone(self, wearer: str) -> None:
        if wearer in self._days:
            self._read_again(wearer)
