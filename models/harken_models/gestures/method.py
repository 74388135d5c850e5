"""The form of `sax` that goes with the segmenter `match`.

Learning cuts each take to where it moves and keeps a few of each gesture as templates, with a
limit on how far a match may be from them. Loading a model then lays every template out again,
with its slower, faster and turned copies, as one bank for the search in `searcher.py`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from harken_models.errors import ModelError, TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.gestures import limits, probes
from harken_models.gestures.cutter import Library, MatchCutter
from harken_models.gestures.frames import Framer, Frames
from harken_models.gestures.nearness import MatchNearness
from harken_models.gestures.parts import beyond_posture, with_pauses
from harken_models.gestures.search import LONGEST_TEMPLATE, Bank, energies_of, nearest, vigour_of
from harken_models.gestures.templates import COUNTER_EXAMPLE, Template, TemplateMaker
from harken_models.gestures.tilt import Postures, units_of
from harken_models.methods.base import Judgement, Method, as_segments, require
from harken_models.methods.sax.words import spell, word_of
from harken_models.signal.arrays import Doubles, Samples
from harken_models.signal.movement import sizes_of
from harken_models.signal.segments import Segment
from harken_models.signal.sensors import BEARINGS
from harken_models.training_data.sampling import greedy_medoids

Leniency = Annotated[float, Meta(ge=0, le=1)]

_MOST_TEMPLATES = 6
"""Of one gesture. Each costs time for every sample of every stream."""

_MOST_COUNTER_EXAMPLES = 60
_SCRAP_SHARE = 0.4
_DOUBT_AT_THE_LIMIT = 0.45
_FURTHEST = 2.0
_WORD_LENGTH, _ALPHABET = 20, 7
_EDITION: Literal[2] = 2


class Templates(msgspec.Struct):
    """The templates, the limit of each label, and the ordinary movement of each channel."""

    templates: list[Template]
    limits: list[Annotated[float, Meta(gt=0, le=1)]]
    sizes: list[Annotated[float, Meta(ge=0, le=1e12)]]
    edition: Literal[1, 2] = 1
    """Of the rules of matching. A model keeps those it was trained with, and so its events."""

    after_rest: dict[str, Annotated[float, Meta(gt=0, le=1)]] = {}
    """The stricter limit that some labels have when the sensor was at rest just before."""


@dataclass(kw_only=True, eq=False, repr=False)
class Matching(Method[Templates]):
    """Names a gesture after the template that it matches, wherever in a stream it lies.

    It learns from whole takes, and finds the gestures in them itself. A take that is labelled
    `unknown` is a counter-example: whatever matches in it is never announced again.

    Args:
        channels: The names of the segments' columns.
        rate_hz: The segments' rate.
        leniency: For some labels, a dial from 0, which is strict, to 1. The others have 0.5.
        mirror: Also match each gesture as the other arm makes it.
        mirror_axis: The axis that lies along the forearm.
    """

    name = "sax"
    learnt_type = Templates
    default_segmenter = "match"
    fastest_hz = 25.0
    ignores = BEARINGS

    rate_hz: float = 25.0
    leniency: dict[str, Leniency] | None = None
    mirror: bool = False
    mirror_axis: Literal["x", "y", "z"] = "x"

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike, background: Sequence[Samples] = ()) -> Self:
        """Learn from takes. `background` is other movement, which may hold a gesture by mistake."""
        if not (takes := as_segments(X)):
            raise TooLittleDataError("no labelled sample has every channel; try --channels")
        self.channels_ = tuple(self.channels or (f"column{n}" for n in range(takes[0].shape[1])))
        nothing = Templates([], [], sizes_of(self.channels_, takes), _EDITION)
        return self._with_takes([], nothing, takes, np.asarray(y), background)

    def taught(self, X: Iterable[ArrayLike], y: Sequence[str]) -> Self:
        copy = replace(self)
        copy.channels_ = self.channels_
        known = self.classes_.tolist()
        return copy._with_takes(known, self.learnt_, as_segments(X), np.asarray(y), ())

    def dials(self) -> dict[str, float]:
        given = self.leniency or {}
        return {label: given.get(label, limits.USUAL_LENIENCY) for label in self.classes_.tolist()}

    def dialled(self, leniency: Mapping[str, float]) -> Self:
        """Return a copy in which some labels have another leniency."""
        if strange := sorted(leniency.keys() - set(self.classes_)):
            raise ModelError(f"{strange[0]!r} is none of the gestures {', '.join(self.classes_)}")
        dials = (self.leniency or {}) | dict(leniency)
        copy = replace(self, channels=self.channels_, leniency=dials)
        return copy.adopt(self.classes_.tolist(), self.learnt_)

    def too_ordinary(self) -> list[str]:
        """Return the labels whose gestures are hard to tell from everyday movement."""
        found = []
        for target, label in enumerate(self.classes_.tolist()):
            own = [template for template in self.learnt_.templates if template.target == target]
            if limits.everyday_distance(self._maker, own) < limits.ORDINARY:
                found.append(label)
        return found

    def finds_gesture_in(self, take: Samples) -> bool:
        """Whether a take would give a template."""
        return bool(self._maker.templates_in(take, 0))

    def cutter(self) -> MatchCutter:
        """Return what finds the gestures in one stream."""
        return MatchCutter(self.library_, self.rate_hz)

    def nearness(self) -> MatchNearness:
        """Return what tells how nearly one stream's last second matches each gesture."""
        return MatchNearness(self.library_, self.rate_hz)

    def judge_matches(self, segments: list[Segment]) -> Judgement:
        """Give each match's label what its nearness earns, and the rest to `unknown`."""
        matches = [segment.match for segment in segments if segment.match]
        probabilities = np.zeros((len(matches), len(self.classes_) + 1))
        for row, (target, share_of_limit) in enumerate(matches):
            doubt = 0.01 + _DOUBT_AT_THE_LIMIT * share_of_limit**4
            probabilities[row, target], probabilities[row, -1] = 1 - doubt, doubt
        return Judgement(probabilities, np.array([match.share_of_limit for match in matches]))

    def explain(self, segment: Samples, target: int | None = None) -> dict[str, Any]:
        """Give the word, the nearest template, and each label's distance and limit.

        With `target`, the template is that label's: the nearest does not always win a match.
        """
        frames, after_rest = self.library_.framer(segment), self.library_.after_rest
        distances, spans = nearest(self.library_.bank, frames)
        by_label, first = self._by_label(distances), spans[distances.argmin(), 0]
        has_rested = after_rest and after_rest.applies(frames)[first]
        in_force = self._limits_after_rest if has_rested else self._limits
        target = int(by_label.argmin()) if target is None else target
        movement, template = self.beside_template(segment, target)
        order = by_label.argsort(kind="stable")
        names = self.classes_[order].tolist()
        return {
            "word": self._spell(movement),
            "template": self._spell(template),
            "distances": dict(zip(names, by_label[order].round(3).tolist(), strict=True)),
            "limits": dict(zip(names, in_force[order].round(3).tolist(), strict=True)),
        }

    def beside_template(self, segment: Samples, target: int) -> tuple[Samples, Samples]:
        """Return the part of a segment that is most like a label, and that label's template."""
        distances, spans = nearest(self.library_.bank, self.library_.framer(segment))
        copy = int(np.where(self.library_.targets == target, distances, 9e9).argmin())
        first, end = spans[copy]
        return segment[first:end] if end else segment, self._origins[copy].gesture

    def describe(self) -> dict[str, Any]:
        """Spell each label's templates, and give its limit."""
        labels, templates = self.classes_.tolist(), self.learnt_.templates
        return {
            "templates": {
                label: [self._spell(t.gesture) for t in templates if t.target == target]
                for target, label in enumerate(labels)
            },
            "limits": dict(zip(labels, self._limits.round(3).tolist(), strict=True)),
            "counter_examples": sum(t.target == COUNTER_EXAMPLE for t in templates),
        }

    def _with_takes(
        self,
        known: list[str],
        learnt: Templates,
        takes: list[Samples],
        labels: np.ndarray,
        background: Sequence[Samples],
    ) -> Self:
        self._require_width(takes)
        maker = TemplateMaker(self.channels_, learnt.sizes, self.rate_hz, self.mirror_axis)
        found = {
            label: [t for t in learnt.templates if t.target == target]
            for target, label in enumerate(known)
        }
        label_limits = dict(zip(known, learnt.limits, strict=True))
        taught = sorted(set(labels.tolist()) - {UNKNOWN})
        after_rest, count = dict(learnt.after_rest), len({*known, *taught})
        for label in taught:
            own = [take for take, its in zip(takes, labels, strict=True) if its == label]
            if new := [template for take in own for template in maker.templates_in(take, 0)]:
                every = found.get(label, []) + _without_scraps(maker, new)
                found[label], spread = _most_varied(maker, every), limits.spread_of(maker, every)
                nearest_other = limits.other_distance(maker, found[label], spread, background)
                label_limits[label] = limits.limit_of(spread, nearest_other, count)
                if learnt.edition > 1:
                    after_rest[label] = limits.limit_after_rest(spread, len(every), count)
        if not found:
            raise TooLittleDataError(why_no_gesture(taught))

        names = sorted(found)
        templates = [
            msgspec.structs.replace(template, target=target)
            for target, label in enumerate(names)
            for template in found[label]
        ]
        earlier = [t for t in learnt.templates if t.target == COUNTER_EXAMPLE]
        self.channels = self.channels_
        in_order = [label_limits[name] for name in names]
        self.adopt(names, Templates(templates, in_order, learnt.sizes, learnt.edition, after_rest))
        refused = [take for take, label in zip(takes, labels, strict=True) if label == UNKNOWN]
        against = [*self._matches_in(background, sure=False), *earlier]
        against += self._matches_in(refused, sure=True)
        if not against:
            return self
        templates = [*templates, *against[-_MOST_COUNTER_EXAMPLES:]]
        return self.adopt(names, msgspec.structs.replace(self.learnt_, templates=templates))

    def _matches_in(self, stretches: Sequence[Samples], *, sure: bool) -> list[Template]:
        """Return counter-examples. Unless `sure`, a very near match is taken to be the gesture."""
        if not stretches:
            return []
        # As lenient as it can be made, so that turning a dial does not bring a false event back.
        cutter = (self.dialled(dict.fromkeys(self.classes_, 1.0)) if sure else self).cutter()
        return [
            Template(cut.samples.copy(), cut.lead, COUNTER_EXAMPLE)
            for samples in stretches
            for cut in cutter.push(samples, ends_run=True)
            if cut.match and (sure or cut.match.share_of_limit > 0.5)
            if cut.end - cut.first <= 2 * self._maker.longest
        ]

    def _prepare(self) -> None:
        learnt, count = self.learnt_, len(self.classes_)
        require(len(learnt.sizes) == len(self.channels_) and len(learnt.limits) == count, "limits")
        require({t.target for t in learnt.templates} - {-1} == set(range(count)), "templates")
        settings = self.channels_, learnt.sizes, self.rate_hz, self.mirror_axis
        maker = TemplateMaker(*settings)
        for template in learnt.templates:
            shape = template.samples.shape
            longest = 2 * maker.longest if template.target < 0 else maker.longest
            require(len(shape) == 2 and shape[1] == len(self.channels_), "templates")
            require(template.lead >= 0 and 2 <= shape[0] - template.lead <= longest, "templates")
        if learnt.edition > 1:
            maker = TemplateMaker(*settings, self._postures(maker))
        self._maker = maker
        self._limits = np.array(list(map(limits.dialled, learnt.limits, self.dials().values())))

        strict = [limits.dialled(learnt.after_rest.get(n, 1), d) for n, d in self.dials().items()]
        self._limits_after_rest = np.minimum(strict, self._limits)

        self._origins: list[Template] = []
        frames, shares, rest_shares = list[Frames](), list[float](), list[float]()
        for template in learnt.templates:
            for each in [template, maker.mirrored(template)] if self.mirror else [template]:
                copies = [(maker.frames_of(each)[:LONGEST_TEMPLATE], 1.0, 1.0)]
                is_refused = each.target == COUNTER_EXAMPLE
                for copy, share, pace in copies if is_refused else maker.copies(each):
                    frames.append(copy)
                    shares.append(share)
                    rest_shares.append(limits.share_after_rest(pace))
                    self._origins.append(each)
        targets = np.array([template.target for template in self._origins])
        # A counter-example, whose target is the last place, has the widest of the limits.
        bank = Bank.of(frames, np.append(self._limits, self._limits.max())[targets] * shares)
        taught, wholes = [maker.frames_of(origin) for origin in self._origins], None
        if learnt.edition > 1:
            bank = beyond_posture(bank, frames)
            bank, wholes = with_pauses(bank, frames, taught, targets, self.rate_hz)
        vigours = np.array([vigour_of(take) for take in taught])
        worn = probes.worn_otherwise(maker, learnt.templates, self._limits)
        self.library_ = Library(maker.framer, bank, targets, worn, learnt.edition, wholes, vigours)

        if learnt.edition > 1:
            rested = np.minimum(np.append(strict, 1)[targets] * rest_shares, bank.limits)
            if wholes:  # it has taken the place of its parts, so to drop it would lose them too
                rested = np.maximum(rested, wholes.limits)
            after_rest = limits.AfterRest(rested, self.rate_hz)
            self.library_ = self.library_._replace(after_rest=after_rest, tilted=self._tilted())

    def _tilted(self) -> tuple[Framer, Bank] | None:
        if not units_of(self.channels_):
            return None
        anywhere = self._postures(self._maker)._replace(reach=-1.0)
        bank = probes.as_taught(self._maker, self.learnt_.templates, self._limits)
        return Framer(self.channels_, self.learnt_.sizes, self.rate_hz, anywhere), bank

    def _postures(self, maker: TemplateMaker) -> Postures:
        own = [t for t in self.learnt_.templates if t.target != COUNTER_EXAMPLE]
        own += [maker.mirrored(template) for template in own if self.mirror]
        return Postures(np.array([t.posture for t in own]), [t.gesture for t in own])

    def _judge(self, segments: list[Samples]) -> Judgement:
        bank, framer = self.library_.bank, self.library_.framer
        distances = np.array([self._by_label(nearest(bank, framer(s))[0]) for s in segments])
        least = distances.min(axis=1, keepdims=True)
        odds = ((least + 1e-3) / (distances + 1e-3)) ** 4
        return Judgement(odds / odds.sum(axis=1, keepdims=True), least[:, 0])

    def _by_label(self, distances: Doubles) -> Doubles:
        by_label = np.full(len(self.classes_) + 1, _FURTHEST)
        np.minimum.at(by_label, self.library_.targets, distances)
        return by_label[:-1]

    def _spell(self, samples: Samples) -> dict[str, str]:
        return {
            channel: spell(
                word_of(np.ascontiguousarray(series), _WORD_LENGTH, _WORD_LENGTH, _ALPHABET)
            )
            for channel, series in zip(self.channels_, samples.T, strict=True)
        }


def why_no_gesture(labels: Sequence[str]) -> str:
    """Tell a user that some labels gave no template, and what to do."""
    return (
        f"no gesture was found in {', '.join(labels) or 'the recordings'}: a gesture must "
        "move, and last at most 10 s; use --segment window for postures and for what goes on"
    )


def _without_scraps(maker: TemplateMaker, templates: list[Template]) -> list[Template]:
    """Leave out takes that hold a mere fragment of the gesture, which would match anything."""
    energies = [energies_of(maker.frames_of(template))[-1] for template in templates]
    least = _SCRAP_SHARE * np.median(energies)
    return [t for t, energy in zip(templates, energies, strict=True) if energy >= least]


def _most_varied(maker: TemplateMaker, templates: list[Template]) -> list[Template]:
    """Keep the most typical template, and then in turn the one that helps the others most."""
    if len(templates) <= _MOST_TEMPLATES:
        return templates
    candidates = templates[:: -max(len(templates) // 60, 1)]  # the newest first
    apart = np.array([maker.distances(candidates, other.samples) for other in candidates]).T
    return [
        candidates[n]
        for n in greedy_medoids(np.maximum(apart, apart.T).clip(max=1), _MOST_TEMPLATES)
    ]
