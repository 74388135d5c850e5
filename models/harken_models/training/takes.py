"""Looks at takes before they are learnt: what kind of movement they hold, and what is wrong."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken_models.base.kind import Movement
from harken_models.discovery.discoverer import describer
from harken_models.events import UNKNOWN, Activity, Gesture
from harken_models.gestures import limits
from harken_models.gestures.templates import TemplateMaker
from harken_models.kinds import kind_made_for
from harken_models.model import Model
from harken_models.recogniser import Recogniser
from harken_models.signal.arrays import Doubles, Samples
from harken_models.signal.channels import kind_of
from harken_models.signal.gyroscopes import dead_channels
from harken_models.signal.movement import moving_channels, sizes_of
from harken_models.signal.sensors import MOTION
from harken_models.training.guessing import BRIEF_TAKE_S
from harken_models.training_data.runs import LabelledRecording, is_counter_example, runs_of

_RATE_HZ, _REACH = 25, 7
_STILL = 0.15
_REST_SHARE = 0.15
"""Movement below this share of a take's strongest is rest."""

_LONGEST_GESTURE_S, _SPARE_S = 5.0, 0.2


def warnings_about(
    take: LabelledRecording,
    movement: Movement,
    judges: Sequence[Model],
    others: Sequence[LabelledRecording],
) -> list[str]:
    """Say what is wrong with a take, by itself, as some models see it, and beside other takes."""
    if is_counter_example(take):
        return []
    faults = faults_of(take)
    if len({label for _, _, label in take.labels}) != 1:
        return faults
    others = [other for other in others if not is_counter_example(other)]
    mistakes = [*(mistaken_by(model, take) for model in judges), mistaken_among(take, others)]
    faults += [f"it is more like {label}" for label in dict.fromkeys(mistakes) if label]
    return faults + doubts_about_gesture(take, others) if movement == "gesture" else faults


def spans_to_learn(model: Model, take: LabelledRecording) -> Sequence[tuple[float, float, str]]:
    """Return a take's labels, less the rest around single gestures if that is to be background."""
    if model.segmenter.has_background and len(take.labels) == 1:
        first_s, last_s, label = take.labels[0]
        if last_s - first_s >= take.times[-1] - take.times[0] - 0.1 and has_rest_around(take):
            return [(*span, label) for span in gesture_spans(take)]
    return take.labels


def was_one_gesture(take: LabelledRecording) -> bool:
    """Whether release 0.1 took a take for a single gesture."""
    is_brief = take.times[-1] - take.times[0] < BRIEF_TAKE_S
    return has_rest_around(take) or (is_brief and is_empty(take))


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
    """Whether a take shows no movement or, if its sensors are not of motion, no signal."""
    if kind_made_for(take.channels):
        return not np.any(np.abs(np.diff(take.values, axis=0)) > 0)
    return not _moving(take).any()


def faults_of(take: LabelledRecording) -> list[str]:
    """Say whether a take is empty or clipped, or its gyroscope dead."""
    if kind_made_for(take.channels):
        return ["it is empty: its signal never changes"] if is_empty(take) else []
    moving, faults = _moving(take), []
    if not moving.any():
        return ["it is empty: it shows no movement"]
    if dead_channels(take.times, take.values, take.channels):
        faults.append("its gyroscope is dead (it sends only zeros), so the model does without it")
    if has_rest_around(take) and (moving[0] or moving[-1]):
        faults.append(
            f"it is clipped: the movement is under way at its {'end' if moving[-1] else 'start'}"
        )
    for channel, series in zip(take.channels, np.abs(take.values.T), strict=True):
        peak = np.nanmax(series, initial=0)
        at_peak = series >= 0.9999 * peak
        is_flat = np.any(at_peak[2:] & at_peak[1:-1] & at_peak[:-2])
        sensor = MOTION.get(kind_of(channel))
        if is_flat and sensor and peak >= sensor.narrowest_range:
            return [*faults, f"it is clipped: {channel} reaches the end of the sensor's range"]
    return faults


