"""The features of `forest`: those of many signals, over a whole segment and over its middle."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harken_models.errors import ModelError
from harken_models.kernels import kernel
from harken_models.methods.classifiers.classifier import bound
from harken_models.methods.forest.onset import OnsetFeatures
from harken_models.methods.forest.rhythm import RhythmFeatures
from harken_models.methods.forest.statistics import FEATURES, correlate, describe
from harken_models.signal.arrays import Integers, Samples
from harken_models.signal.channels import acceleration_columns, kind_of, triads, unit_of
from harken_models.signal.sensors import ANGLES, BEARINGS, MOTION

_MIDDLE = 0.4
"""The share of a segment that is described a second time, to tell what is happening right now."""

# How a signal is made from a channel, or from a sensor's three and its unit's accelerometer.
_AXIS, _SIZE, _ALONG, _ACROSS, _MAIN = range(5)
_LARGEST_GROUP = 8
_LARGEST_STACK = 64


class Features:
    """Describes segments of some channels."""

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        *,
        any_orientation: bool,
        rhythm: bool = False,
        recent_s: float = 0.0,
    ) -> None:
        if any_orientation and not triads(channels):
            raise ModelError("--any-orientation needs a sensor with x, y and z, such as acc")
        signals = [*_axes(channels, any_orientation), *_derived(channels, any_orientation)]
        groups: dict[str, list[int]] = defaultdict(list)
        for number, signal in enumerate(signals):
            if signal.group is not None and len(groups[signal.group]) < _LARGEST_GROUP:
                groups[signal.group].append(number)
        pairs = [pair for group in groups.values() for pair in itertools.combinations(group, 2)]
        self._signals = np.array(
            [[way, *columns, *[0] * (6 - len(columns))] for way, columns, _ in signals]
        )
        self._pairs = np.array(pairs, np.int64).reshape(-1, 2)
        self._rate_hz = float(rate_hz)
        self.count = 2 * (FEATURES * len(signals) + len(pairs))
        self._recent = max(round(recent_s * rate_hz), 2) if recent_s else 0
        self._more: list[RhythmFeatures | OnsetFeatures] = []
        if rhythm:
            self._more.append(RhythmFeatures(acceleration_columns(channels), rate_hz))
        if rhythm and recent_s:
            self._more.append(OnsetFeatures(acceleration_columns(channels), rate_hz, recent_s))
        self.count += sum(more.count for more in self._more)

    def __call__(self, segments: Sequence[Samples]) -> Samples:
        """Return a row of features for each segment."""
        table, first = np.empty((len(segments), self.count), np.float32), 0
        for stack in _stacks(segments):
            rows, first = table[first : first + len(stack)], first + len(stack)
            at = _features(stack, self._signals, self._pairs, self._rate_hz, self._recent, rows)
            for more in self._more:
                more(stack, rows, at)
                at += more.count
        bound(table.ravel(), table.ravel())
        return table


def _stacks(segments: Sequence[Samples]) -> Iterable[Samples]:
    """Join neighbours of one length, as windows are, for a kernel to take in one call."""
    if len(segments) == 1:
        return [np.ascontiguousarray(segments[0][np.newaxis])]
    return (
        np.array(list(alike))
        for first in range(0, len(segments), _LARGEST_STACK)
        for _, alike in itertools.groupby(segments[first : first + _LARGEST_STACK], len)
    )


class _Signal(NamedTuple):
    """The signals of one group, which is a unit, are correlated with each other."""

    way: int
    columns: list[int]
    group: str | None = None


def _axes(channels: Sequence[str], any_orientation: bool) -> Iterator[_Signal]:
    in_triads = {column for columns in triads(channels).values() for column in columns}
    for column, channel in enumerate(channels):
        is_bearing = kind_of(channel) in (*BEARINGS, *ANGLES)
        if not (any_orientation and (is_bearing or column in in_triads)):
            yield _Signal(_AXIS, [column], None if is_bearing else unit_of(channel))


def _derived(channels: Sequence[str], any_orientation: bool) -> Iterator[_Signal]:
    sensors = triads(channels)
    for sensor, columns in sensors.items():
        yield _Signal(_SIZE, columns)
        if kind_of(sensor) in MOTION:
            group = unit_of(sensor) if any_orientation else None
            if gravity := sensors.get(sensor.removesuffix(kind_of(sensor)) + "acc"):
                yield from (_Signal(way, columns + gravity, group) for way in (_ALONG, _ACROSS))
            if any_orientation:
                yield _Signal(_MAIN, columns, group)


@kernel
def _features(
    segments: Samples,
    signals: Integers,
    pairs: Integers,
    rate_hz: float,
    recent: int,
    table: Samples,
) -> int:
    """Write the first columns of the table, and return how many.

    The second view is of the last `recent` samples, or with 0 of the middle.
    """
    whole, own, at = segments.shape[1], FEATURES * len(signals), 0
    margin = int(whole * (1 - _MIDDLE) / 2)
    length = min(recent, whole) if recent else whole - 2 * margin
    for first, count in ((0, whole), (whole - length if recent else margin, length)):
        channels = np.empty((segments.shape[2], count), np.float32)
        made = np.empty((len(signals), count), np.float32)
        for row in range(len(segments)):
            for channel in range(len(channels)):
                for place in range(count):
                    channels[channel, place] = segments[row, np.uint64(first + place), channel]
            for number in range(len(signals)):
                _make(channels, signals[number], made[number])
            describe(made, rate_hz, table[row, at : at + own].reshape(len(signals), FEATURES))
            correlate(made, pairs, table[row, at + own :])
        at += own + len(pairs)
    return at


@kernel
def _make(channels: Samples, recipe: Integers, out: Samples) -> None:
    way, x, y, z = recipe[0], recipe[1], recipe[2], recipe[3]
    if way == _AXIS:
        for place in range(len(out)):
            out[place] = channels[x, place]
        return
    if way == _MAIN:
        _along_main_axis(channels[x], channels[y], channels[z], out)
        return
    up_x = up_y = up_z = np.float32(0)
    if way != _SIZE:
        acc_x, acc_y, acc_z = recipe[4], recipe[5], recipe[6]
        for place in range(len(out)):
            up_x, up_y = up_x + channels[acc_x, place], up_y + channels[acc_y, place]
            up_z = up_z + channels[acc_z, place]
        size = np.sqrt(np.float64(up_x) ** 2 + np.float64(up_y) ** 2 + np.float64(up_z) ** 2)
        scale = np.float32(1 / (size + 1e-9))
        up_x, up_y, up_z = up_x * scale, up_y * scale, up_z * scale
    for place in range(len(out)):
        a, b, c = channels[x, place], channels[y, place], channels[z, place]
        along = a * up_x + b * up_y + c * up_z
        a, b, c = a - along * up_x, b - along * up_y, c - along * up_z
        out[place] = along if way == _ALONG else np.sqrt(a * a + b * b + c * c)


@kernel
def _along_main_axis(x: Samples, y: Samples, z: Samples, out: Samples) -> None:
    """Project onto the direction of most movement, taken the way round that skews it upwards."""
    # Centred in single precision: saved models have learnt even the rounding of these means.
    mean_x, mean_y, mean_z = x.mean(), y.mean(), z.mean()
    xx = xy = xz = yy = yz = zz = 0.0
    for place in range(len(x)):
        a, b, c = (
            np.float64(x[place] - mean_x),
            np.float64(y[place] - mean_y),
            np.float64(z[place] - mean_z),
        )
        xx, xy, xz = xx + a * a, xy + a * b, xz + a * c
        yy, yz, zz = yy + b * b, yz + b * c, zz + c * c
    axis = _main_axis(xx, xy, xz, yy, yz, zz)
    skew = 0.0
    for place in range(len(x)):
        along = axis[0] * (x[place] - mean_x) + axis[1] * (y[place] - mean_y)
        along += axis[2] * (z[place] - mean_z)
        out[place] = along
        skew += along * along * along
    if skew < 0:
        for place in range(len(out)):
            out[place] = -out[place]


@kernel
def _main_axis(
    xx: float, xy: float, xz: float, yy: float, yz: float, zz: float
) -> tuple[float, float, float]:
    """Return the unit eigenvector of a scatter matrix's greatest eigenvalue."""
    for _ in range(6):  # squaring leaves only the greatest eigenvector in every row
        trace = xx + yy + zz + 1e-30
        xx, xy, xz, yy, yz, zz = (
            (xx * xx + xy * xy + xz * xz) / trace**2,
            (xx * xy + xy * yy + xz * yz) / trace**2,
            (xx * xz + xy * yz + xz * zz) / trace**2,
            (xy * xy + yy * yy + yz * yz) / trace**2,
            (xy * xz + yy * yz + yz * zz) / trace**2,
            (xz * xz + yz * yz + zz * zz) / trace**2,
        )
    if xx >= yy and xx >= zz:
        a, b, c = xx, xy, xz
    elif yy >= zz:
        a, b, c = xy, yy, yz
    else:
        a, b, c = xz, yz, zz
    size = np.sqrt(a * a + b * b + c * c) + 1e-30
    return a / size, b / size, c / size
