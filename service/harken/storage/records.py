"""Small records of one kind: a JSON file each on the shelf, and all of them in memory."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from harken.errors import LimitError, NotFoundError, ServiceError
from harken.storage.shelf import Shelf, key_part

_log = logging.getLogger(__name__)


class Record(BaseModel):
    """A record is never changed, only replaced."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    id: str


_R = TypeVar("_R", bound=Record)


class Records(Generic[_R]):
    """Each of `listeners` is told the id of a record that has come, changed or gone."""

    def __init__(self, shelf: Shelf, folder: str, kind: type[_R], *, most: int) -> None:
        self._shelf, self.folder, self._kind, self._most = shelf, folder, kind, most
        self._by_key: dict[str, _R] = {}
        self._writing = asyncio.Lock()
        self.listeners: list[Callable[[str], None]] = []
        shelf.listeners.append(self.refresh)

    def __iter__(self) -> Iterator[_R]:
        return iter(list(self._by_key.values()))

    def __getitem__(self, record_id: str) -> _R:
        if record := self.get(record_id):
            return record
        raise NotFoundError(f"{record_id[:80]!r} is not among the {self.folder}")

    def get(self, record_id: str) -> _R | None:
        """Return a record, if there is one."""
        return self._by_key.get(self._key(record_id))

    async def load(self) -> None:
        """Read all the records."""
        for key in {*self._by_key, *await self._shelf.keys(self.folder)}:
            try:
                await self.refresh(key)
            except ServiceError as error:
                _log.warning("A record is left out: %s", error)

    async def refresh(self, key: str) -> None:
        """Read a record again, since someone else may have changed it."""
        if key.startswith(f"{self.folder}/") and key.endswith(".json"):
            async with self._writing:
                text = await self._shelf.get(key)
                try:
                    self._keep(key, None if text is None else self._kind.model_validate_json(text))
                except ValidationError:
                    _log.warning("%s is damaged, and is left out", key)

    async def put(self, record: _R) -> _R:
        """Store a record, and only then let it be seen."""
        self.require_room(record.id)
        async with self._writing:
            await self._shelf.put(self._key(record.id), _json(record))
            self._keep(self._key(record.id), record)
        return record

    def show(self, record: _R) -> None:
        """Let a record be seen at once. `store` must follow."""
        self.require_room(record.id)
        self._keep(self._key(record.id), record)

    async def store(self, record_id: str) -> None:
        """Store a record as it is now seen, unless it has been deleted."""
        async with self._writing:
            if record := self.get(record_id):
                await self._shelf.put(self._key(record_id), _json(record))

    async def delete(self, record_id: str) -> None:
        """Remove a record, if there is one."""
        async with self._writing:
            await self._shelf.delete(self._key(record_id))
            self._keep(self._key(record_id), None)

    def require_room(self, record_id: str) -> None:
        """Refuse a record that would be one too many."""
        if len(self._by_key) >= self._most and not self.get(record_id):
            raise LimitError(f"there are {self._most} {self.folder}, which is the most")

    def _key(self, record_id: str) -> str:
        return f"{self.folder}/{key_part(record_id)}.json"

    def _keep(self, key: str, record: _R | None) -> None:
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
