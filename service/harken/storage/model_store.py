"""The models that are loaded, and those in the blob store with their earlier versions."""

import asyncio
import contextlib
import logging
import re
import threading
import weakref
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from harken.errors import NotFoundError, UsageError
from harken.storage.blob_store import BlobStore, key_part
from harken.system.tasks import uninterrupted
from harken_models import Model, ModelError
from harken_models.interface import (
    SUFFIX,
    Lineage,
    decode_warm,
    digest_of,
    find_model_file,
    read_model_file,
    read_provenance,
    ready_names,
    warm_discovery,
)

_log = logging.getLogger(__name__)

NAME = r'[^\x00-\x20\x7f/\\:*?"<>|.][^\x00-\x1f\x7f/\\:*?"<>|]{0,63}'
"""A model is named after its file, so its name is whatever every system allows for one."""
_CURRENT = re.compile(rf"(?:wearers/[^/]+/)?models/([^/]+){re.escape(SUFFIX)}")
_OFF = re.compile(r"(?:wearers/[^/]+/)?models/off/[^/]+\.json")
_OWN = re.compile(
    rf"/(?:(?P<name>[^/]+)|earlier/(?P<earlier>[^/]+)/(?P<version>\d+)){re.escape(SUFFIX)}"
)
_EARLIER_VERSIONS = 10
_EDIT = ContextVar[object]("edit", default=False)
"""The edit that a task is part of. The tasks that it starts are part of it too."""


class Slot(NamedTuple):
    """A model's name and, if it is one wearer's own version, that wearer."""

    name: str
    wearer: str | None = None

    def key(self, folder: str = "", version: int | str | None = None) -> str:
        """Return where its file is: by default that of the current version."""
        stem = self.name if version is None else f"{self.name}/{version}"
        name = f"{folder}/{stem}" if folder else stem
        return f"{_folder_of(self.wearer)}/{name}{SUFFIX}"

    @property
    def off_key(self) -> str:
        """Where there is a file while it is switched off."""
        return f"{_folder_of(self.wearer)}/off/{self.name}.json"


class TaughtFile(NamedTuple):
    """A stored file that a daemon has taught. Only a current version has a `slot`."""

    key: str
    lineage: Lineage
    slot: Slot | None


