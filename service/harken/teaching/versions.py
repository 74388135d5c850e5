"""A model's earlier versions: which are kept, how they differ, and bringing one back."""

import asyncio
import contextlib
import time
from collections import Counter

from harken.storage.model_store import ModelStore, Slot
from harken.storage.samples import MissingError
from harken.system.tasks import uninterrupted
from harken.teaching.takes import Takes
from harken_models import Model
from harken_models.interface import UNKNOWN, read_labels, read_provenance

_RUN_S = 600.0
"""Takes are of one run while they follow each other within this long."""


async def continues_a_run(models: ModelStore, slot: Slot, file: bytes) -> bool:
    """Whether a file only adds takes of known labels to a version that has just been taught."""
    before = models.lineage(slot)
    after = (await asyncio.to_thread(read_provenance, file)).lineage
    if not (before and after and await models.earlier(slot)):  # the first is always kept
        return False
    return (
        (before.base, before.options) == (after.base, after.options)
        and set(before.takes) < set(after.takes)
        and set(models[slot].labels) == await asyncio.to_thread(read_labels, file)
        and time.time() - await models.stored_at(slot) < _RUN_S
    )


async def restore(models: ModelStore, takes: Takes, slot: Slot, version: int) -> Model:
    """Swap an earlier version in with its takes, so that the next training starts from it."""

    async def swap() -> Model:
        file = await models.earlier_file(slot, version)
        own = await asyncio.to_thread(_takes_in, file)
        later = await models.takes_of_versions(slot) - own
        for other, model in models:
            if other != slot and model.provenance.lineage:
                later -= set(model.provenance.lineage.takes)
        for take in filter(None, map(takes.kept, own | later)):
            if slot.wearer not in (None, take.wearer):
                continue
            if take.id in own:
                with contextlib.suppress(MissingError):
                    await takes.bring_back(take)
            elif takes.records.get(take.id):
                await takes.change(take.id, enabled=False)
        return await models.put(slot, file)

    async with models.editing:
        return await uninterrupted(swap())


def change_between(before: bytes, after: bytes | None, takes: Takes) -> str:
    """Say how a version differs from the one before it."""
    if after is None:
        return "deleted"
    knew, knows = read_labels(before), read_labels(after)
    had, has = _takes_in(before), _takes_in(after)
    changes = [
        f"{verb} {', '.join(sorted(labels))}"
        for verb, labels in (("learnt", knows - knew), ("forgot", knew - knows))
        if labels
    ]
    for verb, ids in (("gained", has - had), ("lost", had - has)):
        found = filter(None, map(takes.kept, ids))
        counts = Counter(label for take in found for label in take.labels)
        for label in sorted(counts.keys() - (knew ^ knows)):
            s = "" if counts[label] == 1 else "s"
            what = f"counter-example{s}" if label == UNKNOWN else f"take{s} of {label}"
            changes.append(f"{verb} {counts[label]} {what}")
    return "; ".join(changes) or ("nothing" if before == after else "other examples or settings")


def _takes_in(file: bytes) -> set[str]:
    lineage = read_provenance(file).lineage
    return set(lineage.takes) if lineage else set()
