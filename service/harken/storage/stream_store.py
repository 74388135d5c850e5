"""The settings that streams were given through the API, which outlast a restart."""

import contextlib
from collections.abc import Mapping

from harken.errors import LimitError, ServiceError
from harken.storage.database import Database
from harken.streams.settings import StreamSettings
from harken_drivers.block import MOST_STREAMS

_DEFAULTS = StreamSettings()


class StreamStore:
    """Each stream's settings: those of the configuration, with the changes made since."""

    def __init__(self, database: Database, configured: Mapping[str, StreamSettings]) -> None:
        self._database, self._configured = database, configured
        self._changes: dict[str, StreamSettings] = {}
        with contextlib.suppress(ServiceError):  # the status says that the database is off
            for stream, text in database.read("SELECT stream, json FROM stream_settings"):
                self._changes[stream] = StreamSettings.model_validate_json(text)

    def get(self, stream: str) -> StreamSettings:
        """Return a stream's settings."""
        configured = self._configured.get(stream, _DEFAULTS)
        return configured.changed_by(self._changes.get(stream, _DEFAULTS))

    def change(self, stream: str, change: StreamSettings) -> StreamSettings:
        """Store a change, and return the settings as they now are."""
        if stream not in self._changes and len(self._changes) >= MOST_STREAMS:
            raise LimitError(f"{MOST_STREAMS} streams have settings, which is the most")
        changes = self._changes.get(stream, _DEFAULTS).changed_by(change)
        row = (stream, changes.model_dump_json(exclude_unset=True))
        upsert = "INSERT OR REPLACE INTO stream_settings VALUES (?, ?)"
        if not self._database.write(lambda writer: writer.execute(upsert, row), sync=True):
            raise ServiceError(f"the settings cannot be stored: {self._database.fault}")
        self._changes[stream] = changes
        return self.get(stream)
