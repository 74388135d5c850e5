"""Erases a wearer, with all that was stored about them."""

import asyncio
import contextlib

from pydantic import BaseModel, Field

from harken.daemon import Daemon
from harken.errors import UsageError
from harken.storage.model_store import Slot
from harken.teaching.orders import TrainingOrder
from harken_models.model import Provenance
from harken_models.model_file import read_provenance


class Erased(BaseModel):
    """How much of each kind is gone."""

    events: int
    takes: int
    discoveries: int
    retrained: list[str] = Field(description="Shared models that are taught again without them.")


async def erase(daemon: Daemon, wearer: str) -> Erased:
    """Erase a wearer. If it fails half way it can be run again, for their takes go last."""
    for job in daemon.jobs.find(wearer):
        await daemon.jobs.cancel(job.id)
        await daemon.jobs.records.delete(job.id)
    await daemon.streams.forget(wearer)
    # What a stream gave before it was told its wearer is stored under its own id.
    names = dict.fromkeys([wearer, *daemon.stream_store.streams_of(wearer)])
    events = sum([await daemon.history.erase(name) for name in names])
    for discovery in (discoveries := daemon.discoveries.find(wearer)):
        await daemon.discoveries.delete(discovery.id)
    await daemon.models.erase(wearer)
    takes = {take.id for take in daemon.takes.find(wearer)}
    orders = [await _unteach(daemon, Slot(name), takes) for name in await daemon.models.names()]
    for take_id in takes:
        await daemon.takes.delete(take_id)
    for stream in daemon.stream_store.streams_of(wearer):
        await daemon.stream_store.records.delete(stream)
    retrained = []
    for order in filter(None, orders):
        with contextlib.suppress(UsageError):  # as when no one else taught it
            retrained.append((await daemon.teacher.train(order)).model or "")
    return Erased(
        events=events, takes=len(takes), discoveries=len(discoveries), retrained=retrained
    )


async def _unteach(daemon: Daemon, slot: Slot, takes: set[str]) -> TrainingOrder | None:
    """Remove the versions of a shared model that hold some takes; say how to teach it the rest."""
    models, order = daemon.models, None

    async def holding(file: bytes | None) -> Provenance | None:
        found = await asyncio.to_thread(read_provenance, file) if file and takes else None
        return found if found and found.lineage and takes & set(found.lineage.takes) else None

    if (current := await holding(await models.stored(slot))) and current.lineage:
        base = current.lineage.base and await models.base(slot.name)
        await (models.put(slot, base) if base else models.delete(slot))
        rest = [t for t in current.lineage.takes if t not in takes and daemon.takes.records.get(t)]
        options = None if base else current.lineage.options
        order = TrainingOrder.model_validate(
            {"model": slot.name, "everyone": True, "takes": rest, "options": options}
        )
    for version in await models.earlier(slot):
        if await holding(await models.earlier_file(slot, version)):
            await models.forget_version(slot, version)
    return order
