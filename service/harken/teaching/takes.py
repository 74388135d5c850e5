"""Takes: recordings that are kept in order to teach."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from harken import older_releases
from harken.errors import LimitError, NotFoundError, ServiceError
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import Erasures
from harken.storage.model_store import ModelStore, Slot
from harken.storage.records import Record, Records
from harken.storage.samples import MissingError, delete_samples, get_samples, put_samples
from harken.system.tasks import uninterrupted
from harken.teaching import filing
from harken_drivers import Recording
from harken_drivers.block import GAP_S, Times
from harken_drivers.recordings import LabelSpan
from harken_models import Model
from harken_models.interface import (
    UNKNOWN,
    Movement,
    is_empty,
    is_of_use,
    kind_of_take,
    repetitions_of,
    spans_to_learn,
    warnings_about,
)

_log = logging.getLogger(__name__)

Origin = Literal["recording", "correction", "discovery", "upload"]

MOST_TAKES = 10_000
_SHORTEST_S = 0.25
_COMPARED = 40
"""A new take is compared with so many of the wearer's latest."""


class Take(Record):
    """A recording to teach from."""

    wearer: str
    label: str | None = Field(description="Its label, if it has just one.")
    labels: list[str] = Field(description="All the labels that it holds.")
    routines: list[str] = Field(description="The routines that it holds.")
    model: str = Field(description="The model that it is for, unless a job names it for another.")
    origin: Origin = Field(
        description="Whether it was recorded live, labelled afterwards, discovered or uploaded."
    )
    created: float = Field(description="When it was made, in Unix time.")
    seconds: float = Field(description="How long it is.")
    channels: list[str]
    enabled: bool = Field(description="Whether the next training uses it.")
    everyone: bool = Field(description="Whether it was recorded for all wearers' model.")
    warnings: list[str]
    kind: Movement | None = Field(
        default=None, description="What it holds, as it was given or guessed; null if not known."
    )
    repetitions: int | None = Field(
        default=None, description="How many repetitions were found, in an exercise."
    )
    also_for: str | None = Field(
        default=None,
        description="Another model, whose jobs find it too unless they name takes.",
    )
    start: float | None = Field(
        default=None, description="When it begins, by its samples' times; null for an upload."
    )
    end: float | None = Field(default=None, description="When it ends; null for an upload.")
    samples_of: str | None = Field(
        default=None, description="Whose movement it is, if another's. It is erased with them too."
    )


class _DeletedTake(Record):
    """Whose a deleted take was, if the models that it taught do not say. An erasure needs that.

    The `take` and its samples stay while a version that was taught from it can be restored.
    """

    wearer: str
    take: Take | None = None


def nothing_in(kind: Movement | None) -> str:
    """Say that a take is of no use."""
    missing = {"gesture": "gesture", "exercise": "repetitions", "pose": "pose"}
    return f"no {missing.get(kind or '', 'movement')} could be found in the take"


def described(take: Take) -> str:
    """Say what a take was found to hold."""
    if take.kind == "exercise":
        return f"an exercise of {take.repetitions} repetitions"
    return "an activity" if take.kind == "activity" else f"a {take.kind or 'take'}"


class Intent(NamedTuple):
    """Whose a take is, how it came, and for which model and of which kind; None to guess."""

    wearer: str
    origin: Origin
    model: str | None = None
    everyone: bool = False
    kind: Movement | None = None
    warning: str | None = None
    samples_of: str | None = None


