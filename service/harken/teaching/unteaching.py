"""Takes examples out of every model, and teaches those models the rest again."""

import asyncio
import contextlib
import functools
import time
from collections.abc import Callable, Coroutine
from typing import Any

from harken.errors import LimitError, NotFoundError, UsageError
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import digest_of_wearer
from harken.storage.model_store import ModelStore, Slot
from harken.storage.records import Record, Records
from harken.system.tasks import uninterrupted
from harken.teaching.dials import dials_in
from harken.teaching.jobs import Job, Jobs, Report
from harken.teaching.orders import TrainingOrder
from harken.teaching.takes import Take, Takes, takes_in
from harken.teaching.teacher import Teacher
from harken_models import ModelError
from harken_models.interface import UNKNOWN, Lineage, read_labels, read_provenance

_MOST = 200_000
_MOST_AT_ONCE = 10
"""The rest wait in the blob store, which leaves room for the jobs that users ask for."""
_RETRY_S = 30.0

_IsTheirs = Callable[[Lineage | None], bool]


class Retraining(Record):
    """What a model is to hold, now that examples have gone. It is kept until that is taught."""

    model: str
    wearer: str | None
    takes: list[str]
    options: dict[str, Any] | None
    leniency: dict[str, float]
    made: float
    job: str | None = None


