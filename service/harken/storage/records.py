"""Small records of one kind: a JSON file each in the blob store, and all of them in memory."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from harken.errors import LimitError, NotFoundError, ServiceError
from harken.storage.blob_store import BlobStore, key_part
from harken.system.tasks import uninterrupted

_log = logging.getLogger(__name__)


class Record(BaseModel):
    """A record is never changed, only replaced."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    id: str


_R = TypeVar("_R", bound=Record)


class Records(Generic[_R]):
    """A write that has begun ends, in storage and in memory, even if its caller is cancelled.

    Whatever depends on what is stored already goes through `update`. Each of `listeners` is told
    the id of a record that has come, changed or gone.
    """

    def __init__(self, blobs: BlobStore, folder: str, kind: type[_R], *, most: int) -> None:
        self._blobs, self.folder, self._kind, self._most = blobs, folder, kind, most
        self._by_key: dict[str, _R] = {}
        self._unstored: set[str] = set()
        self._writing = asyncio.Lock()
        self.listeners: list[Callable[[str], None]] = []
        blobs.listeners.append(self.refresh)

    def __iter__(self) -> Iterator[_R]:
        return iter(list(self._by_key.values()))

    def __getitem__(self, record_id: str) -> _R:
        if record := self.get(record_id):
            return record
        raise self._not_found(record_id)

    def get(self, record_id: str) -> _R | None:
        """Return a record, if there is one."""
        return self._by_key.get(self._key(record_id))

    async def load(self) -> None:
        """Read all the records."""
        for key in {*self._by_key, *await self._blobs.keys(self.folder)}:
            try:
                await self.refresh(key)
            except ServiceError as error:
                _log.warning("A record is left out: %s", error)
                self._blobs.damaged.add(key)

    async def refresh(self, key: str) -> None:
        """Read a record again, since someone else may have changed it."""
        if key.startswith(f"{self.folder}/") and key.endswith(".json"):
            async with self._writing:
                text = await self._blobs.get(key)
                try:
                    self._keep(key, None if text is None else self._kind.model_validate_json(text))
                except ValidationError:
                    _log.warning("%s is damaged, and is left out", key)
                    self._blobs.damaged.add(key)

    async def put(self, record: _R) -> _R:
        """Store a record in place of any that has its id, and only then let it be seen."""
        async with self._writing:
            self.require_room(record.id)
            await uninterrupted(self._put(record))
        return record

    async def update(self, record_id: str, change: Callable[[_R | None], _R]) -> _R:
        """Store what `change` makes of a record, or of None, with no other write between.

        `change` may raise, to leave things as they are. In a cluster it may be called again.
        """
        async with self._writing:
            self.require_room(record_id)
            return await uninterrupted(self._update(record_id, change))

    async def change(self, record_id: str, **fields: object) -> _R:
        """Change some fields of a record. One that has been deleted does not come back."""

        def changed(before: _R | None) -> _R:
            if before is None:
                raise self._not_found(record_id)
            return before.model_copy(update=fields)

        return await self.update(self[record_id].id, changed)

    def show(self, record: _R) -> None:
        """Let a record be seen at once. `store` must follow."""
        self.require_room(record.id)
        self._unstored.add(record.id)
        self._keep(self._key(record.id), record)

    async def store(self, record_id: str) -> None:
        """Store a record as it is now seen, unless it has been deleted."""
        async with self._writing:
            if record := self.get(record_id):
                await uninterrupted(self._blobs.put(self._key(record_id), _json(record)))
            if self.get(record_id) is record:
                self._unstored.discard(record_id)

    async def delete(self, record_id: str) -> None:
        """Remove a record, if there is one."""
        async with self._writing:
            await uninterrupted(self._delete(record_id))

    async def delete_where(self, is_chosen: Callable[[_R], object]) -> None:
        """Remove some of the records."""
        for record in filter(is_chosen, self):
            await self.delete(record.id)

    def require_room(self, record_id: str) -> None:
        """Refuse a record that would be one too many."""
        if len(self._by_key) >= self._most and not self.get(record_id):
            raise LimitError(f"there are {self._most} {self.folder}, which is the most")

    async def _put(self, record: _R) -> None:
        await self._blobs.put(self._key(record.id), _json(record))
        self._keep(self._key(record.id), record)

    async def _update(self, record_id: str, change: Callable[[_R | None], _R]) -> _R:
        made: list[_R] = []

        def changed(text: bytes | None) -> bytes:
            before = None
            if record_id in self._unstored:
                before = self.get(record_id)
            elif text is not None:
                with contextlib.suppress(ValidationError):  # a damaged one is left out
                    before = self._kind.model_validate_json(text)
            made.append(change(before))
            return _json(made[-1])

        await self._blobs.update(self._key(record_id), changed)
        self._keep(self._key(record_id), made[-1])
        return made[-1]

    async def _delete(self, record_id: str) -> None:
        await self._blobs.delete(self._key(record_id))
        self._unstored.discard(record_id)
        self._keep(self._key(record_id), None)

    def _not_found(self, record_id: str) -> NotFoundError:
        return NotFoundError(f"{record_id[:80]!r} is not among the {self.folder}")

    def _key(self, record_id: str) -> str:
        return f"{self.folder}/{key_part(record_id)}.json"

    def _keep(self, key: str, record: _R | None) -> None:
        self._blobs.damaged.discard(key)
        before = self._by_key.get(key)
        if record:
            self._by_key[key] = record
        else:
            self._by_key.pop(key, None)
        if before != record and (changed := record or before):
            for listener in self.listeners:
                listener(changed.id)


def _json(record: Record) -> bytes:
    return record.model_dump_json(exclude_unset=True).encode()
