"""A round of holds: cues each pose in turn, and cuts what was recorded into takes."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harken.errors import ServiceError, UsageError
from harken.storage.erasures import Erasures
from harken.storage.model_store import ModelStore, Slot
from harken.streams.tap import Tap
from harken.teaching.collecting import joined
from harken.teaching.filing import NEW_MODELS
from harken.teaching.jobs import Job, Report
from harken.teaching.live import LiveStreams
from harken.teaching.orders import PosesOrder
from harken.teaching.takes import Intent, Takes, labelled, steps_s
from harken.teaching.teacher import Teacher
from harken_drivers import Recording

_PAUSE_SHARE = 0.6
"""A pause lasts this share of a hold. Rest is learnt from the pauses."""


@dataclass(frozen=True)
class Round:
    """A pause, and then a hold and a pause for each label. It is timed by the samples."""

    labels: Sequence[str]
    hold_s: float

    @property
    def seconds(self) -> float:
        """How long all of it lasts."""
        return self._start_s(len(self.labels))

    def cue(self, share: float) -> tuple[str, float]:
        """Return what to do once a share of the round is over, and how much of that is done."""
        now_s, pause_s, relax = share * self.seconds, _PAUSE_SHARE * self.hold_s, "Relax your hand"
        for number, label in enumerate(self.labels):
            if (held_s := now_s - self._start_s(number)) < 0:
                return f"{relax}. Next: {label}", 1 + held_s / pause_s
            if held_s < self.hold_s:
                return f"Hold {label}", held_s / self.hold_s
            relax = "Let go"
        return relax, 1 + (now_s - self.seconds) / pause_s

    def takes_in(self, recording: Recording) -> list[Recording]:
        """Return each hold that was finished, with the pause after it."""
        recorded_s = np.append(0, np.cumsum(steps_s(recording.times)))
        takes, first = [], 0
        for number, label in enumerate(self.labels):
            start_s = self._start_s(number)
            edges_s = start_s, start_s + self.hold_s, self._start_s(number + 1)
            held, let_go, end = recorded_s.searchsorted(edges_s)
            if let_go == len(recorded_s):
                break
            times, values = recording.times[first:end], recording.values[first:end]
            span = float(recording.times[held]), float(recording.times[let_go])
            takes.append(
                labelled(replace(recording, times=times, values=values), label, None, [span])
            )
            first = end
        return takes

    def _start_s(self, number: int) -> float:
        return self.hold_s * (number + _PAUSE_SHARE * (number + 1))


@dataclass
class Rounds:
    """Records rounds, and has their takes taught."""

    teacher: Teacher
    live: LiveStreams
    models: ModelStore
    takes: Takes
    erasures: Erasures

    async def record(self, order: PosesOrder, only: str | None = None) -> Job:
        """Record a round of holds. The job's stage is the cue."""
        stream = await self.live.muscles_of(only, order.stream)
        models = self.models.loaded(stream.wearer)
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

            blocks = await self.live.collect(stream, tap, holds.seconds, cue)
            report(state="training", stage="Checking the takes", progress=0)
            recordings = holds.takes_in(joined(blocks)) if blocks else []
            if len(recordings) < len(holds.labels):
                # Half a renewal would mix two ways of wearing the band.
                kept = [await self.takes.add(r, intent, []) for r in recordings if order.labels]
                report(takes=[take.id for take in kept])
                raise ServiceError(f"{stream.id} stopped sending during the round; try again")
            return await self._keep_round(recordings, intent, order, report)

        with self.erasures.held_off(stream.wearer):
            return await self.live.start_with_tap(
                stream.id,
                work,
                wearer=stream.wearer,
                model=name,
                kind="pose",
                stage=holds.cue(0)[0],
            )

    async def _keep_round(
        self, recordings: list[Recording], intent: Intent, order: PosesOrder, report: Report
    ) -> str:
        """Holds from before the band was moved would blur the new ones, so those are disabled."""
        earlier = [] if order.labels else self.takes.find(intent.wearer, intent.model)
        earlier = [take for take in earlier if take.enabled]
        running = list(self.models.loaded(intent.wearer).values()) if order.labels else []
        takes = [await self.takes.add(recording, intent, running) for recording in recordings]
        report(takes=[take.id for take in takes])
        if empty := [str(take.label) for take in takes if not take.enabled]:
            raise UsageError(f"{', '.join(empty)} shows no signal; is the band on the skin?")
        try:
            for take in earlier:
                await self.takes.change(take.id, enabled=False)
            if not order.train:
                return f"The takes are kept for {takes[0].model}"
            taught = await self.teacher.teach(takes[0], report)
        except BaseException:
            for take in earlier:
                await self.takes.change(take.id, enabled=True)
            raise
        model = self.models[Slot(takes[0].model, intent.wearer)]
        return "; ".join([taught, *await asyncio.to_thread(model.kind.faults, model)])
