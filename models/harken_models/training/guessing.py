"""Tells from its samples which kind of movement a take holds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from harken_models.base.kind import Movement
from harken_models.gestures.limits import spread_of
from harken_models.gestures.templates import TemplateMaker
from harken_models.kinds import kind_made_for
from harken_models.sets.settings import Repetitions
from harken_models.signal.arrays import Samples
from harken_models.signal.movement import bursts_in, moving_channels, sizes_of, strengths_of
from harken_models.signal.segments import Span
from harken_models.training_data.runs import UNLABELLED, LabelledRecording, Run, runs_of, stretches

RATE_HZ = 25
BRIEF_TAKE_S = 10
"""An empty take that is shorter than this was meant for a gesture, not for a posture."""

_PAUSE_S = 0.6
_BRIEF_S = 3.2
"""Movement this short is one gesture, even if it is a few knocks or waves."""

_LONGEST_GESTURE_S = 8.0
_LONGEST_OF_SEVERAL_S = 5.0
_MOST_TAKES = 4
"""A movement that is made more often than this in one take, with rests between, is an exercise."""

_BRISKEST_S = 0.65
"""What repeats faster, such as clapping or brushing teeth, is timed and not counted."""

_EXAMINED_S = 90
_STEADY = 0.55
"""The autocorrelation of a movement that goes on and on."""

_REPEATABLE = 0.4
"""Takes that are further apart than this would not match each other."""

_EXAMINED = 8
"""So many spans of each label are looked at."""


def kind_of_take(take: LabelledRecording) -> Movement:
    """Return the kind of a take's labelled spans, or else of all of it."""
    if made := kind_made_for(take.channels):
        return made.movement
    channels, labels = moving_channels(take.channels), sorted({s[2] for s in take.labels})
    runs = runs_of(take, channels, RATE_HZ, labels)
    spans = [span.samples for run in runs for span in run.spans()] or [r.samples for r in runs]
    kinds = [kind for samples in spans[: 4 * _EXAMINED] if (kind := _kind_of(samples, channels))]
    if not kinds:
        return "gesture" if take.times[-1] - take.times[0] < BRIEF_TAKE_S else "activity"
    return max(sorted(set(kinds)), key=kinds.count)


def repetitions_of(take: LabelledRecording) -> int:
    """Return how many repetitions a take's labelled sets have."""
    channels, labels = moving_channels(take.channels), sorted({s[2] for s in take.labels})
    runs = runs_of(take, channels, RATE_HZ, labels)
    if not (spans := [span for run in runs for span in run.spans()]):
        return 0
    segmenter = Repetitions().fitted(spans, channels, RATE_HZ)
    return sum(len(segmenter.examples_in(run, RATE_HZ)) for run in runs)


def kind_of_labels(recordings: Sequence[LabelledRecording], labels: Sequence[str]) -> Movement:
    """Return the kind that nearly all the labels have; if there is none, `activity`.

    Gestures must also be made much the same way each time.
    """
    common = [c for c in recordings[0].channels if all(c in r.channels for r in recordings)]
    if not (channels := moving_channels(common)):
        return "activity"
    spans: dict[int, list[Samples]] = defaultdict(list)
    kinds: dict[int, list[Movement | None]] = defaultdict(list)
    for recording in recordings:
        own = {labels.index(label) for _, _, label in recording.labels if label in labels}
        if all(len(spans[target]) >= _EXAMINED for target in own):
            continue
        for run in runs_of(recording, channels, RATE_HZ, labels):
            for first, end in stretches(run.targets):
                target, samples = int(run.targets[first]), run.samples[first:end]
                if target != UNLABELLED and len(spans[target]) < _EXAMINED:
                    spans[target].append(samples)
                    is_phase = _is_phase(run, first, end)
                    kinds[target].append("activity" if is_phase else _kind_of(samples, channels))
    usual = [max(own_kinds, key=own_kinds.count) for own_kinds in kinds.values()]
    # A label of keeping still is a posture, which no template can match.
    if not usual or None in usual:
        return "activity"
    if usual.count("exercise") >= 0.8 * len(usual):
        return "exercise"
    are_gestures = usual.count("gesture") >= 0.8 * len(usual)
    return (
        "gesture" if are_gestures and _are_repeatable([*spans.values()], channels) else "activity"
    )