class ModelStore:
    """A wearer's own version of a model stands in for the shared one, on their streams alone.

    Each of `listeners` is awaited when what is loaded has changed.
    """

    def __init__(self, blobs: BlobStore) -> None:
        self._blobs = blobs
        self._shared: dict[str, Model] = {}
        self._own: dict[str, dict[str, Model]] = {}
        self._off: set[str] = set()
        self._given: dict[str, bytes] = {}
        self._in_use = weakref.WeakValueDictionary[tuple[str, str], Model]()
        self._changing = asyncio.Lock()
        self._editing = asyncio.Lock()
        self._edit: object = None
        self.are_running = False
        """Whether streams may be running them, which compiling in this process would hold up."""
        self.listeners: list[Callable[[], Awaitable[None]]] = []

    def __iter__(self) -> Iterator[tuple[Slot, Model]]:
        groups = [(None, self._shared), *self._own.items()]
        return iter([(Slot(n, wearer), m) for wearer, own in groups for n, m in own.items()])

    def __getitem__(self, slot: Slot) -> Model:
        self.require(slot)
        return self.loaded(slot.wearer)[slot.name]

    def require(self, slot: Slot) -> None:
        """Raise `NotFoundError` unless a model is loaded for the slot."""
        if slot.name not in self.loaded(slot.wearer):
            raise NotFoundError(f"no model {slot.name[:80]!r} is loaded")

    @property
    def editing(self) -> contextlib.AbstractAsyncContextManager[None]:
        """Held from reading a model until what is made of it is stored, and by an erasure.

        It holds across a cluster, and whoever has it may take it again.
        """
        return contextlib.nullcontext() if _EDIT.get() is self._edit else self._new_edit()

    def of(self, wearer: str | None) -> dict[str, Model]:
        """Return the models that a wearer's streams run, by name; with None, the shared ones."""
        models = self.loaded(wearer)
        if not self._off:
            return models
        return {n: m for n, m in models.items() if self.is_on(self.resolve(Slot(n, wearer)))}

    def loaded(self, wearer: str | None) -> dict[str, Model]:
        """Return the same, with those that are switched off."""
        return self._shared | self._own[wearer] if wearer in self._own else self._shared

    def lineage(self, slot: Slot) -> Lineage | None:
        """Return what the model that is loaded for this very slot was taught from."""
        model = (self._own.get(slot.wearer, {}) if slot.wearer else self._shared).get(slot.name)
        return model.provenance.lineage if model else None

    def is_on(self, slot: Slot) -> bool:
        """Whether a model has not been switched off."""
        return slot.off_key not in self._off

    async def switch(self, slot: Slot, *, on: bool) -> None:
        """Have a model run, or not. Either way it stays loaded, and can be taught."""
        async with self.editing, self._changing:
            self.require(slot)
            if self.resolve(slot) != slot:
                raise UsageError(f"{slot.wearer} has no own version of {slot.name} to switch")
            await uninterrupted(self._switch(slot, on=on))
            await self._tell()

    def resolve(self, slot: Slot) -> Slot:
        """Return the slot whose model a wearer runs: their own, or else the shared one."""
        return slot if slot.name in self._own.get(slot.wearer or "", ()) else Slot(slot.name)

    async def load(self, named: list[str] | None) -> None:
        """Load the models named and those made of takes alone; with None, all that are stored."""
        keys = [*await self._blobs.keys("models"), *await self._blobs.keys("wearers")]
        self._off = set(filter(_OFF.fullmatch, keys))
        stored = {key: found[1] for key in keys if (found := _CURRENT.fullmatch(key))}
        # A model that wearers made of their own takes has no shared version.
        only_own = {name for name in stored.values() if Slot(name).key() not in stored}
        of_takes = {key for key in stored if named and await self._is_of_takes_alone(key)}
        wanted = (set(named or ()) & only_own) - set(ready_names())
        wanted |= {stored[key] for key in of_takes} & only_own
        for text in dict.fromkeys(text for text in named or () if text not in wanted):
            model = await self._load_named(text)
            if self._shared.setdefault(model.name, model) is not model:
                raise UsageError(f"two models are named {model.name}; rename one of the files")
        for key in sorted(of_takes):
            if not key.startswith("wearers/") and stored[key] not in self._shared:
                await self.refresh(key)
        wanted |= self._shared.keys()
        for key, name in stored.items():
            if named is None or (
                key.startswith("wearers/") and (name in wanted or key in of_takes)
            ):
                await self.refresh(key)
        for name in sorted(set(stored.values()) - wanted) if named else ():
            _log.warning("The stored model %s is left out; add --model %s to run it", name, name)
        for name in self._shared.keys() - self.of(None).keys():
            _log.warning("The model %s is switched off; `harken models on` runs it", name)

    async def share(self, text: str) -> None:
        """Store the model that `--model` names, unless it, or what it was taught, is stored."""
        model = await self._load_named(text)
        file = self._given.pop(model.digest, None)
        if file and file != await self.stored(Slot(model.name)):
            await self.put(Slot(model.name), file)

    async def version(self, slot: Slot, digest: str) -> Model | None:
        """Return the version with a digest, of a wearer's own model or of the shared one."""
        if model := self._in_use.get((slot.name, digest)):
            return model
        for each in dict.fromkeys([slot, Slot(slot.name)]):
            earlier = (each.key("earlier", n) for n in reversed(await self.earlier(each)))
            for key in (each.key(), *earlier):
                if (file := await self._blobs.get(key)) and digest_of(file) == digest:
                    model = await self.prepared(file, slot.name)
                    return self._in_use.setdefault((slot.name, digest), model)
        return None

    async def refresh(self, key: str) -> None:
        """Load a stored model again, since someone else may have changed it."""
        if _OFF.fullmatch(key):
            async with self._changing:
                self._off = self._off | {key} if await self._blobs.get(key) else self._off - {key}
                await self._tell()
        if not (found := _CURRENT.fullmatch(key)):
            return
        async with self._changing:
            self._blobs.damaged.discard(key)
            if (file := await self._blobs.get(key)) is None:
                for slot in [slot for slot, _ in self if slot.key() == key]:
                    await self._swap(slot, None)
                return
            try:
                model = await self.prepared(file, found[1])
            except ModelError as error:
                _log.warning("A stored model is left out: %s", error)
                self._blobs.damaged.add(key)
                return
            lineage = model.provenance.lineage
            wearer = lineage.wearer if lineage and key.startswith("wearers/") else None
            if Slot(model.name, wearer).key() == key:
                await self._swap(Slot(model.name, wearer), model)

    async def file(self, slot: Slot) -> bytes:
        """Return the file of a loaded model."""
        model = self[slot]
        stored = await self.stored(self.resolve(slot))
        return self._given.get(model.digest) or stored or b""

    async def put(
        self, slot: Slot, file: bytes, base: bytes | None = None, *, is_minor: bool = False
    ) -> Model:
        """Store a model, and swap it in. `base` is the file that it was taught on top of.

        A change that `is_minor`, such as the turn of a dial, makes no earlier version.
        """
        if not re.fullmatch(NAME, slot.name):
            raise UsageError("a model's name must do as a file's, and have 64 characters at most")
        model = await self.prepared(file, slot.name)
        async with self.editing, self._changing:
            await uninterrupted(self._put(slot, model, file, base, is_minor=is_minor))
        return model

    async def takes_of_versions(self, slot: Slot) -> set[str]:
        """Return the takes that the present version, or any earlier one, was taught from."""
        keys = [slot.key(), *(slot.key("earlier", n) for n in await self.earlier(slot))]
        lineages = [await self._lineage_at(key) for key in keys]
        return {take for lineage in lineages if lineage for take in lineage.takes}

    async def stored_at(self, slot: Slot) -> float:
        """Return when the present version was stored, in Unix time; 0 if it is not."""
        return (await self._blobs.keys(_folder_of(slot.wearer))).get(slot.key(), 0)

    async def overwrite(self, slot: Slot, file: bytes | None) -> None:
        """Replace or remove a stored model, and keep no version of it. It starts none running."""
        async with self.editing, self._changing:
            model = await self.prepared(file, slot.name) if file and slot in dict(self) else None
            await uninterrupted(self._write(slot, file, model))

    async def taught(self) -> list[TaughtFile]:
        """Return every stored file that has a lineage: current, earlier or a base."""
        found = []
        for key in [*await self._blobs.keys("models"), *await self._blobs.keys("wearers")]:
            if lineage := await self._lineage_at(key):
                wearer = lineage.wearer if key.startswith("wearers/") else None
                slot = Slot(Path(key).stem, wearer)
                found.append(TaughtFile(key, lineage, slot if slot.key() == key else None))
        return found

    async def forget(self, key: str) -> None:
        """Remove a file, such as an earlier version or a base."""
        await self._blobs.delete(key)
        self._blobs.damaged.discard(key)

    async def stored(self, slot: Slot) -> bytes | None:
        """Return the current version's file, if it is stored."""
        return await self._blobs.get(slot.key()) if re.fullmatch(NAME, slot.name) else None

    async def bases(self, name: str) -> list[str]:
        """Return the digests of the files that a shared model was taught on, oldest first."""
        keys = await self._blobs.keys(Slot(name).key("base").removesuffix(SUFFIX))
        return [Path(key).stem for key in sorted(keys, key=keys.__getitem__)]

    async def base(self, name: str, digest: str | None) -> bytes | None:
        """Return one of those files, if it is kept."""
        is_kept = digest in await self.bases(name)
        return await self._blobs.get(Slot(name).key("base", digest)) if is_kept else None

    async def delete(self, slot: Slot) -> None:
        """Stop running a model. A stored one is kept as an earlier version."""
        async with self.editing, self._changing:
            if await self.stored(slot):
                await self._keep_version(slot)
            elif slot not in dict(self):
                raise NotFoundError(f"there is no model {slot.name[:80]!r}")
            await uninterrupted(self._write(slot, None, None))
            await self._switch(slot, on=True)

    async def earlier(self, slot: Slot) -> dict[int, float]:
        """Return the earlier versions, oldest first, each with the time when it was replaced."""
        if not re.fullmatch(NAME, slot.name):
            return {}
        keys = await self._blobs.keys(slot.key("earlier").removesuffix(SUFFIX))
        stems = {Path(key).stem: time_s for key, time_s in keys.items()}
        return dict(sorted((int(stem), s) for stem, s in stems.items() if stem.isdecimal()))

    async def earlier_file(self, slot: Slot, version: int) -> bytes:
        """Return the file of an earlier version."""
        is_kept = version in await self.earlier(slot)
        if file := is_kept and await self._blobs.get(slot.key("earlier", version)):
            return file
        raise NotFoundError(f"{slot.name[:80]} has no earlier version {version}")

    async def own_files(self, wearer: str) -> AsyncIterator[tuple[str, int | None, bytes]]:
        """Yield the name, the version and the file of a wearer's own models; None is current."""
        folder = _folder_of(wearer)
        for key in sorted(await self._blobs.keys(folder)):
            found = _OWN.fullmatch(key.removeprefix(folder))
            if found and (file := await self._blobs.get(key)):
                version = int(found["version"]) if found["version"] else None
                yield found["name"] or found["earlier"], version, file

    async def erase(self, wearer: str) -> None:
        """Remove a wearer's own models, with all their versions."""
        async with self.editing, self._changing:
            for key in await self._blobs.keys(_folder_of(wearer)):
                await self.forget(key)
                self._off.discard(key)
            for name in list(self._own.get(wearer, ())):
                await self._swap(Slot(name, wearer), None)

    @contextlib.asynccontextmanager
    async def _new_edit(self) -> AsyncIterator[None]:
        async with self._editing, self._blobs.alone_in("models", "wearers"):
            self._edit = object()
            token = _EDIT.set(self._edit)
            try:
                yield
            finally:
                self._edit = None
                _EDIT.reset(token)

    async def _put(
        self, slot: Slot, model: Model, file: bytes, base: bytes | None, *, is_minor: bool
    ) -> None:
        if not is_minor:
            await self._keep_version(slot)
        if not self.is_on(self.resolve(slot)):  # a wearer's new version must not run unasked
            await self._switch(slot, on=False)
        if base and slot.wearer is None:
            await self._blobs.put(slot.key("base", digest_of(base)), base)
            for digest in (await self.bases(slot.name))[: -1 - _EARLIER_VERSIONS]:
                await self.forget(slot.key("base", digest))
        await self._write(slot, file, model)

    async def _write(self, slot: Slot, file: bytes | None, model: Model | None) -> None:
        if file:
            await self._blobs.put(slot.key(), file)
        else:
            await self._blobs.delete(slot.key())
        self._blobs.damaged.discard(slot.key())
        await self._swap(slot, model)

    async def _switch(self, slot: Slot, *, on: bool) -> None:
        if on:
            await self._blobs.delete(slot.off_key)
            self._off.discard(slot.off_key)
        else:
            await self._blobs.put(slot.off_key, b"{}")
            self._off.add(slot.off_key)

    async def _lineage_at(self, key: str) -> Lineage | None:
        file = await self._blobs.get(key)
        try:
            provenance = await asyncio.to_thread(read_provenance, file or b"")
        except ModelError:
            if file is not None and _CURRENT.fullmatch(key):
                self._blobs.damaged.add(key)
            return None
        return provenance.lineage

    async def _is_of_takes_alone(self, key: str) -> bool:
        lineage = await self._lineage_at(key)
        return lineage is not None and lineage.base is None

    async def prepared(self, file: bytes, name: str) -> Model:
        """Return the model that a file holds, once its kernels are loaded."""
        is_alone, given_up = not self.are_running, threading.Event()
        try:
            model = await asyncio.to_thread(
                decode_warm, file, name, is_alone=is_alone, given_up=given_up
            )
        finally:
            given_up.set()  # or a daemon that is stopped would first compile to the end
        await asyncio.to_thread(warm_discovery, model, file)
        return model

    async def _load_named(self, text: str) -> Model:
        is_file = await asyncio.to_thread(Path(text).is_file)
        name = Path(text).stem if is_file else text
        stored = await self.stored(Slot(name))
        if stored and not is_file:
            return await self.prepared(stored, name)
        if not is_file and name not in ready_names():
            others = [
                m[1] for key in await self._blobs.keys("models") if (m := _CURRENT.match(key))
            ]
            raise UsageError(
                f"no model {text}: give a file, or one of {', '.join([*others, *ready_names()])}"
            )
        file = await asyncio.to_thread(read_model_file, find_model_file(text))
        model = await self.prepared(file, name)
        # What was taught to this very file must not be lost at a restart.
        taught = stored and await self.prepared(stored, name)
        if taught and (lineage := taught.provenance.lineage) and lineage.base == model.digest:
            return taught
        self._given[model.digest] = file
        return model

    async def _keep_version(self, slot: Slot) -> None:
        """Keep what is stored in a slot and, if that is not what runs, what runs too."""
        running = dict(self).get(slot)
        files = [await self.stored(slot), self._given.get(running.digest) if running else None]
        for file in dict.fromkeys(filter(None, files)):
            versions = list(await self.earlier(slot))
            await self._blobs.put(slot.key("earlier", max(versions, default=0) + 1), file)
            for version in versions[: 1 - _EARLIER_VERSIONS]:
                await self.forget(slot.key("earlier", version))

    async def _swap(self, slot: Slot, model: Model | None) -> None:
        models = self._shared if slot.wearer is None else self._own.setdefault(slot.wearer, {})
        if model is None:
            models.pop(slot.name, None)
        elif slot.name not in models or models[slot.name].digest != model.digest:
            models[slot.name] = self._in_use.setdefault((model.name, model.digest), model)
        self._own = {wearer: own for wearer, own in self._own.items() if own}
        await self._tell()

    async def _tell(self) -> None:
        for listener in self.listeners:
            await listener()


def _folder_of(wearer: str | None) -> str:
    return "models" if wearer is None else f"wearers/{key_part(wearer)}/models"
