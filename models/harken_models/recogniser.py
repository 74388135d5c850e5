"""The one path from samples to events, for files and live streams alike."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from harken_models.base.kind import Wanted
from harken_models.events import Event, Sighting
from harken_models.model import Model
from harken_models.signal.arrays import Doubles, Samples, Times
from harken_models.signal.grid import Grid, Resampled, as_arrays
from harken_models.signal.gyroscopes import GyroscopeWatch, WatchState
from harken_models.signal.packing import pack, read_npy, unpack
from harken_models.signal.segments import Pause, Segment
from harken_models.stages.base import Ending, Verdict
from harken_models.stages.fan import Fan, Trace
from harken_models.stages.saved_state import SavedState

_FALLBACK = "fallback"
"""The saved state of a recogniser that runs its model's fallback begins with this."""

_WATCH = "gyroscope"
"""While a gyroscope is in doubt, this and the watch's state come before all else."""

_Opinion = tuple[Doubles, int, float]
"""A segment's probabilities, the place of the greatest, and its novelty."""


class Recogniser:
    """Runs a model on one stream: it resamples, cuts, judges, and hands verdicts to the stages.

    It reads no clock, and gives the same events however the samples are split into pushes. For a
    whole recording, `find_activities` is shorter.

    Args:
        model: The model to run.
        explain: Have each gesture say why it matched, in its `why`.
        discover: Also report a movement that stays unknown and repeats.
        trace: Told what each stage makes of each segment, a line at a time. `print` will do.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import Recogniser, load_model
        >>> (session,) = read_recordings("session.csv")
        >>> recogniser = Recogniser(load_model("mine.harken"))
        >>> events = []
        >>> for block in session.blocks(0.5):  # as a live sensor would send them
        ...     events += recogniser.push(block.times, block.values, block.channels)
        >>> events += recogniser.finish()
        >>> events[-1].label, events[-1].count
        ('wave', 10)
    """

    def __init__(
        self,
        model: Model,
        *,
        explain: bool = False,
        discover: bool = False,
        trace: Trace | None = None,
    ) -> None:
        self.model, self._wanted, self._trace = model, Wanted(explain, discover), trace
        self._channels: tuple[str, ...] = ()
        self._watch = GyroscopeWatch(model.channels)
        self._piece: Resampled | None = None
        self._cuts: Sequence[Segment | Pause] = ()
        self.segments: list[Segment] = []
        """Those that have been cut from the latest piece, and have not been through the stages."""
        self.opinions: list[_Opinion] = []
        """The judge's, on `segments`, if `judge_together` has asked for them."""
        self._events: list[Event] = []
        self._run(model)

    def _run(self, model: Model) -> None:
        self.running = model
        """The model itself or, while the samples have no live gyroscope, its fallback."""
        self._grid = Grid(model.channels, model.rate_hz, model.kind.spare_channels(model))
        self._cutter = model.cutter()
        self._gauge, branches = model.kind.stages(model, self._cutter, self._wanted)
        self._fan = Fan([[self._gauge], *branches], model.verdict_labels, self._trace)

    def push(
        self, times: ArrayLike, values: ArrayLike, channels: Sequence[str] | None = None
    ) -> list[Event]:
        """Take the next samples and return the events that they complete.

        Args:
            times: One for each sample, in seconds.
            values: Samples by channels. NaN is a dropout.
            channels: The names of the columns, if they are not exactly the model's channels.

        Raises:
            ModelError: If a channel that the model needs is missing, or the shapes do not fit.
        """
        self.cut(times, values, channels)
        return self.conclude()

    def cut(self, times: ArrayLike, values: ArrayLike, channels: Sequence[str] | None) -> None:
        """Do the first half of a push, which leaves `segments` to be judged."""
        channels = tuple(channels or self.model.channels)
        if channels != self._channels:
            # Samples from before a restore that left no doubt have shown the gyroscope alive.
            has_run = not self._channels and self._grid.bridge.state.newest_s > -math.inf
            self._watch.follow(channels, was_alive=has_run)
            self._channels = channels
            self._run_what_suits()
        times, values = as_arrays(times, values, channels)
        if len(self._watch.columns):
            self._cut_watched(times, np.ascontiguousarray(values, np.float32))
        else:
            self._cut(self._grid.take(times, values, channels))

    def conclude(self) -> list[Event]:
        """Do the second half of a push, and return its events."""
        if self._piece:
            self._run_stages()
        events, self._events = self._events, []
        return events

    def _cut_watched(self, times: Times, values: Samples) -> None:
        while len(times):
            taken, has_changed = self._watch.push(times, values)
            if not has_changed:
                self._cut(self._grid.take(times, values, self._channels))
                return
            self._cut(self._grid.take(times[:taken], values[:taken], self._channels))
            self._run_what_suits()
            self._run_stages()
            times, values = times[taken:], values[taken:]

    def _run_what_suits(self) -> None:
        """Change between the model and its fallback, which begins with what no event has told."""
        dead = self._watch.dead if self.model.drops_dead_gyroscope else []
        suited = self.model.for_channels([name for name in self._channels if name not in dead])
        if suited is self.running:
            return
        self._cut(self._grid.finish())
        self._run_stages()
        self._run(suited)
        if len((state := self._watch.state).held_times):
            self._cut(self._grid.take(state.held_times, state.held_values, self._channels))

    def finish(self) -> list[Event]:
        """Decide all that is pending and end the activity. More samples may follow.

        This is the marker for the end of a file, silence, and a change of channels or model.
        """
        self._watch.end_run()
        self._cut(self._grid.finish())
        return self.conclude()

    def lull_s(self) -> tuple[float, float]:
        """Return two times. Samples that end between them could complete no segment."""
        return self._grid.short_of(self._cutter.needed)

    def explanation(self) -> dict[str, Any] | None:
        """Say, as plain data, why the last segment got its label; None before the first."""
        return self._gauge.explanation()

    def nearness(self) -> dict[str, float]:
        """Say how nearly the present movement matches each label: from 0.5 on it is recognised."""
        found = self._gauge.nearness(self._grid.resampler.state.last_s)
        return dict.fromkeys(self.model.labels, 0.0) | found

    @property
    def warnings(self) -> list[str]:
        """Why the labels of the latest samples may be wrong more often than the model's are."""
        found = [warning for stage in self._fan.stages for warning in stage.warnings()]
        name, is_dead = self.model.name, bool(self._watch.dead)
        lack = "its gyroscope is dead (it sends only zeros)" if is_dead else "it has no gyroscope"
        if self.running is not self.model:
            found.append(
                f"{lack}, so the model {name} runs on acceleration alone, "
                "and is right a little less often"
            )
        elif is_dead:
            found.append(f"{lack}, and the model {name} needs it; mend it, or train a new model")
        return found

    def state(self) -> bytes:
        """Return all that the recogniser remembers, for `restore`."""
        head: list[Any] = [] if self.running is self.model else [_FALLBACK]
        if self.model.drops_dead_gyroscope and not self._watch.is_idle:
            head = [_WATCH, pack(self._watch.state, bytes), *head]
        return msgspec.msgpack.encode(head + self._saved_state().saved())

    @classmethod
    def restore(cls, model: Model, state: bytes, **options: Any) -> Self:
        """Return a recogniser that goes on exactly where one with the same arguments left off."""
        recogniser = cls(model, **options)
        recogniser.resume(state)
        return recogniser

    def resume(self, state: bytes) -> None:
        """Forget all, and go on from a saved state."""
        states = msgspec.msgpack.decode(state)
        self._channels, self._watch = (), GyroscopeWatch(self.model.channels)
        if states[0] == _WATCH:
            self._watch.restore(unpack(states[1], WatchState, read_npy))
            del states[:2]
        fallback = self.model.fallback if states[0] == _FALLBACK else None
        self._run(fallback or self.model)
        self._saved_state().restore(states[1:] if fallback else states)

    def skip(self, times: Times, values: Samples, channels: Sequence[str]) -> None:
        """Let samples go by as stillness, so that later ones are cut in the same places."""
        self.push(times[:0], values[:0], channels)
        self._grid.resampler.skips = True
        for piece in self._grid.push(times, values, channels):
            cuts = self._cutter.push(np.zeros_like(piece.samples), ends_run=piece.ends_run)
            covered = sum(cut.end - cut.first for cut in cuts if isinstance(cut, Segment))
            for stage in self._fan.stages:
                stage.skip(covered)
            if piece.ends_run:
                self._fan.end(Ending.RUN, [])
        self._grid.resampler.skips = False

    def _saved_state(self) -> SavedState:
        is_unsure = bool(self.running.unsure_below)
        return SavedState(self._grid, self._cutter, self._fan.stages, is_unsure=is_unsure)

    def _cut(self, pieces: list[Resampled]) -> None:
        for piece in pieces:
            if self._piece:
                self._run_stages()
            cuts = self._cutter.push(piece.samples, ends_run=piece.ends_run)
            if cuts or piece.ends_run:
                self._piece, self._cuts = piece, cuts
                self.segments = [cut for cut in cuts if isinstance(cut, Segment)]

    def _run_stages(self) -> None:
        if not (piece := self._piece):
            return
        cuts, segments, known = self._cuts, self.segments, self.opinions
        self._piece, self._cuts, self.segments, self.opinions = None, (), [], []
        opinions = iter(known or _opinions_of(self.running, segments))
        events: list[Event] = []
        for cut in cuts:
            if isinstance(cut, Segment):
                shares, label, novelty = next(opinions)
                start_s, end_s = piece.span_s(cut, self.running.rate_hz)
                confidence = shares.item(label)
                verdict = Verdict(start_s, end_s, shares, label, confidence, novelty, segment=cut)
                self._fan.push(verdict, events)
            else:
                self._fan.end(Ending.BREAK if cut.goes_on else Ending.ACTIVITY, events)
        if piece.ends_run:
            self._fan.end(Ending.RUN, events)
        if events and not self._watch.is_idle:
            told_s = (event.end for event in events if not isinstance(event, Sighting))
            self._watch.forget_before(max(told_s, default=-math.inf))
        self._events += events


def judge_together(recognisers: Iterable[Recogniser]) -> None:
    """Judge what some recognisers have cut, in one batch for each model, which costs far less.

    If a batch fails, each recogniser is left to judge its own, so that only the one at fault fails.
    """
    by_model = defaultdict[int, list[Recogniser]](list)
    for each in recognisers:
        if each.segments:
            by_model[id(each.running)].append(each)
    for alike in by_model.values():
        with contextlib.suppress(Exception):
            segments = [segment for each in alike for segment in each.segments]
            opinions, end = _opinions_of(alike[0].running, segments), 0
            for each in alike:
                first, end = end, end + len(each.segments)
                each.opinions = opinions[first:end]


def _opinions_of(model: Model, segments: list[Segment]) -> list[_Opinion]:
    if not segments:
        return []
    probabilities, novelty = model.judge(segments)
    labels = probabilities.argmax(axis=1).tolist()
    return list(zip(probabilities, labels, novelty.tolist(), strict=True))
