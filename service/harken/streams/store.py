"""The settings that streams were given through the API, which outlast a restart."""

import functools
from collections.abc import Mapping

from harken.storage.blob_store import BlobStore
from harken.storage.enrolments import Enrolments
from harken.storage.records import Record, Records
from harken.streams.muscles import SUFFIX, armband_of
from harken.streams.settings import StreamSettings
from harken_drivers.block import MOST_STREAMS

_MOST = 200_000
_DEFAULTS = StreamSettings()


class _Changes(Record):
    settings: StreamSettings


class StreamStore:
    """Each stream's settings: those of the configuration, with the changes made since."""

    def __init__(self, blobs: BlobStore, configured: Mapping[str, StreamSettings]) -> None:
        self._configured = configured
        self.records = Records(blobs, "streams", _Changes, most=_MOST)
        self._changes, self._by_wearer = 0, (-1, dict[str, list[str]]())
        self.enrolments = Enrolments(blobs)
        self.units_of = functools.lru_cache(MOST_STREAMS)(lambda stream: self.get(stream).units)
        """Gives the units that are set for a stream. It is asked for every message."""
        self.records.listeners.append(self._forget_cached)
        self.records.listeners.append(self._tell_of_its_emg)

    def get(self, stream: str) -> StreamSettings:
        """Return a stream's settings. By default, an armband's EMG has the armband's wearer."""
        configured, changes = self._configured.get(stream, _DEFAULTS), self.records.get(stream)
        own = configured.changed_by(changes.settings) if changes else configured
        if own.wearer or (armband := armband_of(stream)) == stream:
            return own
        wearer = self.get(armband).wearer
        return own.model_copy(update={"wearer": wearer}) if wearer else own

    def wearer_of(self, stream: str) -> str:
        """Return who wears a stream now. An event knows who wore it then."""
        return self.get(stream).wearer_of(stream)

    def streams_of(self, wearer: str) -> list[str]:
        """Return the streams that are a wearer's, whether or not they have been heard."""
        given = [wearer, *self.by_wearer.get(wearer, ())]
        given += [stream + SUFFIX for stream in given if not stream.endswith(SUFFIX)]
        return [stream for stream in dict.fromkeys(given) if self.wearer_of(stream) == wearer]

    @property
    def by_wearer(self) -> Mapping[str, list[str]]:
        """The streams that have any settings, by their wearers. Any thread may ask."""
        changes, found = self._by_wearer
        if changes != self._changes:
            changes, found = self._changes, {}
            for stream in dict.fromkeys([*self._configured, *(each.id for each in self.records)]):
                found.setdefault(self.wearer_of(stream), []).append(stream)
            self._by_wearer = changes, found
        return found

    def timezone_of(self, wearer: str) -> str | None:
        """Return a wearer's own time zone, or else that of any of their streams."""
        enrolment = self.enrolments.records.get(wearer)
        zones = (self.get(stream).timezone for stream in self.streams_of(wearer))
        return (enrolment and enrolment.timezone) or next(filter(None, zones), None)

    async def change(self, stream: str, change: StreamSettings) -> None:
        """Store a change."""

        def changed(before: _Changes | None) -> _Changes:
            settings = before.settings.changed_by(change) if before else change
            return _Changes(id=stream, settings=settings)

        await self.records.update(stream, changed)

    async def erase(self, wearer: str) -> list[str]:
        """Remove the changes to a wearer's streams, and return the streams that had any."""
        changed = [stream for stream in self.streams_of(wearer) if self.records.get(stream)]
        for stream in changed:
            await self.records.delete(stream)
        return changed

    def _tell_of_its_emg(self, stream: str) -> None:
        """That may have changed hands with it."""
        if not stream.endswith(SUFFIX):
            for listener in list(self.records.listeners):
                listener(stream + SUFFIX)

    def _forget_cached(self, _stream: str) -> None:
        self.units_of.cache_clear()
        self._changes += 1
