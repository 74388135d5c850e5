"""Turns orders into jobs: records takes, and trains models from them."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator, Mapping

import numpy as np

from harken.backend import History, Streams
from harken.errors import NotFoundError, ServiceError, UsageError
from harken.recordings.spans import KeptSamples, KeptSpan
from harken.storage.erasures import Erasures
from harken.storage.model_store import ModelStore, Slot
from harken.streams.store import StreamStore
from harken.streams.stream import RING_S
from harken.streams.tap import Tap
from harken.streams.view import StreamView
from harken.system.tasks import to_the_end
from harken.teaching.collecting import collect, joined
from harken.teaching.counter_examples import counter_example, false_gesture
from harken.teaching.dials import dialled_file, with_dials_of
from harken.teaching.discoveries import Discoveries, KeptDiscovery
from harken.teaching.filing import NEW_MODELS
from harken.teaching.jobs import Job, Jobs, Report
from harken.teaching.orders import CounterExampleOrder, Naming, PosesOrder, TakeOrder, TrainingOrder
from harken.teaching.planning import Planner
from harken.teaching.rounds import Round, stream_of_muscles
from harken.teaching.takes import Intent, Origin, Take, Takes, described, labelled
from harken.teaching.trainer import train_apart
from harken_drivers import Block, InputError, Recording
from harken_drivers.errors import SourceError
from harken_models import Model
from harken_models.interface import UNKNOWN, spans_like


class Teacher:
    """Any number of takes can be recorded at once, but one model is trained at a time."""

    def __init__(
        self,
        streams: Streams,
        history: History,
        models: ModelStore,
        takes: Takes,
        discoveries: Discoveries,
        jobs: Jobs,
        *,
        store: StreamStore,
        kept_samples: KeptSamples,
        erasures: Erasures,
    ) -> None:
        self._store, self._kept_samples, self._erasures = store, kept_samples, erasures
        self._streams, self._models, self._takes = streams, models, takes
        self._history, self._discoveries, self._jobs = history, discoveries, jobs
        self._planner = Planner(models, takes)
        self._training = asyncio.Lock()
        jobs.records.listeners.append(self._reopen_unless_taught)

    async def record(self, order: TakeOrder, only: str | None = None) -> Job:
        """Record a take or label past samples, perhaps `only` one wearer's; then train if asked."""
        if order.since is not None and order.until is not None:
            span = KeptSpan(self._kept_samples, order.stream, order.since, order.until, only)
            return await self._label_span(span, order)
        find = self._muscles_of if order.kind == "pose" else self._worn_by
        stream = await find(only, order.stream)
        with self._erasures.held_off(stream.wearer):
            return await self._record(stream, order)

    async def record_poses(self, order: PosesOrder, only: str | None = None) -> Job:
        """Record a round of holds. The job's stage is the cue."""
        stream = await self._muscles_of(only, order.stream)
        models = self._models.of(stream.wearer)
        posing = (name for name in stream.models if models[name].kind.movement == "pose")
        name = order.model or next(posing, NEW_MODELS["pose"])
        if not (order.labels or name in models):
            raise UsageError(f"{stream.wearer} has taught no poses yet; name some")
        if name in models and not models[name].runs_on(stream.channels):
            raise UsageError(f"{name} cannot read {stream.id}; choose another model")
        holds = Round(order.labels or models[name].labels, order.seconds)
        intent = Intent(stream.wearer, "recording", name, order.everyone, "pose")

        async def work(report: Report, tap: Tap) -> str:
            def cue(progress: float) -> None:
                stage, share = holds.cue(progress)
                report(stage=stage, progress=round(share, 3))

            blocks = await self._collect(stream, tap, holds.seconds, cue)
            report(state="training", stage="Checking the takes", progress=0)
            recordings = holds.takes_in(joined(blocks)) if blocks else []
            if len(recordings) < len(holds.labels):
                # Half a renewal would mix two ways of wearing the band.
                kept = [await self._takes.add(r, intent, []) for r in recordings if order.labels]
                report(takes=[take.id for take in kept])
                raise ServiceError(f"{stream.id} stopped sending during the round; try again")
            return await self._keep_round(recordings, intent, order, report)

        with self._erasures.held_off(stream.wearer):
            return await self._start_with_tap(
                stream.id, work, wearer=stream.wearer, model=name, stage=holds.cue(0)[0]
            )

    async def refuse(self, order: CounterExampleOrder, only: str | None = None) -> Job:
        """Keep a false gesture's samples as a counter-example, and train its model again."""
        stream = await self._worn_by(only, order.stream)
        with self._erasures.held_off(stream.wearer):
            return await self._refuse(stream, order)

    async def teach_from(self, recording: Recording, intent: Intent, take_id: str) -> Job:
        """Keep a labelled recording as a take, in place of any that has its id, and train."""

        async def work(report: Report) -> str:
            if self._takes.records.get(take_id):
                await self._takes.delete(take_id)
            running = self._models.of(intent.wearer).values()
            take = await self._takes.add(recording, intent, running, take_id)
            report(takes=[take.id])
            return await self._teach(take, report)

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
            if naming.seconds and (stream := await self._live_stream_of(found)):
                blocks = await self._collect(stream, tap, naming.seconds, report)
            takes = await self._takes_of(found, naming, blocks)
            report(takes=[take.id for take in takes])
            try:
                return await self._teach(takes[0], report)
            except BaseException:  # the name may have been a slip, and must not be taught later
                for take in takes:
                    await self._takes.change(take.id, enabled=False)
                raise

        job = await self._start_with_tap(found.stream, work, wearer=found.wearer, model=found.model)
        await self._discoveries.records.change(
            found.id, state="named", label=naming.label, job=job.id
        )
        self._reopen_unless_taught(job.id)
        return job

    async def train(self, order: TrainingOrder) -> Job:
        """Add takes to a model, or make a new one."""
        order = self._planner.with_earlier_homes(order)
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
        count = len(self._models[slot].labels)
        return f"{slot.name} knows {count} {'label' if count == 1 else 'labels'}{whose}"

    async def _close_discoveries(self, name: str, before: Mapping[Slot, Model]) -> None:
        """Close what a model's new takes explain, for the wearers whose version has changed."""
        for wearer in {each.wearer for each in self._discoveries.find() if each.state == "open"}:
            if model := self._models.of(wearer).get(name):
                earlier = before.get(Slot(name, wearer)) or before.get(Slot(name))
                new = map(self._takes.records.get, _takes_in(model) - _takes_in(earlier))
                if labels := {label for take in new if take for label in take.labels} - {UNKNOWN}:
                    await self._discoveries.close_explained(wearer, model, labels)

    async def _record(self, stream: StreamView, order: TakeOrder) -> Job:
        past = order.last_s and await self._recent(stream, order.last_s)
        if order.last_s and not past and stream.state == "live":
            raise UsageError(f"{stream.id} has no past samples of its wearer yet; try again")
        if not past and (order.last_s or stream.state != "live"):
            raise UsageError(f"{stream.id} is {stream.state}; start its sensor, and try again")

        async def work(report: Report, tap: Tap) -> str:
            blocks = [past] if past else await self._collect(stream, tap, order.seconds, report)
            if not blocks:
                raise ServiceError(f"no samples came from {stream.id}")
            origin: Origin = "correction" if past else "recording"
            running = [self._models[Slot(name, stream.wearer)] for name in stream.models]
            intent = Intent(stream.wearer, origin, order.model, order.everyone, order.kind)
            return await self._keep_take(blocks, order, intent, running, report)

        return await self._start_with_tap(stream.id, work, wearer=stream.wearer, model=order.model)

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
        if not order.train:
            return f"The take is kept, as {described(take)} for {take.model}"
        taught = await self._teach(take, report)
        return f"{taught}; the take is {described(take)}" if take.repetitions else taught

    async def _keep_round(
        self, recordings: list[Recording], intent: Intent, order: PosesOrder, report: Report
    ) -> str:
        """Holds from before the band was moved would blur the new ones, so those are disabled."""
        earlier = [] if order.labels else self._takes.find(intent.wearer, intent.model)
        earlier = [take for take in earlier if take.enabled]
        running = list(self._models.of(intent.wearer).values()) if order.labels else []
        takes = [await self._takes.add(recording, intent, running) for recording in recordings]
        report(takes=[take.id for take in takes])
        if empty := [str(take.label) for take in takes if not take.enabled]:
            raise UsageError(f"{', '.join(empty)} shows no signal; is the band on the skin?")
        try:
            for take in earlier:
                await self._takes.change(take.id, enabled=False)
            if not order.train:
                return f"The takes are kept for {takes[0].model}"
            taught = await self._teach(takes[0], report)
        except BaseException:
            for take in earlier:
                await self._takes.change(take.id, enabled=True)
            raise
        model = self._models[Slot(takes[0].model, intent.wearer)]
        return "; ".join([taught, *await asyncio.to_thread(model.kind.faults, model)])

    async def _refuse(self, stream: StreamView, order: CounterExampleOrder) -> Job:
        running = {name: self._models[Slot(name, stream.wearer)] for name in stream.models}
        matching = frozenset(n for n, m in running.items() if m.kind.learns_counter_examples)
        recent = await self._recent(stream, RING_S)
        if not (matching and len(recent)):
            raise UsageError(f"no model of --segment match runs on {stream.id}")
        event = await false_gesture(self._history, recent, matching, order.event)
        recording, model = counter_example(recent, event), event["model"]

        async def work(report: Report) -> str:
            intent = Intent(stream.wearer, "correction", model, order.everyone, "gesture")
            take = await self._takes.add(recording, intent, running.values())
            report(takes=[take.id])
            await self._teach(take, report)
            return f"{model} no longer takes that movement for {event['label']}"

        return await self._jobs.start(work, wearer=stream.wearer, model=model)

    async def _start_with_tap(
        self, stream: str, work: Callable[[Report, Tap], Awaitable[str]], **fields: str | None
    ) -> Job:
        """The tap is open before the order is answered, so the next sample is in the take."""
        opened = contextlib.AsyncExitStack()
        tap = await opened.enter_async_context(self._streams.tap(stream))

        async def tapped(report: Report) -> str:
            async with opened:
                return await work(report, tap)

        try:
            usual = {"state": "recording", "stage": "Recording"}
            return await self._jobs.start(tapped, **usual | fields)
        except Exception:
            await opened.aclose()
            raise

    async def _worn_by(self, wearer: str | None, stream_id: str) -> StreamView:
        stream = await self._streams.view(stream_id)
        if wearer not in (None, stream.wearer):
            raise UsageError(f"{stream.id} was given another wearer meanwhile")
        return stream

    async def _muscles_of(self, wearer: str | None, name: str) -> StreamView:
        streams = await self._streams.views()
        return stream_of_muscles(name, [each for each in streams if wearer in (None, each.wearer)])

    async def _live_stream_of(self, found: KeptDiscovery) -> StreamView | None:
        with contextlib.suppress(NotFoundError):
            stream = await self._streams.view(found.stream)
            return stream if stream.state == "live" and stream.wearer == found.wearer else None
        return None

    async def _recent(self, stream: StreamView, seconds: float) -> Block:
        with self._worn_throughout(stream):
            return await self._streams.recent(stream.id, seconds)

    async def _collect(
        self, stream: StreamView, tap: Tap, seconds: float, report: Report
    ) -> list[Block]:
        with self._worn_throughout(stream):
            await self._buzz(stream.id, "short")
            blocks = await collect(tap, seconds, lambda share: report(progress=round(share, 4)))
        await self._buzz(stream.id, "medium")
        return blocks

    @contextlib.contextmanager
    def _worn_throughout(self, stream: StreamView) -> Iterator[None]:
        """Refuse what a `with` block reads of a stream that has another wearer at any time."""
        wearers = {self._store.wearer_of(stream.id)}

        def note(_: str) -> None:
            wearers.add(self._store.wearer_of(stream.id))

        self._store.records.listeners.append(note)
        try:
            yield
        finally:
            self._store.records.listeners.remove(note)
        if wearers != {stream.wearer}:
            raise UsageError(f"{stream.id} was given another wearer meanwhile; try again")

    async def _buzz(self, stream: str, length: str) -> None:
        with contextlib.suppress(UsageError, InputError, SourceError, NotFoundError):
            await self._streams.vibrate(stream, length)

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

    async def _teach(self, take: Take, report: Report) -> str:
        if not take.enabled:
            raise UsageError(f"{take.model} finds no example in the take; record it again")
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
            given = await self._planner.input_for(slot, order)
            file = await train_apart(given, progress) if given.recordings else given.base or b""
            async with self._models.editing:
                if not set(given.lineage.takes) <= {t.id for t in self._takes.records if t.enabled}:
                    raise UsageError("a take was disabled or deleted meanwhile; train again")
                # A base that has changed may have held an erased wearer's examples: train again.
                if await self._planner.base_for(slot) == given.base:
                    await self._swap_in(slot, file, given.base)
                    return slot

    async def _swap_in(self, slot: Slot, file: bytes, base: bytes | None) -> None:
        if file == base and slot.wearer:  # no take is left, so theirs is the shared one
            await to_the_end(self._models.delete(slot))
        else:
            file = await asyncio.to_thread(with_dials_of, dict(self._models).get(slot), file)
            await to_the_end(self._models.put(slot, file, base))

    def _reopen_unless_taught(self, job_id: str) -> None:
        job = self._jobs.records.get(job_id)
        if job and job.state in ("failed", "cancelled"):
            self._discoveries.reopen(job_id)


def _takes_in(model: Model | None) -> set[str]:
    lineage = model.provenance.lineage if model else None
    return {*lineage.takes, *lineage.inherited} if lineage else set()
