"""Writes a long, made-up history quickly."""

import contextlib
import sqlite3
from pathlib import Path

from harken.storage.database import MIGRATIONS

FIRST_S, EVENTS_A_SECOND = 1_797_850_000, 10
_FILL = f"""
WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < ?)
INSERT INTO events SELECT id, 'gesture', 'w' || (id % 10), 'moves', at_s - 2, at_s,
    printf('%160d', id), 'w' || (id % 10), at_s
FROM (SELECT id, {FIRST_S} + 1.0 * id / {EVENTS_A_SECOND} AS at_s FROM n)
"""


def fill(path: Path, events: int) -> None:
    """Write a database of the first format, with ten events for each second."""
    with contextlib.closing(sqlite3.connect(path)) as writer:
        writer.executescript(f"PRAGMA journal_mode = OFF; {MIGRATIONS[0]}; PRAGMA user_version = 1")
        with writer:
            writer.execute(_FILL, (events,))
            writer.execute("UPDATE event_ids SET reserved = ?", (events,))
