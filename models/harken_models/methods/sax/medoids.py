"""The default SAX templates: every channel, many templates for each class, any starting point.

A word keeps only a gesture's shape. What normalising takes out (each channel's mean and deviation,
and the gesture's length) goes beside it as the gesture's *build*, and counts in the distance too.
Symbols are compared by their centres, because MINDIST's many ties rank badly.
"""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.kernels import kernel
from harken_models.methods.base import require
from harken_models.methods.sax import turning
from harken_models.methods.sax.words import Words, breakpoints, centres, spell, symbol_of
from harken_models.signal.arrays import Doubles, Floats, Integers, Samples
from harken_models.signal.channels import sensor_numbers
from harken_models.training_data.sampling import greedy_medoids

_BUILD_WEIGHT = 0.2
_SINGLE_LEEWAY = 3.0
"""Single gestures are taught from so few examples that these show little of how they vary."""

_MOST_CANDIDATES = 1000
"""Medoids are chosen from this many examples of a class: the work grows with its square."""


class Medoids(msgspec.Struct, tag="medoids"):
    """Real examples that stand for their classes. `words` is templates by frames by channels."""

    words: Words
    builds: Samples
    targets: NDArray[np.int64]
    build_scales: Samples

    def joined(self, more: "Medoids", places: Integers) -> "Medoids":
        """Return these templates, their classes renumbered by `places`, and then some more."""
        return Medoids(
            np.concatenate([self.words, more.words]),
            np.concatenate([self.builds, more.builds]),
            np.append(places[self.targets], more.targets),
            self.build_scales,
        )


def learn_medoids(
    segments: list[Samples],
    targets: Integers,
    channels: Sequence[str],
    *,
    length: int,
    alphabet: int,
    templates: int,
    single: bool,
    scales: Samples | None = None,
) -> Medoids:
    """Choose up to `templates` examples of each class, so that every example has one near it."""
    sensors, cuts = sensor_numbers(channels), breakpoints(alphabet)
    encoded = [_encode(segment, sensors, length, cuts) for segment in segments]
    words, builds = (np.array(part) for part in zip(*encoded, strict=True))
    classes = [np.flatnonzero(targets == target) for target in np.unique(targets)]
    if scales is None:
        scales = _build_scales(builds, classes, _SINGLE_LEEWAY if single else 1)

    random = np.random.default_rng(0)
    chosen = []
    for members in classes:
        candidates = np.sort(random.permutation(members)[:_MOST_CANDIDATES])
        shapes = centres(alphabet).astype(np.float32)[words[candidates]]
        apart = _all_pairs(shapes, builds[candidates] * scales)
        chosen += candidates[greedy_medoids(apart, templates)].tolist()
    return Medoids(words[chosen], builds[chosen], targets[chosen].astype(np.int64), scales)


def _build_scales(builds: Samples, classes: Sequence[Integers], leeway: float) -> Samples:
    """Weigh each part of the build by how little it varies within a class."""
    within = np.concatenate([builds[members] - builds[members].mean(axis=0) for members in classes])
    # The floors keep a few near-identical examples from making one part decide everything.
    channels = builds.shape[1] // 2
    deviations = np.exp(builds[:, channels:-1]).mean(axis=0)
    floors = leeway * np.concatenate([deviations / 5, np.full(channels + 1, 0.1)])
    spread = np.maximum(within.std(axis=0), np.maximum(floors, builds.std(axis=0) / 10))
    return np.asarray(np.sqrt(_BUILD_WEIGHT / builds.shape[1]) / spread, np.float32)


def _all_pairs(shapes: Samples, builds: Samples) -> Floats:
    """Return the squared distance between every two examples, as the matcher measures it."""
    flat = shapes.reshape(len(shapes), -1)
    overlap = np.full((len(flat), len(flat)), -np.inf, np.float32)
    for turn in range(shapes.shape[1]):
        np.maximum(overlap, flat @ np.roll(shapes, turn, axis=1).reshape(flat.shape).T, out=overlap)
    builds = builds - builds.mean(axis=0)
    overlap = overlap / flat.shape[1] + builds @ builds.T
    sizes = overlap.diagonal()
    return np.asarray(np.maximum(sizes[:, np.newaxis] + sizes - 2 * overlap, 0))