def _are_repeatable(spans_by_label: Sequence[Sequence[Samples]], channels: Sequence[str]) -> bool:
    sizes = sizes_of(channels, [span for spans in spans_by_label for span in spans])
    maker = TemplateMaker(channels, sizes, RATE_HZ, "x")
    spreads = [
        spread_of(maker, [template for span in spans for template in maker.templates_in(span, 0)])
        for spans in spans_by_label
    ]
    return bool(np.median(spreads) < _REPEATABLE)


def _is_phase(run: Run, first: int, end: int) -> bool:
    """Whether a span lies right between two others, as a step of some longer work does."""
    near = RATE_HZ // 2
    before, after = run.targets[max(first - near, 0) : first], run.targets[end : end + near]
    return bool(np.any(before != UNLABELLED) and np.any(after != UNLABELLED))


def _kind_of(samples: Samples, channels: Sequence[str]) -> Movement | None:
    sizes = sizes_of(channels, [samples])
    bursts = bursts_in(strengths_of(samples, channels, sizes, RATE_HZ), RATE_HZ, _PAUSE_S)
    if not bursts:
        return None
    first, end = bursts[0][0], bursts[-1][1]
    lengths_s = [(stop - start) / RATE_HZ for start, stop in bursts]
    if (end - first) / RATE_HZ <= _BRIEF_S:
        return "gesture"
    if _is_a_set(samples[: _EXAMINED_S * RATE_HZ], channels, len(bursts), sum(lengths_s)):
        return "exercise"
    if (end - first) / RATE_HZ <= _LONGEST_GESTURE_S:
        fills_the_take = sum(lengths_s) > 0.93 * len(samples) / RATE_HZ
        return "activity" if fills_the_take and _is_steady(samples, sizes) else "gesture"
    is_mostly_moving = sum(lengths_s) > 0.8 * len(samples) / RATE_HZ
    return (
        "gesture" if max(lengths_s) < _LONGEST_OF_SEVERAL_S and not is_mostly_moving else "activity"
    )


def _is_a_set(samples: Samples, channels: Sequence[str], bursts: int, moving_s: float) -> bool:
    """Whether repetitions fill much of the movement, and are more than a few takes of a gesture."""
    segmenter = Repetitions().fitted([Span(0, samples)], channels, RATE_HZ)
    if not any(segmenter.weights):
        return False
    cuts = segmenter.cutter(RATE_HZ).segments_in(samples)
    found = [cut for cut in cuts if cut.repetition and not cut.repetition.is_stride]
    lengths_s = [(cut.end - cut.first) / RATE_HZ for cut in found]
    if len(found) < 3 or np.median(lengths_s) < _BRISKEST_S:
        return False
    is_many = len(found) > _MOST_TAKES or (bursts < 3 and sum(lengths_s) > _LONGEST_GESTURE_S)
    return is_many and sum(lengths_s) > 0.35 * min(moving_s, _EXAMINED_S)


def _is_steady(samples: Samples, sizes: Sequence[float]) -> bool:
    """Whether some samples repeat themselves, over twice, and begin and end as they go on."""
    scaled = (samples - samples.mean(axis=0)) / [size or np.inf for size in sizes]
    lags = range(1, int(len(scaled) / 2.3))
    likeness = np.array(
        [
            1 - np.mean((scaled[lag:] - scaled[:-lag]) ** 2) / (2 * scaled.var() + 1e-9)
            for lag in lags
        ]
    )
    unlike = np.flatnonzero(likeness < 0.1)
    return len(unlike) > 0 and bool(likeness[unlike[0] :].max() > _STEADY)
