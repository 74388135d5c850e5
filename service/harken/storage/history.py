"""The history: numbers the events, stores them, finds them again, and forgets the old ones."""

import asyncio
import contextlib
import json
import math
import sqlite3
import time
from collections.abc import Sequence
from typing import Any

import msgspec

from harken.errors import ServiceError
from harken.events import QUARTER_S, Fields, Filter, NewEvent, Numbered
from harken.older_releases import whole_event
from harken.status import HistoryView
from harken.storage.database import CHUNK_BITS, Database

_IDS_AHEAD = 1_000_000
"""Ids are reserved on disk this far ahead, so that neither a power cut nor a spell with history
off can make one come twice. A clean stop gives the rest back."""

READER_PATIENCE_S = 5.0
"""An erasure waits so long for a reader that keeps the erased events in the log of writes."""

_COLUMNS = Numbered._fields.index("wearer") + 1
"""A row of `events` is so many members of an event, and the time at which it was stored."""
_FORGET_AT_ONCE = 500
_MOST_ENDS = 50_000
_UNDER_WAY = "INSERT OR IGNORE INTO under_way VALUES (?, ?, ?, ?)"
_ENDED = "DELETE FROM under_way WHERE (stream, type, model, wearer) = (?, ?, ?, ?)"
_HIGHEST_ID = "SELECT max(reserved, coalesce((SELECT max(id) FROM events), 0)) FROM event_ids"
_CHUNKS_BETWEEN = f"""
    WITH RECURSIVE chunks(n) AS (
        SELECT (SELECT min(id) FROM events WHERE id > ?) >> {CHUNK_BITS} UNION ALL
        SELECT (SELECT min(id) FROM events WHERE id >= (n + 1) << {CHUNK_BITS}) >> {CHUNK_BITS}
        FROM chunks WHERE n NOT NULL
    )
    SELECT n FROM chunks
    WHERE EXISTS (SELECT 1 FROM events WHERE id >> {CHUNK_BITS} = n AND end_s >= ?)
    AND EXISTS (SELECT 1 FROM events WHERE id >> {CHUNK_BITS} = n AND start_s <= ?)
    ORDER BY n
"""
_USED_BYTES = (
    "SELECT (page_count - freelist_count) * page_size "
    "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
)


