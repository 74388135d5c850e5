"""Looks at takes before they are learnt: what kind of movement they hold, and what is wrong."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken_models.arrays import Samples, Times
from harken_models.channels import kind_of
from harken_models.discovery.discoverer import describer
from harken_models.events import UNKNOWN, Activity, Gesture
from harken_models.matching import limits
from harken_models.matching.templates import Form
from harken_models.methods.classifiers.classifier import table_of
from harken_models.model import Model
from harken_models.movement import moving_channels, sizes_of
from harken_models.recogniser import Recogniser
from harken_models.training.runs import LabelledRecording, runs_of

_RATE_HZ, _REACH = 25, 7
_SIZES = {"acc": 1.0, "linacc": 1.0, "gyro": 0.3}
_STILL = 0.15
_REST_SHARE = 0.15
"""Movement below this share of a take's strongest is rest."""

_SATURATED = {"acc": 15.0, "linacc": 15.0, "gyro": 4.0}
"""The narrowest ranges that sensors have are 2 g and 250 deg/s."""

_LONGEST_GESTURE_S, _SPARE_S = 5.0, 0.2


def has_rest_around(take: LabelledRecording) -> bool:
    """Whether a take is brief movement with plenty of rest, as `burst` and `spot` need it."""
    moving = _moving(take)
    edges = np.flatnonzero(np.diff(moving, prepend=False, append=False))
    longest_s = np.diff(edges)[::2].max(initial=0) / _RATE_HZ
    return bool(0 < longest_s < _LONGEST_GESTURE_S and moving.mean() < 0.8)


def gesture_spans(take: LabelledRecording) -> list[tuple[float, float]]:
    """Return when a take of single gestures moves, with a little to spare; pauses are bridged."""
    runs = runs_of(take, moving_channels(take.channels), _RATE_HZ, ())
    times = np.concatenate([run.start_s + np.arange(len(run.samples)) / _RATE_HZ for run in runs])
    moments = times[_moving(take)]
    gestures = np.split(moments, np.flatnonzero(np.diff(moments) > 1) + 1)
    return [(float(g[0]) - _SPARE_S, float(g[-1]) + _SPARE_S) for g in gestures if len(g)]


def is_empty(take: LabelledRecording) -> bool:
    """Whether a take shows no movement."""
    return not _moving(take).any()


def faults_of(take: LabelledRecording) -> list[str]:
    """Say whether a take is empty or clipped."""
    moving, faults = _moving(take), []
    if not moving.any():
        return ["it is empty: it shows no movement"]
    if has_rest_around(take) and (moving[0] or moving[-1]):
        faults.append(
            f"it is clipped: the movement is under way at its {'end' if moving[-1] else 'start'}"
        )
    for channel, series in zip(take.channels, np.abs(take.values.T), strict=True):
        peak = np.nanmax(series, initial=0)
        at_peak = series >= 0.9999 * peak
        is_flat = np.any(at_peak[2:] & at_peak[1:-1] & at_peak[:-2])
        if is_flat and peak >= _SATURATED.get(kind_of(channel), np.inf):
            return [*faults, f"it is clipped: {channel} reaches the end of the sensor's range"]
    return faults


def mistaken_by(model: Model, take: LabelledRecording) -> str | None:
    """Return the label that a model gives most of a take, unless that is the take's own."""
    recogniser = Recogniser(model)
    events = recogniser.push(take.times, take.values, take.channels) + recogniser.finish()
    kind = Gesture if model.segmenter.gives_gestures else Activity
    seconds = Counter[str]()
    for event in events:
        if isinstance(event, kind) and getattr(event, "final", True):
            seconds[event.label] += round(1000 * (event.end - event.start))
    for label, duration in seconds.most_common(1):
        is_other = label not in {UNKNOWN, *(own for _, _, own in take.labels)}
        return label if is_other and duration > 0.7 * seconds.total() else None
    return None


def mistaken_among(take: LabelledRecording, others: Sequence[LabelledRecording]) -> str | None:
    """Return the label of another take that this one is far more like than any of its own."""
    channels = moving_channels(take.channels)
    takes = [take, *(other for other in others if set(channels) <= set(other.channels))]
    trimmed = [(each.labels[0][2], _trimmed(each, channels)) for each in takes if each.labels]
    trimmed = [pair for pair in trimmed if len(pair[1])]
    if len(trimmed) < 3 or is_empty(take):
        return None
    labels = np.array([label for label, _ in trimmed])
    table = table_of(describer(channels, _RATE_HZ), [samples for _, samples in trimmed])
    apart = np.linalg.norm((table[1:] - table[0]) / (table.std(axis=0) + 0.05), axis=1)
    own = apart[labels[1:] == labels[0]]
    return str(labels[1 + apart.argmin()]) if len(own) and apart.min() < 0.8 * own.min() else None


def doubts_about_gesture(take: LabelledRecording, others: Sequence[LabelledRecording]) -> list[str]:
    """Say whether a gesture is too like everyday movement, or like another label's takes."""
    channels = moving_channels(take.channels)
    if not len(samples := _samples(take, channels)):
        return []
    form = Form(channels, sizes_of(channels, [samples]), _RATE_HZ, "x")
    if not (templates := form.templates_in(samples, 0)):
        return []
    is_ordinary = limits.everyday_distance(form, templates) < limits.ORDINARY
    own = {UNKNOWN, *(label for _, _, label in take.labels)}
    alike = {
        other.labels[0][2]
        for other in others
        if other.labels[0][2] not in own and set(channels) <= set(other.channels)
        if len(theirs := _samples(other, channels))
        if form.distances(templates, theirs).min() < limits.CONFUSABLE
    }
    doubts = [f"it is so like {label} that the two may be mixed up" for label in sorted(alike)]
    return [f"it {limits.TOO_ORDINARY}", *doubts] if is_ordinary else doubts


def _samples(take: LabelledRecording, channels: Sequence[str]) -> Samples:
    runs = runs_of(take, channels, _RATE_HZ, ())
    return np.concatenate([np.empty((0, len(channels)), np.float32), *(r.samples for r in runs)])


def _moving(take: LabelledRecording) -> np.ndarray:
    channels = moving_channels(take.channels)
    samples = _samples(take, channels) / [_SIZES.get(kind_of(c), 1) for c in channels]
    if len(samples) < _REACH:
        return np.zeros(len(samples), bool)
    padded = np.pad(samples, ((_REACH // 2,) * 2, (0, 0)), "edge")
    strengths: Times = sliding_window_view(padded, _REACH, axis=0).std(axis=2).max(axis=1)
    return strengths > (_REST_SHARE * strengths.max() if strengths.max() > _STILL else np.inf)


def _trimmed(take: LabelledRecording, channels: Sequence[str]) -> Samples:
    moving = np.flatnonzero(_moving(take))
    return _samples(take, channels)[slice(moving[0], moving[-1] + 1) if len(moving) else slice(0)]
