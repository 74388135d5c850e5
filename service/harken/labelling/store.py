"""Labellings: recordings that are being labelled by eye, each with its spans so far.

A labelling has a copy of its samples, since kept samples expire and takes get deleted. Training
makes a take of it, so that a model changes only when that is asked for.
"""

import asyncio
import contextlib
import hashlib
import re
import secrets
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from harken.errors import ChangedError, LimitError, NotFoundError, UsageError
from harken.labelling import packed
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import Erasures
from harken.storage.records import Record, Records
from harken.storage.samples import delete_samples, get_samples, put_samples
from harken.system.tasks import uninterrupted
from harken.teaching.takes import Intent, Take, Takes
from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan
from harken_models import Model

MOST_LABELLINGS = 500
_LARGEST_RECORD_BYTES = 768 * 2**10
"""A record must fit one message of a cluster."""


class Span(BaseModel):
    """A stretch of a recording."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    start: FiniteFloat = Field(description="On the recording's clock, in seconds.")
    end: FiniteFloat = Field(description="On the same clock.")
    label: Annotated[str, Field(max_length=128, pattern=r"^[^\x00-\x1f\x7f]*$")] = Field(
        description="Empty until it is named."
    )
    suggested: bool = Field(default=False, description="Whether it has yet to be accepted.")


class Labelling(Record):
    """A recording that is being labelled."""

    wearer: str
    name: str = Field(description="That of its file, its stream or its take's labels.")
    stream: str | None = Field(description="The stream whose kept samples it holds, if any.")
    take: str | None = Field(description="The take that it was opened from, if any.")
    start: float = Field(description="The time of its first sample.")
    end: float = Field(description="The time of its last sample.")
    notes: list[str] = Field(description="What was assumed or mended in reading it.")
    spans: list[Span] = Field(description="In order, and with no two overlapping.")
    revision: int = Field(description="It rises with each change.")
    changed: float = Field(description="When it was last changed, in Unix time.")


class Labellings:
    """All the labellings."""

    def __init__(self, blobs: BlobStore, takes: Takes, erasures: Erasures) -> None:
        self._blobs, self._takes, self._erasures = blobs, takes, erasures
        self.records = Records(blobs, "labellings", Labelling, most=MOST_LABELLINGS)
        self._turn = asyncio.Lock()
        """For whatever writes more than the record."""

    def find(self, wearer: str | None = None) -> list[Labelling]:
        """Return a wearer's labellings, or everyone's, the latest changed first."""
        found = (each for each in self.records if wearer in (None, each.wearer))
        return sorted(found, key=lambda each: -each.changed)

    def takes_of(self, labelling: Labelling) -> list[Take]:
        """Return the takes that it was opened from or that were made of it, oldest first."""
        return [take for take in self._takes.find() if _is_of(take, labelling)]

    async def open(
        self, recording: Recording, wearer: str, stream: str | None = None, take: str | None = None
    ) -> Labelling:
        """Begin to label a recording, or return the labelling that it already has."""
        with self._erasures.held_off(wearer):
            packed.require_room(*recording.values.shape)
            packed.require_little_work(recording.times, len(recording.channels), [])
            labelling_id = await asyncio.to_thread(_id_of, recording, wearer)
            async with self._turn:
                if known := self.records.get(labelling_id):
                    return await self.records.change(known.id, take=take) if take else known
                if stream and (longer := await self._extended(recording, wearer, stream)):
                    return longer
                spans, notes = spans_of(recording)
                labelling = Labelling(
                    id=labelling_id,
                    wearer=wearer,
                    name=recording.name,
                    stream=stream,
                    take=take,
                    start=float(recording.times[0]),
                    end=float(recording.times[-1]),
                    notes=notes,
                    spans=spans,
                    revision=time.time_ns() // 10**6,  # above any of a deleted one with this id
                    changed=round(time.time(), 3),
                )
                return await uninterrupted(self._store(_fitting(labelling), recording))

    async def open_take(self, take: Take) -> Labelling:
        """Label a take again."""
        if take.everyone:
            raise UsageError("that take is in everyone's model; delete it, and record another")
        wearer, name = take.samples_of or take.wearer, ", ".join(take.labels)[:128]
        if known := next((each for each in self.find(wearer) if _is_of(take, each)), None):
            return known
        with self._erasures.held_off(wearer):
            recording = replace(await self._takes.samples(take.id), name=name)
            return await self.open(recording, wearer, take=take.id)

    async def samples(self, labelling_id: str) -> Recording:
        """Return its recording, labelled by the spans that are named and accepted."""
        labelling = self.records[labelling_id]
        return replace(
            await get_samples(self._blobs, self.records.folder, labelling.id),
            name=labelling.name,
            subject=labelling.wearer,
            notes=tuple(labelling.notes),
            labels=tuple(
                LabelSpan(span.start, span.end, span.label)
                for span in labelling.spans
                if span.label and not span.suggested
            ),
        )

    async def save(self, labelling_id: str, spans: list[Span], revision: int) -> Labelling:
        """Replace its spans, unless it has been changed since a revision."""

        def saved(before: Labelling | None) -> Labelling:
            if before is None:
                raise NotFoundError("that labelling has been deleted")
            if before.revision != revision:
                raise ChangedError("that labelling was changed meanwhile; read it again")
            fields = {"spans": spans, "revision": revision + 1, "changed": round(time.time(), 3)}
            return _fitting(before.model_copy(update=fields))

        with self._erasures.held_off(self.records[labelling_id].wearer):
            return await self.records.update(labelling_id, saved)

    async def make_take(self, labelling_id: str, intent: Intent, running: Iterable[Model]) -> Take:
        """Make a take of it, in place of its earlier one for the same wearer and model."""
        labelling = self.records[labelling_id]
        if intent.wearer != labelling.wearer:
            intent = intent._replace(samples_of=labelling.wearer)
        with self._erasures.held_off(labelling.wearer):
            recording = await self.samples(labelling.id)
            if not recording.labels:
                raise UsageError("name some spans first")
            async with self._turn:
                return await uninterrupted(self._replace(labelling, recording, intent, running))

    async def delete(self, labelling_id: str) -> None:
        """Remove a labelling. Its takes stay."""
        async with self._turn:
            await uninterrupted(self._remove(labelling_id))

    async def erase(self, wearer: str) -> None:
        """Remove a wearer's labellings."""
        for labelling in self.find(wearer):
            await self.delete(labelling.id)

    async def _replace(
        self, labelling: Labelling, recording: Recording, intent: Intent, running: Iterable[Model]
    ) -> Take:
        """The earlier take goes last, so that a fault loses nothing."""
        earlier = [t for t in self._takes.find(intent.wearer, intent.model) if _is_of(t, labelling)]
        take_id = f"{labelling.id}-{secrets.token_hex(3)}"
        take = await self._takes.add(recording, intent, running, take_id)
        for each in earlier if take.enabled else [take]:
            with contextlib.suppress(NotFoundError):
                await self._takes.delete(each.id)
        if not take.enabled:
            raise UsageError(f"{take.model} finds no example in these spans; check their kind")
        return take

    async def _extended(self, recording: Recording, wearer: str, stream: str) -> Labelling | None:
        """A session may have grown since it was labelled, or be asked for by other times."""
        start_s, end_s = float(recording.times[0]), float(recording.times[-1])
        for known in self.find(wearer):
            shared_s = min(known.end, end_s) - max(known.start, start_s)
            shorter_s = min(known.end - known.start, end_s - start_s)
            if known.stream != stream or shared_s <= shorter_s / 2:
                continue
            if known.start <= start_s and end_s <= known.end:
                return known
            own = await self.samples(known.id)
            if own.channels == recording.channels:
                whole = await asyncio.to_thread(_around, own, recording)
                await put_samples(self._blobs, self.records.folder, replace(whole, name=known.id))
                edges = {"start": float(whole.times[0]), "end": float(whole.times[-1])}
                return await self.records.change(known.id, **edges)
        return None

    async def _store(self, labelling: Labelling, recording: Recording) -> Labelling:
        try:
            self.records.require_room(labelling.id)
        except LimitError as error:
            raise LimitError(f"{error}; delete some that you have finished") from None
        await put_samples(self._blobs, self.records.folder, replace(recording, name=labelling.id))
        try:
            return await self.records.put(labelling)
        except Exception:
            await self._remove(labelling.id)
            raise

    async def _remove(self, labelling_id: str) -> None:
        """The samples go first, so that none outlast their record."""
        await delete_samples(self._blobs, self.records.folder, labelling_id)
        await self.records.delete(labelling_id)


