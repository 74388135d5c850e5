"""Works out what an order to train means: whose model, on top of what, from which takes."""

import asyncio

from harken.errors import UsageError
from harken.storage.erasures import digest_of_wearer
from harken.storage.model_store import ModelStore, Slot
from harken.teaching import filing
from harken.teaching.orders import TrainingOrder
from harken.teaching.takes import Take, Takes, is_blank
from harken.teaching.trainer import TrainingInput
from harken_models.interface import (
    Lineage,
    digest_of,
    kind_of_take,
    read_provenance,
    ready_file,
    ready_names,
)


class Planner:
    """A model is always taught afresh from its base, so a take that is disabled leaves no trace."""

    def __init__(self, models: ModelStore, takes: Takes) -> None:
        self._models, self._takes = models, takes

    def completed(self, order: TrainingOrder) -> TrainingOrder:
        """Check an order's takes. If it names none, it finds those too that are `also_for` it."""
        if order.takes is not None:
            return order.model_copy(
                update={"takes": [self._takes.records[i].id for i in order.takes]}
            )
        own = self._takes.find(order.wearer)
        if not any(take.also_for == order.model for take in own):
            return order
        takes = [take.id for take in own if order.model in (take.model, take.also_for)]
        return order.model_copy(update={"takes": takes})

    def slot_for(self, order: TrainingOrder) -> Slot:
        """Return whose model an order changes."""
        if order.everyone or order.wearer:
            return Slot(order.model, None if order.everyone else order.wearer)
        wearers = {take.wearer for take in self._ordered(order)}
        if len(wearers) > 1:
            raise UsageError("the takes are of several wearers; name a `wearer`, or `everyone`")
        return Slot(order.model, next(iter(wearers), None))

    def takes_for(self, slot: Slot, order: TrainingOrder) -> list[Take]:
        """Return the enabled takes: those ordered, and those that the model has been taught."""
        taught, shared = self._models.lineage(slot), self._models.lineage(Slot(slot.name))
        ids = {*(take.id for take in self._ordered(order)), *(taught.takes if taught else ())}
        ids -= set(shared.takes if shared and slot.wearer else ())
        takes = [take for take in self._takes.find() if take.id in ids and take.enabled]
        if not (takes or (taught and (taught.base or (slot.wearer and shared)))):
            raise UsageError(f"there is no enabled take to teach {slot.name}; record one first")
        return takes

    async def base_for(self, slot: Slot) -> bytes | None:
        """Return the file that takes are added to; None if the model is made of takes alone."""
        shared, lineage = Slot(slot.name), self._models.lineage(slot)
        if slot.name not in self._models.loaded(None):
            # A later release may bring a ready model whose name a wearer had already used.
            if slot.name not in ready_names() or (lineage and lineage.base is None):
                return None
            return await asyncio.to_thread(ready_file, slot.name)
        # A model that was taught elsewhere has takes that are not here, so it is a base itself.
        if lineage and slot.wearer is None:
            if base := await self._models.base(slot.name, lineage.base):
                return base
            if lineage.base is None and any(map(self._takes.kept, lineage.takes)):
                return None
        return await self._models.file(shared)

    async def input_for(self, slot: Slot, order: TrainingOrder) -> TrainingInput:
        """Gather all that training needs."""
        takes, base = self.takes_for(slot, order), await self.base_for(slot)
        before = self._models.lineage(slot) or self._models.lineage(Slot(slot.name, order.wearer))
        options = before.options if before else {}
        if order.options:
            options = order.options.model_dump(exclude_none=True)
        if base and order.options and options:
            raise UsageError(
                f"{slot.name} exists and keeps its options; choose a new name for these"
            )
        earlier = (await asyncio.to_thread(read_provenance, base)).lineage if base else None
        wearers = {
            digest_of_wearer(w) for take in takes for w in (take.wearer, take.samples_of) if w
        }
        lineage = Lineage(
            [take.id for take in takes],
            slot.wearer,
            base=digest_of(base) if base else None,
            options=options,
            inherited=[*earlier.inherited, *earlier.takes] if earlier else [],
            wearer_digests=sorted(wearers.union(earlier.wearer_digests if earlier else ())),
        )
        recordings, kinds = [], []
        for take in takes:
            # A blank one may have been enabled by hand, or by an older release.
            if not is_blank(recording := await self._takes.samples(take.id)):
                recordings.append(recording)
                kinds.append(take.kind or await asyncio.to_thread(kind_of_take, recording))
        if takes and not recordings:
            raise UsageError(f"the takes for {slot.name} hold no readings; record one again")
        kind = filing.kind_named(slot.name) or max(
            sorted(set(kinds)), key=kinds.count, default="activity"
        )
        return TrainingInput(recordings, base, lineage, kind)

    def _ordered(self, order: TrainingOrder) -> list[Take]:
        if order.takes is not None:
            return list(filter(None, map(self._takes.records.get, order.takes)))
        return self._takes.find(order.wearer, order.model)
