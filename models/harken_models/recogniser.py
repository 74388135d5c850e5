"""The one path from samples to events, for files and live streams alike."""

from collections.abc import Sequence
from typing import Any, Self

import msgspec
from numpy.typing import ArrayLike

from harken_models.activities import ActivityTracker, OpenActivity
from harken_models.arrays import Samples
from harken_models.discovery import Gatherer
from harken_models.events import UNKNOWN, Activity, Event, Gesture
from harken_models.grid import Grid, Piece
from harken_models.model import Model
from harken_models.packing import pack, read_npy, unpack
from harken_models.routines import RoutineFollower
from harken_models.segmenters import Segment
from harken_models.smoothing import Verdict


class Recogniser:
    """Runs a model on one stream: resample, segment, classify, reject, smooth, routines.

    It reads no clock, and gives the same events however the samples are split into pushes.
    With `explain`, each gesture says why it matched. With `discover`, a movement that stays
    unknown and repeats gives a sighting.
    """

    def __init__(self, model: Model, *, explain: bool = False, discover: bool = False) -> None:
        self.model = model
        self.last_segment: Samples | None = None
        """The samples that were classified last."""
        self._explain = explain
        self._labels = (*model.labels, UNKNOWN)
        self._grid = Grid(model.channels, model.rate_hz)
        self._cutter = model.segmenter.cutter(model.rate_hz)
        self._smoother = model.smoothing.smoother()
        self._tracker = ActivityTracker(
            self._labels, model.groups, counts=model.segmenter.gives_gestures
        )
        self._follower = model.routines and RoutineFollower(model.routines)
        self._gatherer = None
        if discover and model.discoverer:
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
        """
        return self._recognise(self._grid.push(times, values, channels or self.model.channels))

    def finish(self) -> list[Event]:
        """Decide all that is pending and end the activity. More samples may follow.

        This is the marker for the end of a file, silence, and a change of channels or model.
        """
        return self._recognise(self._grid.finish())

    def state(self) -> bytes:
        """Return all that the recogniser remembers, for `restore`."""
        return msgspec.msgpack.encode(pack([stage.state for stage in self._stages()], bytes))

    @classmethod
    def restore(cls, model: Model, state: bytes, **options: bool) -> Self:
        """Return a recogniser that goes on exactly where one with the same arguments left off."""
        recogniser = cls(model, **options)
        for stage, plain in zip(recogniser._stages(), msgspec.msgpack.decode(state), strict=True):
            kind: Any = OpenActivity | None if stage.state is None else type(stage.state)
            stage.state = unpack(plain, kind, read_npy)
        return recogniser

    def _stages(self) -> list[Any]:
        grid = self._grid
        stages = [grid.bridge, grid.resampler, self._cutter, self._smoother, self._tracker]
        if follower := self._follower:
            stages += [follower, follower.smoother, follower.tracker]
        return [*stages, self._gatherer] if self._gatherer else stages

    def _recognise(self, pieces: list[Piece]) -> list[Event]:
        events: list[Event] = []
        for piece in pieces:
            segments = []
            for cut in self._cutter.push(piece.samples, ends_run=piece.ends_run):
                if isinstance(cut, Segment):
                    segments.append(cut)
                else:
                    events += self._classify(segments, piece) + self._end_activity()
                    segments = []
            if segments:
                events += self._classify(segments, piece)
            if piece.ends_run:
                events += self._end_activity()
                events += self._follower.finish() if self._follower else []
        return (
            events
            if self.model.segmenter.gives_activities
            else _without_activities(events, self.model)
        )

    def _classify(self, segments: list[Segment], piece: Piece) -> list[Event]:
        events: list[Event] = []
        judged = self.model.judge([segment.samples for segment in segments])
        for row, segment in enumerate(segments):
            probabilities, self.last_segment = judged.probabilities[row], segment.samples
            span_s = self._span_s(segment, piece)
            verdict = Verdict(*span_s, probabilities)
            if self.model.segmenter.gives_gestures:
                events.append(self._gesture(segment, verdict))
            for decision in self._smoother.push(verdict):
                events += self._tracker.push(decision)
            if self._follower:
                events += self._follower.push(*span_s, probabilities)
            if self._gatherer:
                events += self._gatherer.push(segment, *span_s, judged.novelty.item(row))
        return events

    def _span_s(self, segment: Segment, piece: Piece) -> tuple[float, float]:
        start_s = piece.start_s + segment.first / self.model.rate_hz
        end_s = piece.start_s + segment.end / self.model.rate_hz
        return round(start_s, 6), round(min(end_s, piece.last_s), 6)

    def _gesture(self, segment: Segment, verdict: Verdict) -> Gesture:
        label = int(verdict.probabilities.argmax())
        return Gesture(
            label=self._labels[label],
            confidence=round(float(verdict.probabilities[label]), 3),
            start=verdict.start_s,
            end=verdict.end_s,
            group=self.model.groups.get(self._labels[label]),
            why=self.model.method.explain(segment.samples) if self._explain else None,
        )

    def _end_activity(self) -> list[Event]:
        events: list[Event] = []
        for decision in self._smoother.finish():
            events += self._tracker.push(decision)
        if self._gatherer:
            self._gatherer.finish()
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