class SqliteHistory:
    """The `History` of a single daemon."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.unstored = 0
        self._ends: list[Numbered] = []
        """The final events that wait to be stored, without which activities would stay open."""
        marked, stored = database.id_mark.read(), 0
        with contextlib.suppress(ServiceError):
            ((stored,),) = database.read(_HIGHEST_ID)
        self.last_id, self._reserved = max(marked or 0, stored), 0
        if marked is None or database.fault or database.damage:
            # Ids that were not noted may have been used, but none that is as high as this.
            self.last_id = max(self.last_id, int(time.time() * 1000))
        self._reserve(self.last_id + _IDS_AHEAD)

    @property
    def fault(self) -> str | None:
        """Why history is off, if it is."""
        return self._database.fault

    @property
    def warnings(self) -> list[str]:
        """Whether history is off, and whether any of it is lost."""
        off = self.fault and f"history is off: {self.fault}"
        return [text for text in (off, self._database.damage) if text]

    async def view(self) -> HistoryView:
        return HistoryView(
            state="off" if self.fault else "on",
            error=self.fault,
            last_id=self.last_id,
            unstored=self.unstored,
        )

    def append(self, events: Sequence[NewEvent]) -> list[Numbered]:
        """Give events their ids, and commit them."""
        numbered = [Numbered.of(*pair) for pair in enumerate(events, start=self.last_id + 1)]
        self.last_id += len(numbered)
        if self._reserved - self.last_id < _IDS_AHEAD / 2:
            self._reserve(self.last_id + _IDS_AHEAD)
        if not self._store(numbered):
            self.unstored += len(numbered)
            self._ends += [event for event in numbered if event.final]
            del self._ends[_MOST_ENDS:]  # it is the first that end what is stored
        return numbered

    def store_ends(self) -> None:
        """Try again to store the final events that went out while history was off."""
        if self._ends:
            self._store([])

    def _store(self, numbered: list[Numbered]) -> bool:
        def insert(writer: sqlite3.Connection) -> None:
            events, now_s = self._ends + numbered, time.time()
            rows = [(*event[:_COLUMNS], now_s) for event in events]
            writer.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
            for event in events:
                if event.final is not None:
                    key = (event.stream, event.type, event.model, event.wearer)
                    writer.execute(_ENDED if event.final else _UNDER_WAY, key)

        if is_stored := self._database.write(insert):
            self._ends.clear()
        return is_stored

    def end_left_open(self) -> list[Numbered]:
        """Give each activity and routine that never ended its final event, as last announced."""
        query = (
            "SELECT wearer, (SELECT json FROM events e INDEXED BY events_by_stream WHERE "
            "(e.stream, e.type, e.model) = (u.stream, u.type, u.model) ORDER BY id DESC LIMIT 1) "
            "FROM under_way u"
        )
        try:
            found = self._database.read(query)
        except ServiceError:
            return []
        ends = []
        for wearer, text in found:
            if text and not (last := json.loads(text))["final"]:
                del last["id"]
                ends.append(NewEvent(wearer, whole_event(last) | {"final": True}))
        numbered = self.append(ends)
        self._database.write(lambda writer: writer.execute("DELETE FROM under_way"))
        return numbered

    async def find(self, wanted: Filter, *, limit: int, after: int = 0) -> list[tuple[int, str]]:
        conditions: dict[str, Any] = {"end_s >= ?": wanted.since_s, "start_s <= ?": wanted.until_s}
        # The plus keeps SQLite off the wearers' index, which is not in the order of ids.
        conditions["+wearer = ?"] = wanted.wearer
        sets = {"stream": wanted.streams, "type": wanted.types, "model": wanted.models}
        tests = {f"{column} IN": names for column, names in sets.items()}
        tests["stream || ' ' || wearer IN"] = frozenset(map(" ".join, wanted.worn))
        tests["+wearer NOT IN"] = wanted.without
        for test, names in tests.items():
            if names:
                listed = msgspec.json.encode(sorted(names)).decode()
                conditions[f"{test} (SELECT value FROM json_each(?))"] = listed
        used = {text: value for text, value in conditions.items() if value is not None}
        where = " AND ".join(["id > ? AND id <= ?", *used])
        query = f"SELECT id, json FROM events WHERE {where} ORDER BY id LIMIT ?"

        def read() -> list[tuple[int, str]]:
            found: list[tuple[int, str]] = []
            for ids in self._ids_between(after, wanted.since_s, wanted.until_s):
                found += self._database.read(query, [*ids, *used.values(), limit - len(found)])
                if len(found) >= limit:
                    break
            return found

        return await asyncio.to_thread(read)

    def _ids_between(
        self, after: int, since_s: float | None, until_s: float | None
    ) -> list[tuple[int, int]]:
        """Return the runs of ids that may hold some times: the id before each, and its last."""
        if since_s is None and until_s is None:
            return [(after, 2**63 - 1)]
        times_s = (
            -math.inf if since_s is None else since_s,
            math.inf if until_s is None else until_s,
        )
        runs: list[tuple[int, int]] = []
        for (chunk,) in self._database.read(_CHUNKS_BETWEEN, (after, *times_s)):
            before, last = (chunk << CHUNK_BITS) - 1, ((chunk + 1) << CHUNK_BITS) - 1
            if runs and runs[-1][1] == before:
                before, _ = runs.pop()
            runs.append((max(before, after), last))
        return runs

    async def labels_of(self, wearer: str, since_s: float, until_s: float) -> list[Fields]:
        query = (
            "SELECT json FROM events WHERE wearer = ? AND end_s BETWEEN ? AND ? "
            "AND type IN ('gesture', 'activity', 'routine') ORDER BY id"
        )

        def read() -> list[Fields]:
            rows = self._database.read(query, (wearer, since_s, until_s))
            return [msgspec.json.decode(text) for (text,) in rows]

        return await asyncio.to_thread(read)

    async def last_heard(self, wearer: str, since_s: float, until_s: float) -> float | None:
        """Return the time of a wearer's last event between two times that shows that they sent."""
        query = (
            "SELECT end_s FROM events WHERE wearer = ?1 AND end_s BETWEEN ?2 AND ?3 "
            "AND json_extract(json, '$.state') IS NOT 'gone' "
            # A stream can fall silent for someone who was given it after its last sample.
            "AND EXISTS (SELECT 1 FROM events WHERE wearer = ?1 "
            "AND coalesce(json_extract(json, '$.state'), 'live') = 'live') "
            "ORDER BY end_s DESC LIMIT 1"
        )
        rows = await asyncio.to_thread(self._database.read, query, (wearer, since_s, until_s))
        return float(rows[0][0]) if rows else None

    async def quarters_of(self, wearer: str) -> list[float]:
        query = (
            "SELECT end_s FROM events WHERE wearer = ? AND end_s >= ? "
            "AND type IN ('gesture', 'activity', 'routine') ORDER BY end_s LIMIT 1"
        )

        def read() -> list[float]:
            found, next_s = [], 0.0
            while rows := self._database.read(query, (wearer, next_s)):
                found.append(rows[0][0] // QUARTER_S * QUARTER_S)
                next_s = max(found[-1] + QUARTER_S, math.nextafter(rows[0][0], math.inf))
            return found

        return await asyncio.to_thread(read)

    async def has_events(self, wearer: str) -> bool:
        query = "SELECT 1 FROM events WHERE wearer = ? LIMIT 1"
        return bool(await asyncio.to_thread(self._database.read, query, (wearer,)))

    async def wearers(self) -> list[str]:
        # From each name straight to the next: DISTINCT would read the whole index.
        query = (
            "WITH RECURSIVE found(name) AS (SELECT min(wearer) FROM events UNION ALL "
            "SELECT (SELECT min(wearer) FROM events WHERE wearer > name) FROM found "
            "WHERE name NOT NULL) SELECT name FROM found WHERE name NOT NULL"
        )
        return [name for (name,) in await asyncio.to_thread(self._database.read, query)]

    async def erase(self, wearer: str) -> int:
        """Delete a wearer's events, also from the log of writes, and return how many there were."""
        query = "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE wearer = ? LIMIT ?)"
        counts: list[int] = []
        self._ends = [event for event in self._ends if event.wearer != wearer]

        def delete(writer: sqlite3.Connection) -> None:
            counts.append(writer.execute(query, (wearer, _FORGET_AT_ONCE)).rowcount)
            writer.execute("DELETE FROM under_way WHERE wearer = ?", (wearer,))

        while not counts or counts[-1]:
            if not self._database.write(delete):
                raise ServiceError(f"the database cannot be written: {self.fault}")
            await asyncio.sleep(0)
        try:
            await asyncio.to_thread(self._database.erase_from_copies, wearer)
        finally:
            await self._empty_log()
        return sum(counts)

    async def _empty_log(self) -> None:
        until_s = time.monotonic() + READER_PATIENCE_S
        while not self._database.empty_log():
            if time.monotonic() > until_s:
                raise ServiceError(
                    "they are deleted, but cannot be overwritten while another program, "
                    "such as a backup, is reading the database"
                )
            await asyncio.sleep(0.25)

    def forget_before(self, stored_s: float) -> bool:
        """Delete a few old events, so as not to hold up the daemon; return whether more wait."""
        query = (
            "DELETE FROM events WHERE id IN (SELECT id FROM "
            "(SELECT id, stored_s FROM events ORDER BY id LIMIT ?) WHERE stored_s < ?)"
        )
        counts = [0]
        self._database.write(
            lambda writer: counts.append(
                writer.execute(query, (_FORGET_AT_ONCE, stored_s)).rowcount
            )
        )
        return counts[-1] == _FORGET_AT_ONCE

    def forget_beyond(self, most_bytes: int) -> bool:
        """Delete a few old events if history is too large; return whether more may wait."""
        used = [0]
        self._database.write(lambda writer: used.extend(writer.execute(_USED_BYTES).fetchone()))
        return used[-1] > most_bytes and self.forget_before(math.inf)

    def close(self) -> None:
        """Give back the ids that were reserved and not used."""
        self.store_ends()
        self._reserve(self.last_id)

    def _reserve(self, up_to: int) -> None:
        update = "UPDATE event_ids SET reserved = ?"
        is_stored = self._database.write(lambda writer: writer.execute(update, (up_to,)), sync=True)
        if self._database.id_mark.write(up_to) or is_stored:
            self._reserved = up_to