class Takes:
    """All the takes."""

    def __init__(self, blobs: BlobStore, erasures: Erasures, models: ModelStore) -> None:
        self._blobs, self._erasures, self._models = blobs, erasures, models
        self.records = Records(blobs, "takes", Take, most=MOST_TAKES)
        self.deleted = Records(blobs, "deleted-takes", _DeletedTake, most=MOST_TAKES)
        self._damaged: set[str] = set()

    def find(self, wearer: str | None = None, model: str | None = None) -> list[Take]:
        """Return the takes of a wearer and for a model, or of any, oldest first."""
        found = (t for t in self.records if wearer in (None, t.wearer) and model in (None, t.model))
        return sorted(found, key=lambda take: take.created)

    async def add(
        self, recording: Recording, intent: Intent, running: Iterable[Model], take_id: str = ""
    ) -> Take:
        """Check and keep a recording. `running` are its wearer's models, on or off."""
        recording = replace(recording, name=take_id or secrets.token_hex(6))
        with self._held_off(intent):
            take, recording = await self._checked(recording, intent, running)
            return await uninterrupted(self._store(take, recording))

    async def change(self, take_id: str, *, enabled: bool) -> Take:
        """Enable or disable a take."""
        with self._held_off(self.records[take_id]) if enabled else contextlib.nullcontext():
            return await self.records.change(take_id, enabled=enabled)

    async def samples(self, take_id: str) -> Recording:
        """Return a take's recording."""
        take = self.records[take_id]
        try:
            recording = await get_samples(self._blobs, self.records.folder, take.id)
        except MissingError:
            self._damaged.add(take.id)
            raise
        self._damaged.discard(take.id)
        return replace(recording, subject=take.wearer)

    async def check(self) -> None:
        """Read every take, so that damage shows before a training meets it."""
        for take in self.records:
            try:
                with contextlib.suppress(NotFoundError):
                    await self.samples(take.id)
            except ServiceError as error:
                _log.warning("%s", error)
                self._damaged.add(take.id)

    def damaged(self) -> list[str]:
        """Return the keys of the samples that could not be read, of the takes that are left."""
        return [f"{self.records.folder}/{i}.npz" for i in self._damaged if self.records.get(i)]

    async def delete(self, take_id: str) -> None:
        """Remove a take."""
        take = self.records[take_id]
        with self._held_off(take):
            if older_releases.is_untraceable(take):
                await self.deleted.put(_DeletedTake(id=take.id, wearer=take.wearer))
            if await self._is_in_a_version(take):
                with contextlib.suppress(LimitError, ServiceError):  # a full disk must not stop it
                    await self.deleted.put(_DeletedTake(id=take.id, wearer=take.wearer, take=take))
                    await put_samples(self._blobs, self.deleted.folder, await self.samples(take.id))
            await uninterrupted(self._remove(take.id))

    async def copy_without(self, take: Take, label: str) -> Take:
        """Keep a new take of what else a take holds besides one label."""
        recording = await self.samples(take.id)
        spans = tuple(span for span in recording.labels if span.label != label)
        recording = replace(recording, name=secrets.token_hex(6), labels=spans)
        labels = [each for each in take.labels if each != label]
        only = labels[0] if len(labels) == 1 else None
        copy = take.model_copy(update={"id": recording.name, "labels": labels, "label": only})
        with self._held_off(take):
            return await uninterrupted(self._store(copy, recording))

    def kept(self, take_id: str) -> Take | None:
        """Return a take, even a deleted one that can be brought back."""
        deleted = self.deleted.get(take_id)
        return self.records.get(take_id) or (deleted.take if deleted else None)

    async def bring_back(self, take: Take) -> None:
        """Enable a take that is kept, even if it was deleted."""
        if not self.records.get(take.id):
            with self._held_off(take):
                await uninterrupted(self._store(take, await self.deleted_samples(take.id)))
                await self._purge(take)
        await self.change(take.id, enabled=True)

    def deleted_of(self, wearer: str | None) -> list[Take]:
        """Return the deleted takes that can be brought back: a wearer's, or everyone's."""
        return [each.take for each in self.deleted if each.take and wearer in (None, each.wearer)]

    async def deleted_samples(self, take_id: str) -> Recording:
        """Return the recording of a deleted take that can be brought back."""
        return await get_samples(self._blobs, self.deleted.folder, take_id)

    async def sweep_deleted(self, slot: Slot) -> None:
        """Remove those of a model's deleted takes that none of its versions needs any more."""
        if takes := [take for take in self.deleted_of(slot.wearer) if take.model == slot.name]:
            needed = await self._models.takes_of_versions(slot)
            for take in takes:
                if take.id not in needed and not await self._is_in_a_version(take):
                    await self._purge(take)

    def ids_of(self, wearer: str) -> set[str]:
        """Return the ids of a wearer's takes, with the deleted ones that are still known."""
        deleted = {take.id for take in self.deleted if take.wearer == wearer}
        kept = [*self.records, *self.deleted_of(None)]
        return deleted | {take.id for take in _going_with(wearer, kept)}

    async def disable_all_of(self, wearer: str) -> None:
        """Keep a wearer's takes out of every model that is yet to be swapped in."""
        for take in _going_with(wearer, self.records):
            with contextlib.suppress(NotFoundError):
                await self.records.change(take.id, enabled=False)

    async def erase_samples(self, wearer: str) -> None:
        """Remove the samples of a wearer's takes, ahead of the takes themselves."""
        for take in _going_with(wearer, self.records):
            await delete_samples(self._blobs, self.records.folder, take.id)
        for take in _going_with(wearer, self.deleted_of(None)):
            await delete_samples(self._blobs, self.deleted.folder, take.id)

    async def erase(self, wearer: str) -> int:
        """Remove a wearer's takes, and return how many there were."""
        for take in (takes := _going_with(wearer, self.records)):
            await uninterrupted(self._remove(take.id))
        for take_id in self.ids_of(wearer):
            await delete_samples(self._blobs, self.deleted.folder, take_id)
            await self.deleted.delete(take_id)
        return len(takes)

    @contextlib.contextmanager
    def _held_off(self, whose: Take | Intent) -> Iterator[None]:
        with self._erasures.held_off(whose.wearer), self._erasures.held_off(whose.samples_of):
            yield

    async def _is_in_a_version(self, take: Take) -> bool:
        if any(take.id in takes_in(model) for _, model in self._models):
            return True
        own = await self._models.takes_of_versions(Slot(take.model, take.wearer))
        return take.id in own or take.id in await self._models.takes_of_versions(Slot(take.model))

    async def _purge(self, take: Take) -> None:
        await delete_samples(self._blobs, self.deleted.folder, take.id)
        if older_releases.is_untraceable(take):
            await self.deleted.change(take.id, take=None)
        else:
            await self.deleted.delete(take.id)

    async def _store(self, take: Take, recording: Recording) -> Take:
        await put_samples(self._blobs, self.records.folder, recording)
        self._damaged.discard(take.id)
        try:
            return await self.records.put(take)
        except Exception:
            with contextlib.suppress(ServiceError):
                await self._remove(take.id)
            raise

    async def _remove(self, take_id: str) -> None:
        """The samples go first, so that none outlast their record."""
        await delete_samples(self._blobs, self.records.folder, take_id)
        await self.records.delete(take_id)

    async def _checked(
        self, recording: Recording, intent: Intent, running: Iterable[Model]
    ) -> tuple[Take, Recording]:
        self.records.require_room(recording.name)
        fitting = [model for model in running if model.runs_on(recording.channels)]
        kind = intent.kind or await asyncio.to_thread(kind_of_take, recording)
        on = self._models.of(intent.wearer)
        model = intent.model or filing.model_for(recording, kind, fitting, on)
        also_for = None
        if not (intent.model or intent.kind):
            also_for = await asyncio.to_thread(older_releases.earlier_home, recording, fitting)
        latest = [take for take in self.find(intent.wearer, model) if take.enabled and take.label]
        others = []
        for other in latest[-_COMPARED:]:
            with contextlib.suppress(NotFoundError, MissingError):  # it was deleted meanwhile
                others.append(await self.samples(other.id))
        # That the model takes a correction for something else is the very reason for it.
        judges = [
            m for m in fitting if m.name == model and intent.origin in ("recording", "upload")
        ]
        warnings = await asyncio.to_thread(warnings_about, recording, kind, judges, others)
        # One that could only make every later training fail is kept, but not enabled.
        enabled = not is_blank(recording)
        if learner := next((m for m in fitting if m.name == model), None):
            recording = await asyncio.to_thread(_trimmed_for, learner, recording)
            enabled = enabled and await asyncio.to_thread(is_of_use, learner, recording)
        elif enabled and (kind != "activity" or filing.kind_named(model) not in (None, kind)):
            enabled = await asyncio.to_thread(_shows_movement, recording)  # a posture need not
        repetitions = None
        if kind == "exercise":
            repetitions = await asyncio.to_thread(repetitions_of, recording)
            enabled = enabled and (learner is not None or repetitions > 0)
        if not enabled:
            warnings.append(f"it is disabled: {nothing_in(kind)}")
        if intent.warning:
            warnings.append(intent.warning)
        labels = sorted({span.label for span in recording.labels})
        take = Take(
            id=recording.name,
            wearer=intent.wearer,
            label=labels[0] if len(labels) == 1 else None,
            labels=labels,
            routines=sorted({span.label for span in recording.routines}),
            model=model,
            origin=intent.origin,
            created=round(time.time(), 3),
            seconds=round(float(steps_s(recording.times).sum()), 2),
            channels=list(recording.channels),
            enabled=enabled,
            everyone=intent.everyone,
            samples_of=intent.samples_of,
            warnings=warnings,
            kind=kind,
            repetitions=repetitions,
            also_for=None if also_for == model else also_for,
            start=None if intent.origin == "upload" else float(recording.times[0]),
            end=None if intent.origin == "upload" else float(recording.end_s),
        )
        return take, recording


