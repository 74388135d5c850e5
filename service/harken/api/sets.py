"""The route that corrects a set's name or count, and perhaps teaches from it."""

import asyncio
import time
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import Sight, TokenSight
from harken.bouts.opinions import opinions_in
from harken.bouts.set_ids import id_of, places_of
from harken.bouts.sets import Counted, counted_in, is_same_set
from harken.daemon import Daemon
from harken.errors import NotFoundError, UsageError
from harken.events import Fields
from harken.teaching.filing import NEW_MODELS
from harken.teaching.jobs import Job
from harken.teaching.orders import Label
from harken.teaching.takes import Intent, labelled
from harken.wearers.corrections import Correction
from harken.wearers.day import Day
from harken.wearers.periods import events_of
from harken.wearers.sets import ExerciseSet, row_of, sets_of
from harken_models.interface import UNKNOWN, Specificity

router = api_router("wearers", prefix="/sets")


class SetChange(BaseModel):
    """What is left out stays as it is. Null brings back what was recognised."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    label: Label | None = Field(
        default=None,
        description="The exercise that it really was. A known name may have spaces for its `_`.",
    )
    count: int | None = Field(
        default=None,
        ge=0,
        le=100_000,
        strict=True,
        description="How many repetitions it really had. 0 says that it was no set.",
    )
    teach: bool = Field(default=False, description="Make a take of the set, and train.")

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if not (self.teach or self.model_fields_set - {"teach"}):
            raise ValueError("give a `label`, a `count` or `teach`")
        return self


class CorrectedSet(ExerciseSet):
    """A set as it now stands."""

    job: Job | None = Field(description="The training that `teach` started.")


class _Found(NamedTuple):
    wearer: str
    day: Day
    events: list[Fields]
    counted: Counted


@router.patch("/{set_id}")
@allow("manage", by_wearer=True)
async def correct_set(
    set_id: str, change: SetChange, daemon: TheDaemon, sight: TokenSight
) -> CorrectedSet:
    """Correct a set's name or count in the daily log, and perhaps teach from it."""
    # If it is to be taught and cannot be, nothing changes.
    records = daemon.corrections.records
    async with daemon.corrections.changing:
        wearer, day, events, counted = await _find(daemon, sight, set_id)
        ids = [id_of(wearer, opinion) for opinion in counted.opinions]
        before = counted.correction(wearer, records.get)
        fields: Fields = {"label": before.label, "count": before.count} if before else {}
        fields |= change.model_dump(include={"label", "count"}, exclude_unset=True)
        if change.label:
            others = (each for each in records if each.wearer == wearer and each.id not in ids)
            known = [label for model in daemon.models.of(wearer).values() for label in model.labels]
            known += [event["label"] for event in events]
            given = [each.label for each in others if each.label]
            fields["label"] = _as_known(change.label, known, given)
        end_s = counted.opinions[0].end
        correction = Correction(id=ids[0], wearer=wearer, end=end_s, created=time.time(), **fields)
        is_empty = correction.label is None and correction.count is None
        if not is_empty:
            records.require_room(correction.id)
        job = await _teach(daemon, counted, correction) if change.teach else None
        if not is_empty:
            await records.put(correction)
        for stale in filter(records.get, ids if is_empty else ids[1:]):
            await records.delete(stale)
        if 0 in (correction.count, before and before.count):
            await _deny_twins(daemon, events, counted, correction)
        rows = await asyncio.to_thread(sets_of, wearer, day, events, records.get)
    # Without its correction, a set that was part of a walk leaves the table again.
    unlisted = row_of(wearer, day, counted.as_one(), [])
    return CorrectedSet(**dict(next((row for row in rows if row.id == ids[0]), unlisted)), job=job)


def _as_known(label: str, recognised: list[str], corrected: list[str]) -> str:
    """Return the known name that differs only in case or in spaces for `_`, if there is one."""

    def in_words(name: str) -> str:
        return name.replace("_", " ").casefold()

    if label in recognised:
        return label
    known = (name for name in dict.fromkeys(recognised + corrected) if name != UNKNOWN)
    return next((name for name in known if in_words(name) == in_words(label)), label)


async def _find(daemon: Daemon, sight: Sight, set_id: str) -> _Found:
    for wearer, start_s in places_of(set_id, filter(sight.has, await daemon.history.wearers())):
        timezone = daemon.stream_store.timezone_of(wearer)
        day = Day.at(start_s, timezone)
        events = await events_of(daemon.history, wearer, day, day)
        for counted in counted_in(await asyncio.to_thread(opinions_in, events)):
            if any(id_of(wearer, opinion) == set_id for opinion in counted.opinions):
                day = Day.at(counted.opinions[0].start, timezone)
                return _Found(wearer, day, events, counted)
    raise NotFoundError(f"there is no set {set_id[:80]!r}; see `harken sets list`")


async def _deny_twins(
    daemon: Daemon, events: list[Fields], counted: Counted, correction: Correction
) -> None:
    """What was no set was none on the wearer's other streams either, until that is taken back."""
    records, wearer, first = daemon.corrections.records, correction.wearer, counted.opinions[0]
    for other in counted_in(await asyncio.to_thread(opinions_in, events)):
        twin, before = other.opinions[0], other.correction(wearer, records.get)
        if twin.stream == first.stream or not is_same_set(first, twin):
            continue
        if correction.count == 0 and before is None:
            own = {"id": id_of(wearer, twin), "end": twin.end, "label": None}
            await records.put(correction.model_copy(update=own))
        elif correction.count != 0 and before and (before.label, before.count) == (None, 0):
            await records.delete(id_of(wearer, twin))


async def _teach(daemon: Daemon, counted: Counted, correction: Correction) -> Job:
    first, named = counted.opinions[0], counted.as_one(correction)
    if named.specificity < Specificity.NAME:
        raise UsageError("to teach from this set, give it the name of its exercise")
    if correction.count == 0:
        raise UsageError("a set of no repetitions cannot be taught")
    if not first.final:
        raise UsageError("that set is still under way; teach from it once it has ended")
    samples = await daemon.recent_sets.samples(correction.id)
    # A name would spoil the model whose one label stands for any exercise.
    counter = daemon.models.of(correction.wearer).get(first.model)
    traits = [first.traits, *(counter.traits.values() if counter else ())]
    model = NEW_MODELS["exercise"] if any("general" in own for own in traits) else first.model
    intent = Intent(correction.wearer, "correction", model, kind="exercise")
    return await daemon.teacher.teach_from(
        labelled(samples, named.label, None), intent, f"set-{correction.id}"
    )
