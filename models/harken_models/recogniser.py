"""The one path from samples to events, for files and live streams alike."""

from collections.abc import Sequence
from typing import Any, Self

import msgspec
from numpy.typing import ArrayLike

from harken_models.activities import ActivityTracker, OpenActivity
from harken_models.arrays import Samples
from harken_models.calibration import Doubt
from harken_models.discovery import Gatherer
from harken_models.drift import DriftWatch
from harken_models.events import UNKNOWN, Activity, Event, Gesture
from harken_models.grid import Grid, Piece
from harken_models.latest import Latest
from harken_models.matching.cutter import MatchCutter
from harken_models.matching.method import Matching
from harken_models.matching.nearness import MatchNearness
from harken_models.model import Model
from harken_models.packing import pack, read_npy, unpack
from harken_models.routines import RoutineFollower
from harken_models.segmenters import Cycles
from harken_models.segmenters.window import WindowCutter
from harken_models.segments import Segment
from harken_models.sets.tracker import Judged, SetTracker
from harken_models.smoothing import Decision, Verdict
from harken_models.steps import Pedometer
from harken_models.wear import NOT_WORN, WearDetector

_FALLBACK = "fallback"
"""The saved state of a recogniser that runs its model's fallback begins with this."""

_LONGEST_WAIT_S, _ROUNDING_S = 1.0, 1e-5
_SURE_OF_WEAR = 0.95
_REMEDIES = {
    "mirrored": "on the other wrist; wear it there, or set the stream's `mirror`",
    "turned": "if it were worn the other way round; turn it, or set the stream's `axes` to -x,-y,z",
    "mirrored and turned": "on the other wrist and the other way round; wear it so, or set the "
    "stream's `axes` to -x,-y,z and its `mirror`",
}


