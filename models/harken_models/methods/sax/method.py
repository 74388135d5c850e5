"""The `sax` method, in its published and its default form."""

import string
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from harken_models.errors import ModelError
from harken_models.kernels import kernel
from harken_models.methods.base import Curves, Judgement, Method, require
from harken_models.methods.sax.medoids import MedoidMatcher, Medoids, learn_medoids
from harken_models.methods.sax.published import (
    AxisMatcher,
    AxisTemplates,
    learn_axis_templates,
    teach_axis_templates,
)
from harken_models.methods.sax.words import centres
from harken_models.signal.arrays import Doubles, Floats, Integers, Samples
from harken_models.signal.channels import sensor_numbers

_NEIGHBOURS = 3
"""A class is as far away as its nearest few templates, so that one odd example cannot decide."""

_SHARPNESS = 8
"""A class twice as far away is 2 ** this times less probable."""

_WARPED_LIMIT = 0.85
"""One person's takes of a gesture are about 0.4 apart, and unrelated movements 1.2 or more."""

_Frames = Annotated[int, Meta(ge=2, le=200)]


@dataclass(kw_only=True, eq=False, repr=False)
class Sax(Method[Medoids | AxisTemplates]):
    """Names a gesture after the templates nearest to its SAX word.

    Args:
        channels: The names of the segments' columns.
        rate_hz: The segments' rate, which SAX does not depend on.
        published: Use the best single axis, one template for each class, and MINDIST.
        word_length: The frames in a word; the paper's w.
        alphabet: The number of symbols; the paper's a.
        central_frames: With `published`, keep only so many frames; the paper's w_c.
        templates: Without `published`, the most templates that a class gets.
        warp: For gestures that have a start: let a frame match one so many places from its own,
            instead of turning the word round.

    Raises:
        ModelError: From `fit`, if a setting or the segments are unusable.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import Sax
        >>> curl, wave = read_recordings("recordings/anna_curl.csv", "recordings/anna_wave.csv")
        >>> segments = [*curl.values.reshape(5, 200, 6), *wave.values.reshape(5, 200, 6)]
        >>> method = Sax(channels=curl.channels, rate_hz=50)
        >>> method.fit(segments, ["curl"] * 5 + ["wave"] * 5).predict(segments[-1:]).tolist()
        ['wave']
    """

    name = "sax"
    learnt_type = Medoids | AxisTemplates
    default_segmenter = "cycle"
    default_vote = 5
    default_augment = 0.0
    fewest_classes = 1

    published: bool = False
    word_length: _Frames = 20
    alphabet: Annotated[int, Meta(ge=3, le=26)] = 7
    central_frames: _Frames | None = None
    templates: Annotated[int, Meta(ge=1, le=1000)] = 96
    warp: Annotated[int, Meta(ge=0, le=200)] | None = None

    def segmenter_hints(self) -> dict[str, Any]:
        """The published match compares words as they stand, so all must start at one phase."""
        return {"lock_phase": self.published, "longest_window_s": 2.0, "overlap": 0.75}

    def usual_novelty_limit(self) -> float | None:
        """Words are normalised, so the distance between warped ones means the same on any data."""
        return None if self.warp is None or self.published else _WARPED_LIMIT

    def explain(self, segment: Samples) -> dict[str, Any]:
        """Give the word, the nearest template of the winning class, and each class's distance."""
        distances = self._matcher.distances(segment)
        by_class = self._by_class(distances)
        winner = int(by_class.argmin())
        members = self._members[winner]
        template = int(members[distances[members].argmin()])
        nearest_first = {
            str(self.classes_[target]): round(float(by_class[target]), 3)
            for target in by_class.argsort(kind="stable")
        }
        return self._matcher.compare(segment, template) | {"distances": nearest_first}

    def curves(self, segment: Samples, why: Mapping[str, Any]) -> Curves:
        """Return both curves in the normalised scale that their symbols are cut from.

        A template is kept as a word alone, so its curve goes through the centres of its symbols.
        """
        deviations = segment.std(axis=0, dtype=np.float64)
        if not self.published:  # as medoids are encoded: halfway to the whole sensor's deviation
            sensors = sensor_numbers(self.channels_)
            whole = np.sqrt([np.mean(deviations[sensors == sensor] ** 2) for sensor in sensors])
            deviations = np.sqrt(deviations * (whole + 1e-6))
        normalised = (segment - segment.mean(axis=0, dtype=np.float64)) / (deviations + 1e-9)
        return {
            channel: (
                self._spelt_part(normalised[:, self.channels_.index(channel)], len(word)),
                centres(self.alphabet)[[string.ascii_lowercase.index(letter) for letter in word]],
            )
            for channel, word in why["template"].items()
        }

    def describe(self) -> dict[str, Any]:
        """Spell the templates of each class, the most typical first."""
        return {
            "templates": {
                str(label): [self._matcher.spelling(template) for template in members.tolist()]
                for label, members in zip(self.classes_, self._members, strict=True)
            }
        }

    def _learn(self, segments: list[Samples], targets: Integers) -> Medoids | AxisTemplates:
        length, alphabet = self.word_length, self.alphabet
        if self.central_frames and not (self.published and self.central_frames <= length):
            raise ModelError("central_frames needs published=true, and is at most word_length")
        if self.published:
            kept = self.central_frames or length
            return learn_axis_templates(segments, targets, length, kept, alphabet)
        return self._medoids(segments, targets)

    def _teach(
        self, segments: list[Samples], targets: Integers, places: Integers
    ) -> Medoids | AxisTemplates:
        known, form = self.learnt_, (self.word_length, self.alphabet)
        if isinstance(known, AxisTemplates):
            return teach_axis_templates(known, places, segments, targets, form)
        return known.joined(self._medoids(segments, targets, known.build_scales), places)

    def _medoids(
        self, segments: list[Samples], targets: Integers, scales: Samples | None = None
    ) -> Medoids:
        return learn_medoids(
            segments,
            targets,
            self.channels_,
            length=self.word_length,
            alphabet=self.alphabet,
            templates=self.templates,
            single=self.warp is not None,
            scales=scales,
        )

    def _prepare(self) -> None:
        form = (self.channels_, self.word_length, self.alphabet)
        self._matcher: MedoidMatcher | AxisMatcher = (
            MedoidMatcher(self.learnt_, *form, self.warp)
            if isinstance(self.learnt_, Medoids)
            else AxisMatcher(self.learnt_, *form)
        )
        targets, classes = self._matcher.targets, range(len(self.classes_))
        require(set(targets.tolist()) == set(classes), "templates' labels")
        self._members = [np.flatnonzero(targets == target) for target in classes]
        # Of a few takes each may be another way to make the gesture, so the nearest decides alone.
        fewest = min(map(len, self._members))
        self._neighbours = min(_NEIGHBOURS, fewest if self.warp is None else 1 + fewest // 10)

    def _judge(self, segments: list[Samples]) -> Judgement:
        distances = np.array([self._by_class(self._matcher.distances(s)) for s in segments])
        least = distances.min(axis=1, keepdims=True)
        odds = ((least + 1e-6) / (distances + 1e-6)) ** _SHARPNESS
        return Judgement(odds / odds.sum(axis=1, keepdims=True), least[:, 0])

    def _spelt_part(self, series: Floats, kept: int) -> Floats:
        """A published word has only the central ones of as many whole frames as fit."""
        if not self.published:
            return series
        count = max(len(series), self.word_length)
        frame = count // self.word_length
        first = (count // frame - kept) // 2 * frame
        places = np.linspace(0, len(series) - 1, count)[first : first + kept * frame]
        return np.asarray(np.interp(places, range(len(series)), series))

    def _by_class(self, distances: Doubles) -> Doubles:
        nearest = np.full((len(self._members), self._neighbours), np.inf)
        return _by_class(distances, self._matcher.targets, nearest)


@kernel
def _by_class(distances: Doubles, targets: Integers, nearest: Doubles) -> Doubles:
    """Return the root mean square of each class's few least distances, which go into `nearest`."""
    classes, neighbours = nearest.shape
    for template in range(len(distances)):
        distance, target = distances[template], targets[template]
        if distance < nearest[target, neighbours - 1]:
            for rank in range(neighbours):
                kept = nearest[target, rank]
                nearest[target, rank], distance = min(kept, distance), max(kept, distance)
    means = np.empty(classes)
    for target in range(classes):
        squares = 0.0
        for rank in range(neighbours):
            squares += nearest[target, rank] ** 2
        means[target] = np.sqrt(squares / neighbours)
    return means
