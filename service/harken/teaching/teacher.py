"""Turns orders into jobs: records takes, and trains models from them."""

import asyncio
from collections.abc import Mapping

import numpy as np

from harken.backend import History
from harken.errors import ServiceError, UsageError
from harken.recordings.spans import KeptSamples, KeptSpan
from harken.storage.erasures import Erasures
from harken.storage.model_store import ModelStore, Slot
from harken.streams.stream import RING_S
from harken.streams.tap import Tap
from harken.streams.view import StreamView
from harken.system.tasks import to_the_end
from harken.teaching.collecting import joined
from harken.teaching.counter_examples import counter_example, false_gesture
from harken.teaching.dials import dialled_file, with_dials_of
from harken.teaching.discoveries import Discoveries, KeptDiscovery
from harken.teaching.jobs import Job, Jobs, Report
from harken.teaching.live import LiveStreams
from harken.teaching.orders import CounterExampleOrder, Naming, TakeOrder, TrainingOrder
from harken.teaching.planning import Planner
from harken.teaching.takes import (
    Intent,
    Origin,
    Take,
    Takes,
    described,
    labelled,
    nothing_in,
    steps_s,
    takes_in,
)
from harken.teaching.trainer import train_apart
from harken.teaching.versions import continues_a_run
from harken_drivers import Block, Recording
from harken_models import Model
from harken_models.interface import UNKNOWN, spans_like

_WHOLE, _SLACK_S = 0.95, 0.3
"""A take that has this share of its time, less the slack, was not cut short."""


