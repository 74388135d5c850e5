"""Suggests spans to label: those that a model names, or those that are like a chosen one."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from harken.errors import UsageError
from harken_drivers import Recording
from harken_drivers.block import GAP_S
from harken_drivers.recordings import LabelSpan
from harken_drivers.sensors import Numbers
from harken_models import Model, train
from harken_models.interface import (
    UNKNOWN,
    movements_in,
    moving_channels,
    options_for_takes,
    sizes_of,
)

MOST_SPANS = 5000

_RATE_HZ = 25
_SHORTEST_S, _LONGEST_GESTURE_S = 0.3, 4.0
_WINDOW, _HOP = 2 * _RATE_HZ, _RATE_HZ // 2
_UNLIKE_WINDOW = 0.25
_MOST_COMPARED = 200


def named_by(model: Model, recording: Recording) -> list[LabelSpan]:
    """Return the activities that a model names or, if it gives none, its gestures."""
    named = (event for event in movements_in(recording, model) if event.label != UNKNOWN)
    return [LabelSpan(e.start, e.end, e.label) for e in itertools.islice(named, MOST_SPANS)]


def like(example: LabelSpan, recording: Recording) -> list[LabelSpan]:
    """Return the spans that are like an example: in shape if it is brief, and else in kind."""
    times, values = _on_a_grid(recording)
    first, end = times.searchsorted([example.start_s, example.end_s])
    if end - first < _SHORTEST_S * _RATE_HZ:
        raise UsageError(f"choose a span with at least {_SHORTEST_S} s of samples")
    if end - first <= _LONGEST_GESTURE_S * _RATE_HZ:
        return _with_margins_of(example, named_by(_taught(example, recording), recording))
    found = _same_kind(values, values[first:end])
    spans = (LabelSpan(float(times[a]), float(times[b - 1]), example.label) for a, b in found)
    return sorted(itertools.islice(spans, MOST_SPANS))


def _taught(example: LabelSpan, recording: Recording) -> Model:
    """Learn one gesture. The rest of the recording is left out, or it would count against it."""
    rows = slice(*recording.times.searchsorted([example.start_s, example.end_s]))
    take = replace(
        recording, times=recording.times[rows], values=recording.values[rows], labels=(example,)
    )
    options = options_for_takes([take], "gesture", {"settings": {"fallback": False}})
    return train([take], **options, reject=0, validate=False)


def _with_margins_of(example: LabelSpan, matches: list[LabelSpan]) -> list[LabelSpan]:
    """A match covers only the movement. Give each as much room round it as the example has."""
    own = (m for m in matches if m.start_s < example.end_s and m.end_s > example.start_s)
    match = next(own, example)
    before_s, after_s = match.start_s - example.start_s, example.end_s - match.end_s
    return [LabelSpan(m.start_s - before_s, m.end_s + after_s, m.label) for m in matches]


def _on_a_grid(recording: Recording) -> tuple[Numbers, Numbers]:
    """Return even times that leave the gaps out, and the motion in its usual sizes."""
    runs = np.split(recording.times, np.flatnonzero(np.diff(recording.times) > GAP_S) + 1)
    times = np.concatenate([np.arange(run[0], run[-1], 1 / _RATE_HZ) for run in runs])
    channels = moving_channels(recording.channels)
    even = []
    for channel in channels:
        own = recording.values[:, recording.channels.index(channel)]
        if (known := np.isfinite(own)).any():
            (size,) = sizes_of([channel], [own[known, np.newaxis]])
            even.append(np.interp(times, recording.times[known], own[known]) / (size or 1))
    if not even:
        raise UsageError("the recording has no readings")
    return times, np.column_stack(even)


def _same_kind(values: Numbers, example: Numbers) -> Iterator[tuple[int, int]]:
    """Yield the runs of windows that have the posture and the vigour of one of the example's."""
    every, own = _described(values), _described(example)
    distances = np.full(len(every), np.inf)
    for window in own[:: len(own) // _MOST_COMPARED + 1]:
        distances = np.minimum(distances, np.sqrt(((every - window) ** 2).mean(axis=1)))
    is_like = scipy.ndimage.median_filter(distances, 7) < _UNLIKE_WINDOW
    for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(is_like)[0]):
        if run.stop - run.start >= _WINDOW // _HOP:
            yield run.start * _HOP + _HOP, (run.stop - 1) * _HOP + _WINDOW - _HOP


def _described(values: Numbers) -> Numbers:
    windows = sliding_window_view(values, _WINDOW, axis=0)[::_HOP]
    spreads = (windows.std(axis=2), np.diff(windows).std(axis=2))
    return np.hstack([windows.mean(axis=2), *(np.log(each + 0.1) for each in spreads)])