class Recogniser:
    """Runs a model on one stream: resample, segment, classify, reject, smooth, routines.

    It reads no clock, and gives the same events however the samples are split into pushes. For a
    whole recording, `find_activities` is shorter.

    Args:
        model: The model to run.
        explain: Have each gesture say why it matched, in its `why`.
        discover: Also report a movement that stays unknown and repeats.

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

    def __init__(self, model: Model, *, explain: bool = False, discover: bool = False) -> None:
        self.model = model
        self._explain, self._discover = explain, discover
        self._run(model)

    def _run(self, model: Model) -> None:
        """Set up the stages for the model itself, or for its fallback."""
        self.running = model
        """The model itself or, while the samples have no gyroscope, its fallback."""
        self._latest: Latest | None = None
        self._has_ended = False
        self._match_nearness: MatchNearness | None = None
        self._drift = DriftWatch(model)
        self._channels: tuple[str, ...] = ()
        self._labels = (*model.learnt_labels, UNKNOWN, NOT_WORN)
        self._grid = Grid(model.channels, model.rate_hz)
        self._cutter = model.cutter()
        self._smoother = model.smoothing.smoother()
        self._tracker = ActivityTracker(
            self._labels,
            model.groups,
            counts=model.segmenter.gives_gestures,
            gaits=model.gaits,
            curve=model.calibration.activities if model.calibration else None,
        )
        self._sets = None
        if isinstance(cycles := model.segmenter, Cycles) and cycles.sets:
            self._sets = SetTracker(
                (*model.learnt_labels, UNKNOWN),
                model.groups,
                fewest=cycles.fewest,
                evidence=cycles.evidence,
                has_background=cycles.background,
                has_gaits=cycles.gaits,
                calibration=model.calibration,
            )
        self._follower = model.routines and RoutineFollower(model.routines)
        self._doubt = self._pedometer = self._wear = self._gatherer = None
        if model.calibration and model.calibration.unsure_below:
            self._doubt = Doubt(model.calibration.unsure_below, self._labels.index(UNKNOWN))
        if model.gaits:
            self._pedometer = Pedometer(model.gaits, self._labels, model.channels, model.rate_hz)
        if model.detects_wear:
            self._wear = WearDetector(model.channels, model.rate_hz)
        if self._discover and model.discoverer:
            self._gatherer = Gatherer(
                model.discoverer, model.segmenter, model.channels, model.rate_hz
            )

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
        events: list[Event] = []
        channels = tuple(channels or self.model.channels)
        if channels != self._channels:
            if (suited := self.model.for_channels(channels)) is not self.running:
                events += self.finish()
                self._run(suited)
            self._channels = channels
        return events + self._recognise(self._grid.push(times, values, channels))

    def finish(self) -> list[Event]:
        """Decide all that is pending and end the activity. More samples may follow.

        This is the marker for the end of a file, silence, and a change of channels or model.
        """
        return self._recognise(self._grid.finish())

    def can_wait(self, until_s: float) -> bool:
        """Whether samples up to a time that is just ahead could complete no segment."""
        resampler = self._grid.resampler
        return (
            isinstance(self._cutter, WindowCutter)
            and 0 < until_s - resampler.state.last_s < _LONGEST_WAIT_S
            and until_s < resampler.time_for(self._cutter.needed) - _ROUNDING_S
        )

    @property
    def last_segment(self) -> Samples | None:
        """The samples that were classified last."""
        return self._latest.samples if self._latest else None

    def explanation(self) -> dict[str, Any] | None:
        """Say, as plain data, why the last segment got its label; None before the first."""
        return self._latest.explanation(self.running) if self._latest else None

    def nearness(self) -> dict[str, float]:
        """Say how nearly the present movement matches each label, from 0 to 1.

        From 0.5 on it is, or would be, recognised. Asking changes no event and no saved state.
        """
        model, found = self.running, dict.fromkeys(self.model.labels, 0.0)
        if self._wear and self._wear.state.is_off:
            return found | {NOT_WORN: 1.0}
        if isinstance(model.method, Matching):
            self._match_nearness = self._match_nearness or model.method.nearness()
            near = self._match_nearness.of(self._cutter.state)
        elif self._latest and not self._has_ended:
            near = self._latest.nearness(model, self._grid.resampler.state.last_s)
        else:
            return found
        return found | dict(zip(model.learnt_labels, near.round(3).tolist(), strict=True))

    @property
    def warnings(self) -> list[str]:
        """Why the labels of the latest samples may be wrong more often than the model's are."""
        name, found = self.model.name, []
        if self._drift.has_drifted:
            found.append(
                "for the last minute or more its movement has been unlike anything that the model "
                f"{name} was trained on, so its labels may be wrong; check where the sensor is "
                "worn and its units, or teach the model this movement"
            )
        if isinstance(self._cutter, MatchCutter) and (way := self._cutter.worn_otherwise):
            found.append(f"the model {name} would know its latest gestures {_REMEDIES[way]}")
        if self.running is not self.model:
            found.append(
                f"it has no gyroscope, so the model {name} runs on acceleration alone, and is "
                "right a little less often"
            )
        return found

    def state(self) -> bytes:
        """Return all that the recogniser remembers, for `restore`."""
        states = pack([stage.state for stage in self._stages()], bytes)
        return msgspec.msgpack.encode(
            states if self.running is self.model else [_FALLBACK, *states]
        )

    @classmethod
    def restore(cls, model: Model, state: bytes, **options: bool) -> Self:
        """Return a recogniser that goes on exactly where one with the same arguments left off."""
        recogniser = cls(model, **options)
        states = msgspec.msgpack.decode(state)
        if model.fallback and states[0] == _FALLBACK:
            recogniser._run(model.fallback)
            del states[0]
        for stage, plain in zip(recogniser._stages(), states, strict=True):
            kind: Any = OpenActivity | None if stage.state is None else type(stage.state)
            stage.state = unpack(plain, kind, read_npy)
        return recogniser

    def _stages(self) -> list[Any]:
        grid = self._grid
        stages = [grid.bridge, grid.resampler, self._cutter, self._smoother, self._tracker]
        if follower := self._follower:
            stages += [follower, follower.smoother, follower.tracker]
        return [*stages, *filter(None, (self._gatherer, self._doubt, self._wear, self._sets))]

    def _recognise(self, pieces: list[Piece]) -> list[Event]:
        events: list[Event] = []
        for piece in pieces:
            segments = []
            for cut in self._cutter.push(piece.samples, ends_run=piece.ends_run):
                if isinstance(cut, Segment):
                    segments.append(cut)
                else:
                    events += self._classify(segments, piece)
                    events += (
                        self._sets.note_break()
                        if self._sets and cut.goes_on
                        else self._end_activity()
                    )
                    segments = []
            if segments:
                events += self._classify(segments, piece)
            if piece.ends_run:
                events += self._end_activity()
                events += self._follower.finish() if self._follower else []
                self._has_ended = True
        return (
            events
            if self.running.segmenter.gives_activities
            else _without_activities(events, self.running)
        )

    def _classify(self, segments: list[Segment], piece: Piece) -> list[Event]:
        events: list[Event] = []
        judged = self.running.judge(segments)
        for row, segment in enumerate(segments):
            probabilities, span_s = judged.probabilities[row], self._span_s(segment, piece)
            self._latest = Latest(segment.samples, *span_s, probabilities, judged.novelty.item(row))
            self._has_ended = False
            verdict = Verdict(*span_s, probabilities)
            if self._pedometer:
                verdict.steps = self._pedometer.steps_in(segment, probabilities)
            self._drift.push(span_s[1] - span_s[0], judged.novelty.item(row))
            if self._wear:
                self._wear.push(segment.covered)
            if self._sets and segment.repetition:
                measured, why = segment.repetition._asdict(), self._why(segment)
                events += self._sets.push(Judged(*span_s, probabilities, why=why, **measured))
            else:
                if self.running.segmenter.gives_gestures:
                    events.append(self._gesture(segment, verdict))
                events += self._track(self._smoother.push(verdict))
            if self._follower:
                events += self._follower.push(*span_s, probabilities)
            if self._gatherer and not (segment.repetition and segment.repetition.is_stride):
                # A set that has a name is no discovery, however oddly someone does it.
                novelty = 0.0 if self._sets and self._sets.is_named else judged.novelty.item(row)
                events += self._gatherer.push(segment, *span_s, novelty)
        return events

    def _span_s(self, segment: Segment, piece: Piece) -> tuple[float, float]:
        start_s = piece.start_s + segment.first / self.running.rate_hz
        end_s = piece.start_s + segment.end / self.running.rate_hz
        return round(start_s, 6), round(min(end_s, piece.last_s), 6)

    def _gesture(self, segment: Segment, verdict: Verdict) -> Gesture:
        label = int(verdict.probabilities.argmax())
        confidence, calibration = float(verdict.probabilities[label]), self.running.calibration
        if calibration and self._labels[label] != UNKNOWN:
            if confidence < calibration.unsure_below:
                label, confidence = self._labels.index(UNKNOWN), 1 - confidence
            else:
                confidence = calibration.gestures.confidence(confidence, 0.0)
        return Gesture(
            label=self._labels[label],
            confidence=round(confidence, 3),
            start=verdict.start_s,
            end=verdict.end_s,
            group=self.running.groups.get(self._labels[label]),
            why=self._why(segment),
        )

    def _why(self, segment: Segment) -> dict[str, Any] | None:
        return self.running.method.explain(segment.samples) if self._explain else None

    def _track(self, decisions: list[Decision]) -> list[Event]:
        if self._doubt:
            decisions = [self._doubt(decision) for decision in decisions]
        if self._wear and self._wear.state.is_off:
            not_worn = self._labels.index(NOT_WORN)
            decisions = [d._replace(label=not_worn, confidence=_SURE_OF_WEAR) for d in decisions]
        return [event for decision in decisions for event in self._tracker.push(decision)]

    def _end_activity(self) -> list[Event]:
        events = self._sets.finish() if self._sets else self._track(self._smoother.finish())
        for stage in (self._gatherer, self._doubt, self._wear):
            if stage:
                stage.finish()
        return [*events, *self._tracker.finish()]


def _without_activities(events: list[Event], model: Model) -> list[Event]:
    """Leave out the runs of one label; where segments are no gestures, each whole run is one."""
    kept: list[Event] = []
    for event in events:
        if not isinstance(event, Activity):
            kept.append(event)
        elif event.final and event.label != UNKNOWN and not model.segmenter.gives_gestures:
            kept.append(Gesture(event.label, event.confidence, event.start, event.end, event.group))
    return kept