def spans_of(recording: Recording) -> tuple[list[Span], list[str]]:
    """Return a recording's labels as spans that do not overlap, and its notes."""
    spans, cut = list[Span](), 0
    for start_s, end_s, label in sorted(recording.labels):
        free_s = max(start_s, spans[-1].end) if spans else start_s
        cut += free_s > start_s
        if free_s < end_s:
            name = re.sub(r"[\x00-\x1f\x7f]+", " ", label).strip()[:128]
            spans.append(Span(start=free_s, end=end_s, label=name))
    overlaps = [f"spans that overlap an earlier one are cut short or left out: {cut}"]
    return spans, [*recording.notes, *(overlaps if cut else ())]


def _is_of(take: Take, labelling: Labelling) -> bool:
    return take.id == labelling.take or take.id.startswith(f"{labelling.id}-")


def _id_of(recording: Recording, wearer: str) -> str:
    """The same samples of the same wearer get the same id, on any node."""
    digest = hashlib.sha256(repr((wearer, recording.channels)).encode())
    for array in (recording.times, recording.values):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]


def _fitting(labelling: Labelling) -> Labelling:
    if len(labelling.model_dump_json(exclude_unset=True).encode()) > _LARGEST_RECORD_BYTES:
        raise UsageError("a recording may have about 8,000 spans; label it in parts")
    return labelling


def _around(own: Recording, more: Recording) -> Recording:
    """Add the samples that lie before a recording and after it."""
    before, after = more.times < own.times[0], more.times > own.times[-1]
    times = np.concatenate([more.times[before], own.times, more.times[after]])
    packed.require_room(len(times), len(own.channels))
    values = np.concatenate([more.values[before], own.values, more.values[after]])
    return replace(own, times=times, values=values)