class Teacher:
    """Any number of takes can be recorded at once, but one model is trained at a time."""

    def __init__(
        self,
        live: LiveStreams,
        history: History,
        models: ModelStore,
        takes: Takes,
        discoveries: Discoveries,
        jobs: Jobs,
        *,
        kept_samples: KeptSamples,
        erasures: Erasures,
    ) -> None:
        self._kept_samples, self._erasures = kept_samples, erasures
        self._live, self._models, self._takes = live, models, takes
        self._history, self._discoveries, self._jobs = history, discoveries, jobs
        self._planner = Planner(models, takes)
        self._training = asyncio.Lock()
        jobs.records.listeners.append(self._reopen_unless_taught)

    async def record(self, order: TakeOrder, only: str | None = None) -> Job:
        """Record a take or label past samples, perhaps `only` one wearer's; then train if asked."""
        if order.since is not None and order.until is not None:
            span = KeptSpan(self._kept_samples, order.stream, order.since, order.until, only)
            return await self._label_span(span, order)
        find = self._live.muscles_of if order.kind == "pose" else self._live.worn_by
        stream = await find(only, order.stream)
        with self._erasures.held_off(stream.wearer):
            return await self._record(stream, order)

    async def refuse(self, order: CounterExampleOrder, only: str | None = None) -> Job:
        """Keep a false gesture's samples as a counter-example, and train its model again."""
        stream = await self._live.worn_by(only, order.stream)
        with self._erasures.held_off(stream.wearer):
            return await self._refuse(stream, order)

    async def teach_from(self, recording: Recording, intent: Intent, take_id: str) -> Job:
        """Keep a labelled recording as a take, in place of any that has its id, and train."""

        async def work(report: Report) -> str:
            if self._takes.records.get(take_id):
                await self._takes.delete(take_id)
            running = self._models.loaded(intent.wearer).values()
            take = await self._takes.add(recording, intent, running, take_id)
            report(takes=[take.id])
            return await self.teach(take, report)

        return await self._jobs.start(work, wearer=intent.wearer, model=intent.model)

    async def dial(self, slot: Slot, leniency: Mapping[str, float]) -> Model:
        """Make some gestures match more or less readily, for one wearer or for all."""
        async with self._models.editing:
            self._erasures.require_none(slot.wearer)
            model, file = self._models[slot], await self._models.file(slot)
            dialled = await asyncio.to_thread(dialled_file, model, leniency, slot.wearer)
            base = None if model.provenance.lineage else file
            return await to_the_end(self._models.put(slot, dialled, base, is_minor=True))

    async def restore_dials(self, slot: Slot, leniency: Mapping[str, float]) -> None:
        """Turn those dials again that a model still has, once the training before it is done."""
        async with self._training:
            dials = self._models[slot].summary()["leniency"]
            if kept := {label: value for label, value in leniency.items() if label in dials}:
                await self.dial(slot, kept)

    async def name(self, discovery_id: str, naming: Naming) -> Job:
        """Name a discovery. More of it is collected if its stream is live; then it is taught."""
        found = self._discoveries.records[discovery_id]
        if found.state == "named":
            raise UsageError(f"that discovery is already named {found.label}")
        self._models.require(Slot(found.model, found.wearer))

        async def work(report: Report, tap: Tap) -> str:
            blocks = []
            if naming.seconds and (
                stream := await self._live.still_sending(found.wearer, found.stream)
            ):
                blocks = await self._live.collect(stream, tap, naming.seconds, report)
            takes = await self._takes_of(found, naming, blocks)
            report(takes=[take.id for take in takes])
            try:
                return await self.teach(takes[0], report)
            except BaseException:  # the name may have been a slip, and must not be taught later
                for take in takes:
                    await self._takes.change(take.id, enabled=False)
                raise

        job = await self._live.start_with_tap(
            found.stream, work, wearer=found.wearer, model=found.model, label=naming.label
        )
        await self._discoveries.records.change(
            found.id, state="named", label=naming.label, job=job.id
        )
        self._reopen_unless_taught(job.id)
        return job

    async def train(self, order: TrainingOrder) -> Job:
        """Add takes to a model, or make a new one."""
        order = self._planner.completed(order)
        slot = self._planner.slot_for(order)
        self._planner.takes_for(slot, order)
        return await self._jobs.start(
            lambda report: self.train_now(order, report), wearer=slot.wearer, model=slot.name
        )

    async def train_now(self, order: TrainingOrder, report: Report) -> str:
        """Train within a job that has begun, and say what came of it."""
        report(state="waiting", stage="Waiting for another job", progress=0)
        async with self._training:
            report(state="training", stage="Starting")
            before = dict(self._models)
            slot = await self._train_slot(order, report)
            if order.everyone and self._models.resolve(Slot(slot.name, order.wearer)).wearer:
                # Their own version would hide what they have just shared.
                own = TrainingOrder(model=order.model, wearer=order.wearer, takes=[])
                await self._train_slot(own, report)
        await self._close_discoveries(slot.name, before)
        whose = f" for {slot.wearer}" if slot.wearer else ""
        model = self._models.loaded(slot.wearer).get(slot.name)
        count = len(model.labels) if model else 0
        but = "" if self._models.is_on(self._models.resolve(slot)) else ", but is switched off"
        return f"{slot.name} knows {count} {'label' if count == 1 else 'labels'}{whose}{but}"

    async def _close_discoveries(self, name: str, before: Mapping[Slot, Model]) -> None:
        """Close what a model's new takes explain, for the wearers whose version has changed."""
        for wearer in {each.wearer for each in self._discoveries.find() if each.state == "open"}:
            if model := self._models.loaded(wearer).get(name):
                earlier = before.get(Slot(name, wearer)) or before.get(Slot(name))
                new = map(self._takes.records.get, takes_in(model) - takes_in(earlier))
                if labels := {label for take in new if take for label in take.labels} - {UNKNOWN}:
                    await self._discoveries.close_explained(wearer, model, labels)

    async def _record(self, stream: StreamView, order: TakeOrder) -> Job:
        past = order.last_s and await self._live.recent(stream, order.last_s)
        if order.last_s and not past and stream.state == "live":
            raise UsageError(f"{stream.id} has no past samples of its wearer yet; try again")
        if not past and (order.last_s or stream.state != "live"):
            raise UsageError(f"{stream.id} is {stream.state}; start its sensor, and try again")

        async def work(report: Report, tap: Tap) -> str:
            blocks = (
                [past] if past else await self._live.collect(stream, tap, order.seconds, report)
            )
            if not blocks:
                raise ServiceError(f"no samples came from {stream.id}")
            origin: Origin = "correction" if past else "recording"
            loaded, on = self._models.loaded(stream.wearer), self._models.of(stream.wearer)
            running = [m for name, m in loaded.items() if name in stream.models or name not in on]
            cut = None if past else _cut_short(blocks, order.seconds)
            intent = Intent(stream.wearer, origin, order.model, order.everyone, order.kind, cut)
            return await self._keep_take(blocks, order, intent, running, report)

        fields = order.model_dump(include={"model", "label", "kind"})
        return await self._live.start_with_tap(stream.id, work, wearer=stream.wearer, **fields)

    async def _label_span(self, span: KeptSpan, order: TakeOrder) -> Job:
        """The take is of whoever wore the stream then."""
        wearer, *others = (await span.contents()).wearers
        if others:
            raise UsageError(
                f"{order.stream} changed its wearer in that time; choose a shorter one"
            )

        async def work(report: Report) -> str:
            blocks = [block async for whose, block in span.blocks() if whose == wearer]
            if not blocks:
                raise span.empty()
            if any(block.channels != blocks[0].channels for block in blocks):
                raise UsageError(f"{order.stream} changed its channels in that time")
            running = list(self._models.of(wearer).values())
            intent = Intent(wearer, "correction", order.model, order.everyone, order.kind)
            return await self._keep_take(blocks, order, intent, running, report)

        return await self._jobs.start(work, wearer=wearer, model=order.model)

    async def _keep_take(
        self,
        blocks: list[Block],
        order: TakeOrder,
        intent: Intent,
        running: list[Model],
        report: Report,
    ) -> str:
        recording = labelled(joined(blocks), order.label, order.routine)
        take = await self._takes.add(recording, intent, running)
        in_use = [t.label for t in self._takes.find(take.wearer, take.model) if t.enabled]
        report(takes=[take.id], model=take.model, takes_of_label=in_use.count(take.label))
        if order.train:
            outcome = await self.teach(take, report)
            outcome += f"; the take is {described(take)}" if take.repetitions else ""
        else:
            outcome = f"The take is kept, as {described(take)} for {take.model}"
        return f"{outcome}; {intent.warning}" if intent.warning else outcome

    async def _refuse(self, stream: StreamView, order: CounterExampleOrder) -> Job:
        running = {name: self._models[Slot(name, stream.wearer)] for name in stream.models}
        matching = frozenset(n for n, m in running.items() if m.kind.learns_counter_examples)
        recent = await self._live.recent(stream, RING_S)
        if not (matching and len(recent)):
            raise UsageError(f"no model of --segment match runs on {stream.id}")
        event = await false_gesture(self._history, recent, matching, order.event)
        recording = counter_example(recent, event)
        model, take_id = event["model"], f"not-{event['id']}"
        if take_id in takes_in(running[model]):
            raise UsageError(f"that movement no longer counts as {event['label']}")

        async def work(report: Report) -> str:
            intent = Intent(stream.wearer, "correction", model, order.everyone, "gesture")
            take = await self._takes.add(recording, intent, running.values(), take_id)
            report(takes=[take.id])
            await self.teach(take, report)
            return f"{model} no longer takes that movement for {event['label']}"

        return await self._jobs.start(work, wearer=stream.wearer, model=model)

    async def _takes_of(
        self, found: KeptDiscovery, naming: Naming, blocks: list[Block]
    ) -> list[Take]:
        """What was collected counts only where it shows the movement: the wearer may not oblige."""
        model, names = self._models[Slot(found.model, found.wearer)], (naming.label, naming.routine)
        recordings = [labelled(await self._discoveries.samples(found.id), *names)]
        if blocks:
            signature = np.frombuffer(found.signature, np.float32)
            spans = await asyncio.to_thread(spans_like, model, more := joined(blocks), signature)
            recordings += [labelled(more, *names, spans)] if spans else []
        intent = Intent(found.wearer, "discovery", found.model, naming.everyone)
        return [
            await self._takes.add(recording, intent, [], f"{found.id}-{number}")
            for number, recording in enumerate(recordings, start=1)
        ]

    async def teach(self, take: Take, report: Report) -> str:
        """Train a new take's model, within a job that has begun."""
        if not take.enabled:
            raise UsageError(f"{nothing_in(take.kind)}; record it again")
        order = TrainingOrder(model=take.model, wearer=take.wearer)
        if take.everyone:  # what the wearer recorded for themselves stays theirs
            shared = [t.id for t in self._takes.find(take.wearer, take.model) if t.everyone]
            order = order.model_copy(update={"everyone": True, "takes": shared})
        return await self.train_now(order, report)

    async def _train_slot(self, order: TrainingOrder, report: Report) -> Slot:
        def progress(stage: str, done: int, total: int) -> None:
            report(stage=stage, progress=round(done / total, 3))

        slot = self._planner.slot_for(order)
        while True:
            taught = self._models.lineage(slot)
            given = await self._planner.input_for(slot, order)
            file = await train_apart(given, progress) if given.recordings else given.base or b""
            async with self._models.editing:
                # Meanwhile a take may have gone, a version come back, or a wearer been erased.
                if (
                    set(given.lineage.takes) <= {t.id for t in self._takes.records if t.enabled}
                    and self._models.lineage(slot) == taught
                    and await self._planner.base_for(slot) == given.base
                ):
                    await self._swap_in(slot, file, given.base)
                    return slot

    async def _swap_in(self, slot: Slot, file: bytes, base: bytes | None) -> None:
        if file == base and slot.wearer:  # no take is left, so theirs is the shared one
            await to_the_end(self._models.delete(slot))
        else:
            file = await asyncio.to_thread(with_dials_of, dict(self._models).get(slot), file)
            is_minor = await continues_a_run(self._models, slot, file)
            await to_the_end(self._models.put(slot, file, base, is_minor=is_minor))
        await self._takes.sweep_deleted(slot)

    def _reopen_unless_taught(self, job_id: str) -> None:
        job = self._jobs.records.get(job_id)
        if job and job.state in ("failed", "cancelled"):
            self._discoveries.reopen(job_id)


def _cut_short(blocks: list[Block], wanted_s: float) -> str | None:
    seconds = steps_s(joined(blocks).times).sum()
    if seconds > _WHOLE * wanted_s - _SLACK_S:
        return None
    return f"it was cut short after {seconds:.0f} of {wanted_s:g} s, as the sensor stopped sending"
