"""Erases a wearer, with all that was stored about them."""

import asyncio
import contextlib

from pydantic import BaseModel, Field

from harken.daemon import Daemon
from harken.errors import UsageError
from harken.storage.model_store import Slot
from harken.teaching.orders import TrainingOrder
from harken_models.model import Lineage
from harken_models.model_file import read_provenance


class Erased(BaseModel):
    """How much of each kind is gone."""

    events: int
    takes: int
    discoveries: int
    retrained: list[str] = Field(description="Models that are taught again without them.")


async def erase(daemon: Daemon, wearer: str) -> Erased:
    """Erase a wearer. If it fails half way it can be run again, for their takes go last."""
    daemon.recent_sets.forget(wearer)  # so that no correction makes a take of one meanwhile
    for job in daemon.jobs.find(wearer):
        await daemon.jobs.cancel(job.id)
        await daemon.jobs.records.delete(job.id)
    takes = {take.id for take in daemon.takes.find(wearer)}
    for take_id in takes:  # so that no job of someone else's can still swap them in
        await daemon.takes.change(take_id, enabled=False)
    await daemon.streams.forget(wearer)
    events = await daemon.history.erase(wearer)
    daemon.recent_sets.forget(wearer)
    await daemon.announce_erasure()
    await daemon.corrections.erase(wearer)
    for discovery in (discoveries := daemon.discoveries.find(wearer)):
        await daemon.discoveries.delete(discovery.id)
    await daemon.models.erase(wearer)

    # The shared ones come first, since the wearers' own are taught on top of them.
    slots = [Slot(name) for name in await daemon.models.names()]
    slots += [Slot(t.model, t.wearer) for t in daemon.takes.find() if t.wearer != wearer]
    slots += [slot for slot, _ in daemon.models]
    orders = [await _unteach(daemon, slot, takes) for slot in dict.fromkeys(slots) if takes]
    for take_id in takes:
        await daemon.takes.delete(take_id)
    for stream in daemon.stream_store.streams_of(wearer):
        await daemon.stream_store.records.delete(stream)

    retrained = set()
    for order in filter(None, orders):
        with contextlib.suppress(UsageError):  # as when no one else taught it
            retrained.add((await daemon.teacher.train(order)).model or "")
    return Erased(
        events=events, takes=len(takes), discoveries=len(discoveries), retrained=sorted(retrained)
    )


async def _unteach(daemon: Daemon, slot: Slot, takes: set[str]) -> TrainingOrder | None:
    """Remove the versions of a model that hold some takes, and say how to teach it the rest."""
    models, order = daemon.models, None

    async def holding(file: bytes | None) -> Lineage | None:
        found = (await asyncio.to_thread(read_provenance, file)).lineage if file else None
        return found if found and takes & {*found.takes, *found.inherited} else None

    for digest in await models.bases(slot.name):
        if await holding(await models.base(slot.name, digest)):
            await models.forget_base(slot.name, digest)
    if lineage := await holding(await models.stored(slot)):
        base = None if slot.wearer else await models.base(slot.name, lineage.base)
        await (models.put(slot, base) if base else models.delete(slot))
        order = TrainingOrder(
            model=slot.name,
            wearer=slot.wearer,
            everyone=slot.wearer is None,
            takes=[t for t in lineage.takes if t not in takes and daemon.takes.records.get(t)],
        )
        if lineage.base is None:
            order = TrainingOrder.model_validate(dict(order) | {"options": lineage.options})
    for version in await models.earlier(slot):
        if await holding(await models.earlier_file(slot, version)):
            await models.forget_version(slot, version)
    return order