def takes_in(model: Model | None) -> set[str]:
    """Return the takes whose examples a model holds."""
    lineage = model.provenance.lineage if model else None
    return {*lineage.takes, *lineage.inherited} if lineage else set()


def steps_s(times: Times) -> Times:
    """Return the time from each sample to the next; 0 across a gap."""
    steps = np.diff(times)
    return np.where((steps > 0) & (steps <= GAP_S), steps, 0)


def is_blank(recording: Recording) -> bool:
    """Whether a recording has next to no samples but dropouts."""
    is_read = np.isfinite(recording.values).any(axis=1)
    return bool(steps_s(recording.times[is_read]).sum() < _SHORTEST_S)


def labelled(
    recording: Recording,
    label: str,
    routine: str | None,
    spans: Sequence[tuple[float, float]] | None = None,
) -> Recording:
    """Give a label, and perhaps a routine, to some spans of a recording or else to all of it."""
    spans = [(float(recording.times[0]), recording.end_s)] if spans is None else spans
    return replace(
        recording,
        labels=tuple(LabelSpan(*span, label) for span in spans),
        routines=tuple(LabelSpan(*span, routine) for span in spans) if routine else (),
    )


def _going_with(wearer: str, takes: Iterable[Take]) -> list[Take]:
    return [take for take in takes if wearer in (take.wearer, take.samples_of)]


def _shows_movement(take: Recording) -> bool:
    """A channel that is missing throughout hides nothing, and a counter-example may be still."""
    there = np.flatnonzero(np.isfinite(take.values).any(axis=0))
    channels = tuple(take.channels[column] for column in there)
    is_counter_example = all(span.label == UNKNOWN for span in take.labels)
    return is_counter_example or not is_empty(
        replace(take, values=take.values[:, there], channels=channels)
    )


def _trimmed_for(model: Model, take: Recording) -> Recording:
    spans = spans_to_learn(model, take)
    return replace(take, labels=tuple(LabelSpan(*span) for span in spans))