class MedoidMatcher:
    """Compares a segment with the medoids, each turned to where it fits best."""

    def __init__(
        self,
        medoids: Medoids,
        channels: Sequence[str],
        length: int,
        alphabet: int,
        warp: int | None,
    ) -> None:
        count, parts = medoids.targets.size, 2 * len(channels) + 1
        require(medoids.targets.ndim == 1, "templates' labels")
        require(medoids.words.shape == (count, length, len(channels)), "templates")
        require(medoids.words.max(initial=0) < alphabet, "symbols")
        require(medoids.builds.shape == (count, parts), "builds")
        require(medoids.build_scales.shape == (parts,), "scales")
        self._medoids, self._channels, self._length = medoids, channels, length
        self._sensors, self._cuts = sensor_numbers(channels), breakpoints(alphabet)
        self._centres = centres(alphabet).astype(np.float32)
        self._shapes, self._warp = self._centres[medoids.words], warp
        self._builds = np.ascontiguousarray(medoids.builds.T)
        self._turning = turning.prepared(self._shapes)
        self.targets: Integers = medoids.targets

    def distances(self, segment: Samples) -> Doubles:
        """Return the distance to each template."""
        word, build = _encode(segment, self._sensors, self._length, self._cuts)
        shape = self._centres.take(word)
        if self._warp is None:
            squares = turning.least_squares(shape, *self._turning)
        else:
            squares = _warped(shape, self._shapes, self._warp)
        squares /= word.size
        _add_builds(squares, build, self._builds, self._medoids.build_scales)
        return np.sqrt(squares, out=squares)

    def compare(self, segment: Samples, template: int) -> dict[str, Any]:
        """Spell a segment's word beside a template's, turned so that the two line up."""
        word, _ = _encode(segment, self._sensors, self._length, self._cuts)
        turns = range(self._length if self._warp is None else 1)
        turned = min(
            (np.roll(self._medoids.words[template], turn, axis=0) for turn in turns),
            key=lambda other: float(np.square(self._centres[other] - self._centres[word]).sum()),
        )
        return {"word": self._spell(word), "template": self._spell(turned)}

    def spelling(self, template: int) -> dict[str, str]:
        """Spell a template, by channel."""
        return self._spell(self._medoids.words[template])

    def _spell(self, word: Words) -> dict[str, str]:
        return dict(zip(self._channels, map(spell, word.T), strict=True))


@kernel
def _encode(
    segment: Samples, sensors: Integers, length: int, cuts: Doubles
) -> tuple[Words, Samples]:
    """Return a segment's word (frames by channels) and its build."""
    samples, channels = segment.shape
    means, variances = np.empty(channels), np.empty(channels)
    for channel in range(channels):
        total = squares = 0.0
        for row in range(samples):
            total += segment[row, channel]
        for row in range(samples):
            squares += (segment[row, channel] - total / samples) ** 2
        means[channel], variances[channel] = total / samples, squares / samples

    word = np.empty((length, channels), np.uint8)
    build = np.empty(2 * channels + 1, np.float32)
    width = samples / length
    for channel in range(channels):
        pooled, axes = 0.0, 0
        for other in range(channels):
            if sensors[other] == sensors[channel]:
                pooled, axes = pooled + variances[other], axes + 1
        own, whole = np.sqrt(variances[channel]), np.sqrt(pooled / axes) + 1e-6
        # Halfway between the axis's own deviation and its sensor's: a weak axis keeps its shape,
        # and its noise is not blown up to the size of a strong one.
        deviation = np.sqrt(own * whole) + 1e-9
        for frame in range(length):
            first, end, total = frame * width, (frame + 1) * width, 0.0
            for row in range(int(first), min(int(end) + 1, samples)):
                share = min(row + 1, end) - max(row, first)
                total += share * (segment[row, channel] - means[channel])
            word[frame, channel] = symbol_of(total / width / deviation, cuts)
        build[channel], build[channels + channel] = means[channel], np.log(own + whole / 20)
    build[-1] = np.log(samples)
    return word, build


@kernel
def _add_builds(squares: Doubles, build: Samples, builds: Samples, scales: Samples) -> None:
    """Add the squared distances between builds. `builds` has a column for each template."""
    for part in range(len(build)):
        own, scale = build[part], np.float64(scales[part])
        for template in range(len(squares)):
            squares[template] += (np.float64(own - builds[part, template]) * scale) ** 2


@kernel
def _warped(shape: Samples, templates: Samples, warp: int) -> Doubles:
    """Return each template's least sum of squares over the ways of pairing frames in order."""
    length, channels = shape.shape
    least, costs = np.empty(len(templates)), np.full((length + 1, length + 1), np.inf)
    costs[0, 0] = 0
    for template in range(len(templates)):
        for frame in range(length):
            for other in range(max(frame - warp, 0), min(frame + warp + 1, length)):
                squares = 0.0
                for channel in range(channels):
                    squares += (shape[frame, channel] - templates[template, other, channel]) ** 2
                before = min(costs[frame, other], costs[frame, other + 1], costs[frame + 1, other])
                costs[frame + 1, other + 1] = before + squares
        least[template] = costs[length, length]
    return least