def mistaken_by(model: Model, take: LabelledRecording) -> str | None:
    """Return the label that a model gives most of a take, unless that is the take's own."""
    recogniser = Recogniser(model)
    events = recogniser.push(take.times, take.values, take.channels) + recogniser.finish()
    event_type = Gesture if "gesture" in model.kind.event_types else Activity
    seconds = Counter[str]()
    for event in events:
        if isinstance(event, event_type) and getattr(event, "final", True):
            seconds[event.label] += round(1000 * (event.end - event.start))
    for label, duration in seconds.most_common(1):
        is_other = label not in {UNKNOWN, *(own for _, _, own in take.labels)}
        return label if is_other and duration > 0.7 * seconds.total() else None
    return None


def mistaken_among(take: LabelledRecording, others: Sequence[LabelledRecording]) -> str | None:
    """Return the label of another take that this one is far more like than any of its own."""
    if kind_made_for(take.channels):  # the features here describe motion
        return None
    channels = moving_channels(take.channels)
    takes = [take, *(other for other in others if set(channels) <= set(other.channels))]
    trimmed = [(each.labels[0][2], _trimmed(each, channels)) for each in takes if each.labels]
    trimmed = [pair for pair in trimmed if len(pair[1])]
    if len(trimmed) < 3 or is_empty(take):
        return None
    labels = np.array([label for label, _ in trimmed])
    table = describer(channels, _RATE_HZ)([samples for _, samples in trimmed])
    apart = np.linalg.norm((table[1:] - table[0]) / (table.std(axis=0) + 0.05), axis=1)
    own = apart[labels[1:] == labels[0]]
    return str(labels[1 + apart.argmin()]) if len(own) and apart.min() < 0.8 * own.min() else None


def doubts_about_gesture(take: LabelledRecording, others: Sequence[LabelledRecording]) -> list[str]:
    """Say whether a gesture is too like everyday movement, or like another label's takes."""
    channels = moving_channels(take.channels)
    if not len(samples := _samples(take, channels)):
        return []
    maker = TemplateMaker(channels, sizes_of(channels, [samples]), _RATE_HZ, "x")
    if not (templates := maker.templates_in(samples, 0)):
        return []
    is_ordinary = limits.everyday_distance(maker, templates) < limits.ORDINARY
    own = {UNKNOWN, *(label for _, _, label in take.labels)}
    alike = {
        other.labels[0][2]
        for other in others
        if other.labels[0][2] not in own and set(channels) <= set(other.channels)
        if len(theirs := _samples(other, channels))
        if maker.distances(templates, theirs).min() < limits.CONFUSABLE
    }
    doubts = [f"it is so like {label} that the two may be mixed up" for label in sorted(alike)]
    return [f"it {limits.TOO_ORDINARY}", *doubts] if is_ordinary else doubts


def _samples(take: LabelledRecording, channels: Sequence[str]) -> Samples:
    runs = runs_of(take, channels, _RATE_HZ, ())
    return np.concatenate([np.empty((0, len(channels)), np.float32), *(r.samples for r in runs)])


def _moving(take: LabelledRecording) -> np.ndarray:
    channels = moving_channels(take.channels)
    sizes = [MOTION[kind].gentle if kind in MOTION else 1 for kind in map(kind_of, channels)]
    samples = _samples(take, channels) / sizes
    if len(samples) < _REACH:
        return np.zeros(len(samples), bool)
    padded = np.pad(samples, ((_REACH // 2,) * 2, (0, 0)), "edge")
    strengths: Doubles = sliding_window_view(padded, _REACH, axis=0).std(axis=2).max(axis=1)
    return strengths > (_REST_SHARE * strengths.max() if strengths.max() > _STILL else np.inf)


def _trimmed(take: LabelledRecording, channels: Sequence[str]) -> Samples:
    moving = np.flatnonzero(_moving(take))
    return _samples(take, channels)[slice(moving[0], moving[-1] + 1) if len(moving) else slice(0)]