class Unteaching:
    """Nothing is removed until the order to teach again is stored, so no restart loses that."""

    def __init__(
        self, blobs: BlobStore, models: ModelStore, takes: Takes, jobs: Jobs, teacher: Teacher
    ) -> None:
        self.records = Records(blobs, "retrainings", Retraining, most=_MOST)
        self._models, self._takes, self._jobs, self._teacher = models, takes, jobs, teacher
        self._started: dict[str, str] = {}
        """The job that this process last started for each order."""
        self._starting = asyncio.Lock()

    async def erase(self, wearer: str) -> list[str]:
        """Remove every model file that holds a wearer's examples; return the models to retrain.

        Their takes and jobs must still be there, since a model may know them by their takes alone.
        """
        takes = self._takes.ids_of(wearer)
        takes |= {take for job in self._jobs.find(wearer) for take in job.takes}
        digest, retrained = digest_of_wearer(wearer), set()

        def is_theirs(lineage: Lineage | None) -> bool:
            return lineage is not None and (
                lineage.wearer == wearer
                or digest in lineage.wearer_digests
                or not takes.isdisjoint([*lineage.takes, *lineage.inherited])
            )

        async with self._models.editing:
            for order in self.records:
                if order.wearer == wearer:
                    await self.records.delete(order.id)
            await self._models.erase(wearer)
            found = [file for file in await self._models.taught() if is_theirs(file.lineage)]
            # The shared ones come first, since the wearers' own are taught on top of them.
            current = [(file.slot, file.lineage) for file in found if file.slot]
            for slot, lineage in sorted(current, key=lambda pair: pair[0].wearer is not None):
                if await self._unteach(slot, lineage, is_theirs, takes):
                    retrained.add(slot.name)
            for file in found:
                if not file.slot:
                    await self._models.forget(file.key)
        return sorted(retrained)

    async def delete_label(self, wearer: str, label: str) -> list[Job]:
        """Delete a wearer's takes of a label, and have every model forget them."""

        async def remove() -> set[Slot]:
            # Its takes may have been deleted already, with no training since.
            own = (slot for slot, m in self._models if slot.wearer == wearer and label in m.labels)
            slots = await self._order_anew(list(filter(self._is_outdated, own)), [])
            for take in (each for each in self._takes.find(wearer) if label in each.labels):
                has_more = set(take.labels) - {label, UNKNOWN}
                rest = [await self._takes.copy_without(take, label)] if has_more else []
                slots |= await self._remove(take, rest)
            return slots

        return await self._with_jobs(remove)

    async def delete_take(self, take: Take) -> list[Job]:
        """Delete a take, and have every model forget it."""
        return await self._with_jobs(lambda: self._remove(take, []))

    async def use(self, take: Take, *, enabled: bool) -> list[Job]:
        """Enable or disable a take, and have the models learn or forget it."""

        async def change() -> set[Slot]:
            home = Slot(take.model, None if take.everyone else take.wearer)
            slots = await self._order_anew([home] if enabled else self._taught_from(take), [take])
            await self._takes.change(take.id, enabled=enabled)
            return slots

        return await self._with_jobs(change)

    async def start_jobs(self) -> None:
        """Start jobs for the orders that wait, as far as there is room."""
        async with self._starting:
            self._started = {
                key: job for key, job in self._started.items() if self.records.get(key)
            }
            room = _MOST_AT_ONCE - sum(map(self._jobs.runs_here, self._started.values()))
            for order in sorted(self.records, key=lambda order: order.wearer is not None):
                if room > 0 and await self._is_due(order):
                    room -= len(await self._start(order))

    async def _with_jobs(self, change: Callable[[], Coroutine[Any, Any, set[Slot]]]) -> list[Job]:
        """No model is swapped in between the orders and the change of takes that they are for."""
        jobs: list[Job] = []
        async with self._starting:
            async with self._models.editing:
                slots = await uninterrupted(change())
            for slot in sorted(slots, key=lambda slot: slot.wearer is not None):
                order = self.records.get(_id_of(slot))
                if order and len(jobs) < _MOST_AT_ONCE:
                    jobs += await self._start(order)
        return jobs

    async def _remove(self, take: Take, instead: list[Take]) -> set[Slot]:
        slots = await self._order_anew(self._taught_from(take), instead)
        await self._takes.delete(take.id)
        return slots

    def _is_outdated(self, slot: Slot) -> bool:
        """Whether a model holds a take that is no longer used. Another daemon's do not count."""
        held = set(filter(self._takes.kept, takes_in(dict(self._models).get(slot))))
        if slot.wearer and (lineage := self._models.lineage(slot)):
            held |= set(lineage.takes)
        return not held <= {take.id for take in self._takes.records if take.enabled}

    def _taught_from(self, take: Take) -> list[Slot]:
        return [slot for slot, model in self._models if take.id in takes_in(model)]

    async def _order_anew(self, slots: list[Slot], more: list[Take]) -> set[Slot]:
        for slot in slots:
            fields = {"id": _id_of(slot), "model": slot.name, "wearer": slot.wearer, "made": 0}
            blank = Retraining.model_validate(
                fields | {"takes": [], "options": None, "leniency": {}}
            )
            order = self.records.get(blank.id) or blank
            takes = sorted({*order.takes, *(take.id for take in more)})
            await self.records.put(order.model_copy(update={"takes": takes, "made": time.time()}))
        return set(slots)

    async def _start(self, order: Retraining) -> list[Job]:
        """Return the job, or none if there is no room for it yet."""
        with contextlib.suppress(LimitError, UsageError, NotFoundError):
            work = functools.partial(self._retrain, order)
            job = await self._jobs.start(work, wearer=order.wearer, model=order.model)
            self._started[order.id] = job.id
            with contextlib.suppress(NotFoundError):  # it may be done already
                await self.records.change(order.id, job=job.id)
            return [job]
        return []

    async def _unteach(
        self, slot: Slot, lineage: Lineage, is_theirs: _IsTheirs, erased: set[str]
    ) -> bool:
        """Take a model back to before the wearer's examples; return whether takes are left."""
        file, ids = await self._models.stored(slot) or b"", set(lineage.takes)
        if slot.wearer:
            base = await self._models.stored(Slot(slot.name))
        else:
            while base := await self._models.base(slot.name, lineage.base):
                earlier = (await asyncio.to_thread(read_provenance, base)).lineage
                if not (earlier and is_theirs(earlier)):
                    break
                lineage, ids = earlier, ids | set(earlier.takes)
        order_id = _id_of(slot)
        if waiting := self.records.get(order_id):
            ids |= set(waiting.takes)
        takes = [take for take in self._takes.find() if take.id in ids - erased and take.enabled]

        # A label that only the erased wearer taught must not outlast them as a dial.
        labels = {label for take in self._takes.records if take.enabled for label in take.labels}
        labels |= await asyncio.to_thread(read_labels, base) if base else set()
        if slot.wearer and (shared := self._models.loaded(None).get(slot.name)):
            labels |= set(shared.labels)
        dials = (waiting.leniency if waiting else {}) | await asyncio.to_thread(dials_in, file)
        order = Retraining(
            id=order_id,
            model=slot.name,
            wearer=slot.wearer,
            takes=[take.id for take in takes],
            options=lineage.options if lineage.base is None else None,
            made=time.time(),
            leniency={label: value for label, value in dials.items() if label in labels},
        )
        if order.takes or order.leniency:
            await self.records.put(order)
        await self._models.overwrite(slot, None if slot.wearer else base)
        return bool(takes)

    async def _is_due(self, order: Retraining) -> bool:
        started = self._started.get(order.id)
        if job := self._jobs.records.get(order.job or ""):
            is_resting = job.id == started and time.time() - job.updated < _RETRY_S
            if not job.is_over or (is_resting and job.state != "cancelled"):
                return False
        # An own version waits for the shared one. Within one process, jobs train in turn.
        shared = self.records.get(_id_of(Slot(order.model))) if order.wearer else None
        if shared and not self._jobs.runs_here(shared.job or ""):
            return False
        # One that `--model` leaves out waits until it runs again.
        is_loaded = order.model in self._models.loaded(None)
        return is_loaded or not await self._models.stored(Slot(order.model))

    async def _retrain(self, order: Retraining, report: Report) -> str:
        try:
            outcome = await self._teach(order, report)
        except (UsageError, NotFoundError, ModelError):  # which another try would not mend
            await self._drop_if_outdated(Slot(order.model, order.wearer))
            await self._close(order)
            raise
        # An own version is taught once more if the shared one has yet to get its labels back.
        if not (order.wearer and self.records.get(_id_of(Slot(order.model)))):
            await self._close(order)
        return outcome

    async def _teach(self, order: Retraining, report: Report) -> str:
        slot, outcome = Slot(order.model, order.wearer), f"{order.model} has no takes left to learn"
        while takes := self._left(order):
            fields = order.model_dump(include={"model", "wearer", "options"})
            training = TrainingOrder(**fields, everyone=order.wearer is None)
            try:
                # Not through the constructor, whose limit on takes is meant for requests.
                training = training.model_copy(update={"takes": takes})
                outcome = await self._teacher.train_now(training, report)
                break
            except (UsageError, NotFoundError, ModelError):
                if takes == self._left(order):  # or else more have gone meanwhile
                    raise
        else:
            await self._drop_if_outdated(slot)
        if order.leniency:
            await self._teacher.restore_dials(slot, order.leniency)
        return outcome

    def _left(self, order: Retraining) -> list[str]:
        """Return the takes to learn. Counter-examples alone make no model."""
        lineage = self._models.lineage(Slot(order.model, order.wearer))
        ids = dict.fromkeys([*order.takes, *(lineage.takes if lineage else ())])
        takes = [take for take in map(self._takes.records.get, ids) if take and take.enabled]
        is_void = lineage and not lineage.base and all(take.label == UNKNOWN for take in takes)
        return [] if is_void else [take.id for take in takes]

    async def _drop_if_outdated(self, slot: Slot) -> None:
        """Go back to what a model was taught on, rather than leave it outdated."""
        async with self._models.editing:
            lineage = self._models.lineage(slot)
            if not (lineage and self._is_outdated(slot)):
                return
            if base := not slot.wearer and await self._models.base(slot.name, lineage.base):
                await self._models.put(slot, base)
            else:
                await self._models.delete(slot)

    async def _close(self, order: Retraining) -> None:
        """Remove an order, unless a later erasure has put another in its place."""
        async with self._models.editing:
            stored = self.records.get(order.id)
            if stored and stored.made == order.made:
                await self.records.delete(order.id)


def _id_of(slot: Slot) -> str:
    return f"{slot.name}/{slot.wearer or ''}"
