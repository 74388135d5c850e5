"""Suggests spans to label: those that a model names, or those that are like a chosen one."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from harken.errors import UsageError
from harken_drivers import Recording
from harken_drivers.block import GAP_S
from harken_drivers.recordings import LabelSpan
from harken_drivers.sensors import Numbers
from harken_models import Activity, Gesture, Model, Recogniser
from harken_models.events import UNKNOWN

MOST_SPANS = 5000

_RATE_HZ = 25
_USUAL_SIZES = {"acc": 3.0, "linacc": 3.0, "gyro": 1.0}
"""What counts as a lot on each sensor, in the design's units."""
_SHORTEST_S, _LONGEST_GESTURE_S = 0.3, 4.0
_PACES = (0.75, 0.87, 1.0, 1.15, 1.33)
_UNLIKE_SHAPE = 0.3
_WINDOW, _HOP = 2 * _RATE_HZ, _RATE_HZ // 2
_UNLIKE_WINDOW = 0.25
_MOST_COMPARED = 200


def named_by(model: Model, recording: Recording) -> list[LabelSpan]:
    """Return the activities that a model names or, if it gives none, its gestures."""
    recogniser = Recogniser(model)
    events = [
        event
        for block in recording.blocks(10)
        for event in recogniser.push(block.times, block.values, block.channels)
    ]
    events += recogniser.finish()
    activities = [event for event in events if isinstance(event, Activity) and event.final]
    gestures = [event for event in events if isinstance(event, Gesture)]
    named: list[Activity] | list[Gesture] = activities or gestures
    return [LabelSpan(e.start, e.end, e.label) for e in named if e.label != UNKNOWN][:MOST_SPANS]


def like(example: LabelSpan, recording: Recording) -> list[LabelSpan]:
    """Return the spans that are like an example: in shape if it is brief, and else in kind."""
    times, values = _on_a_grid(recording)
    first, end = times.searchsorted([example.start_s, example.end_s])
    if end - first < _SHORTEST_S * _RATE_HZ:
        raise UsageError(f"choose a span with at least {_SHORTEST_S} s of samples")
    is_brief = end - first <= _LONGEST_GESTURE_S * _RATE_HZ
    found = (_same_shape if is_brief else _same_kind)(values, values[first:end])
    spans = (LabelSpan(float(times[a]), float(times[b - 1]), example.label) for a, b in found)
    return sorted(itertools.islice(spans, MOST_SPANS))


def _on_a_grid(recording: Recording) -> tuple[Numbers, Numbers]:
    """Return even times that leave the gaps out, and the motion in its usual sizes."""
    sensors = [name.rpartition(".")[2][:-2] for name in recording.channels]
    columns = [n for n, sensor in enumerate(sensors) if sensor in _USUAL_SIZES]
    runs = np.split(recording.times, np.flatnonzero(np.diff(recording.times) > GAP_S) + 1)
    times = np.concatenate([np.arange(run[0], run[-1], 1 / _RATE_HZ) for run in runs])
    even = []
    for column in columns or range(len(sensors)):
        own = recording.values[:, column]
        if (known := np.isfinite(own)).any():
            size = _USUAL_SIZES.get(sensors[column]) or float(own[known].std()) or 1
            even.append(np.interp(times, recording.times[known], own[known]) / size)
    if not even:
        raise UsageError("the recording has no readings")
    return times, np.column_stack(even)


def _same_shape(values: Numbers, example: Numbers) -> Iterator[tuple[int, int]]:
    """Yield the closest first, at a few paces, and none that overlaps a closer one."""
    candidates = []
    for pace in _PACES:
        shape = ndimage.zoom(example, (pace, 1), order=1)
        if (length := len(shape)) > len(values):
            continue
        shape = shape - shape.mean(axis=0)
        sums, squares = (_running_sums(each, length) for each in (values, values**2))
        energy = (squares - sums**2 / length).sum(axis=1) + (shape**2).sum()
        shared = signal.fftconvolve(values, shape[::-1], "valid", axes=0).sum(axis=1)
        # 0 for the same shape and size, and 1 for one that has nothing in common with it.
        unlike = 1 - 2 * shared / (energy + 1e-6)
        places, _ = signal.find_peaks(-unlike, -_UNLIKE_SHAPE, distance=length // 2 + 1)
        candidates += [(unlike[place], place, place + length) for place in places]
    is_taken = np.zeros(len(values), bool)
    for _, first, end in sorted(candidates):
        if not is_taken[first:end].any():
            is_taken[first:end] = True
            yield first, end


def _same_kind(values: Numbers, example: Numbers) -> Iterator[tuple[int, int]]:
    """Yield the runs of windows that have the posture and the vigour of one of the example's."""
    every, own = _described(values), _described(example)
    distances = np.full(len(every), np.inf)
    for window in own[:: len(own) // _MOST_COMPARED + 1]:
        distances = np.minimum(distances, np.sqrt(((every - window) ** 2).mean(axis=1)))
    is_like = ndimage.median_filter(distances, 7) < _UNLIKE_WINDOW
    for (run,) in ndimage.find_objects(ndimage.label(is_like)[0]):
        if run.stop - run.start >= _WINDOW // _HOP:
            yield run.start * _HOP + _HOP, (run.stop - 1) * _HOP + _WINDOW - _HOP


def _described(values: Numbers) -> Numbers:
    windows = sliding_window_view(values, _WINDOW, axis=0)[::_HOP]
    spreads = (windows.std(axis=2), np.diff(windows).std(axis=2))
    return np.hstack([windows.mean(axis=2), *(np.log(each + 0.1) for each in spreads)])


def _running_sums(values: Numbers, length: int) -> Numbers:
    totals = np.cumsum(np.vstack([np.zeros_like(values[:1]), values]), axis=0)
    return np.asarray(totals[length:] - totals[:-length])
