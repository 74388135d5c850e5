"""Templates: cuts them out of takes, and makes the copies that allow for pace and for the band."""

import math
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np
import scipy

from harken_models.gestures.frames import Framer, Frames
from harken_models.gestures.search import LONGEST_TEMPLATE, Bank, nearest
from harken_models.gestures.tilt import Postures, directions_of, units_of
from harken_models.signal.arrays import Doubles, Floats, Samples, interpolated
from harken_models.signal.channels import kind_of, mirror_signs, triads
from harken_models.signal.movement import bursts_in, strengths_of

COUNTER_EXAMPLE = -1
LONGEST_S = 10.0
LEAD_S = 1.0

_SHORTEST = 4
_PAUSE_S = 0.6
_BLUR_S = 0.16
"""A burst seems to end this much later than it does, and a match cannot come before its end."""

_ALIKE = 0.6
"""Bursts of one take that are this near each other are one gesture, made again and again."""

_SAME_POSTURE = 3.0
"""In m/s^2."""

_ROLLS = (math.radians(-40), math.radians(40))
_SLOW, _FAST = 0.62, 1.7
_SHARES = {1.0: 1.0, _SLOW: 0.7, _FAST: 0.85}
_ROLLED_SHARE = 0.82
"""Every copy is one more chance for another movement to match, so copies must match better.
Most of all the slow one, as most of daily life is slow."""

_VIGOUR = 0.65
"""How far a copy follows physics, by which twice the pace takes four times the acceleration.
People who hurry also make the gesture smaller."""


class Template(msgspec.Struct, frozen=True):
    """One gesture as it was made. The first `lead` samples came before it."""

    samples: Samples
    lead: int
    target: int
    """The number of its label, or `COUNTER_EXAMPLE`."""

    @classmethod
    def cut(cls, samples: Samples, first: int, end: int, target: int, rate_hz: float) -> "Template":
        """Return a part of some samples, with what led up to it."""
        lead = min(round(LEAD_S * rate_hz), first)
        return cls(samples[first - lead : end].copy(), lead, target)

    @property
    def gesture(self) -> Samples:
        """The samples without those that came before."""
        return self.samples[self.lead :]

    @property
    def posture(self) -> Doubles:
        """The mean of the samples that came before."""
        return np.asarray(self.samples[: self.lead + 1].mean(axis=0), np.float64)


class TemplateMaker:
    """Knows the channels of a model's templates, and so how to cut, copy and frame them.

    With `postures`, its frames are turned back to the nearest of them.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sizes: Sequence[float],
        rate_hz: float,
        limb_axis: str,
        postures: Postures | None = None,
    ) -> None:
        self.channels, self.rate_hz, self._sizes = channels, rate_hz, sizes
        self.framer = Framer(channels, sizes, rate_hz, postures)
        self._units = [] if postures is None else units_of(channels)
        self._limb_axis, self._sensors = limb_axis, triads(channels)
        self.longest = min(round(LONGEST_S * rate_hz), int(LONGEST_TEMPLATE * _SLOW) - 1)

    def frames_of(self, template: Template) -> Frames:
        """Return a template's frames."""
        return self.framer(template.samples)[template.lead :]

    def distances(self, templates: Sequence[Template], samples: Samples) -> Floats:
        """Return each template's distance from the part of some samples that is most like it."""
        bank = Bank.of([self.frames_of(template) for template in templates], [0] * len(templates))
        # A little rest after the samples lets a longer template end.
        padded = np.concatenate([samples, np.repeat(samples[-1:], _SHORTEST, axis=0)])
        return nearest(bank, self.framer(padded))[0]

    def templates_in(self, take: Samples, target: int) -> list[Template]:
        """Cut a take to where it moves: to each of its bursts if they are alike, or else to all."""
        strengths = strengths_of(take, self.channels, self._sizes, self.rate_hz)
        spans = bursts_in(strengths, self.rate_hz, _PAUSE_S)
        apart = self._cut(take, spans, target)
        if len(spans) < 2 or self._are_alike(apart):
            return apart
        return self._cut(take, [(spans[0][0], spans[-1][1])], target) or apart

    def copies(self, template: Template) -> Iterator[tuple[Frames, float, float]]:
        """Yield a template as it is, slower, faster, and turned a little.

        Each copy comes with its share of the gesture's limit, and its pace.
        """
        for pace, share in _SHARES.items():
            paced = template if pace == 1 else self._at_pace(template, pace)
            if len(paced.gesture) < _SHORTEST and pace != 1:
                continue
            yield self.frames_of(paced), share, pace
            for turned in self._turned_a_little(paced, pace):
                yield self.frames_of(turned), share * _ROLLED_SHARE, pace

    def mirrored(self, template: Template) -> Template:
        """Return a gesture as the other arm makes it."""
        signs = mirror_signs(self.channels, self._limb_axis)
        return msgspec.structs.replace(template, samples=template.samples * signs)

    def turned_round(self, template: Template) -> Template:
        """Return a gesture as a watch reads it that is worn the other way round."""
        return self._turned(template, _rotation("z", math.pi))

    def _cut(self, take: Samples, spans: list[tuple[int, int]], target: int) -> list[Template]:
        blur = round(_BLUR_S * self.rate_hz)
        ending_early = [(first, max(end - blur, first + _SHORTEST)) for first, end in spans]
        return [
            Template.cut(take, first, end, target, self.rate_hz)
            for first, end in ending_early
            if end <= len(take) and end - first <= self.longest
        ]

    def _are_alike(self, templates: list[Template]) -> bool:
        if len(templates) < 2:
            return False
        some = templates[:8]
        # An arm that rises and later sinks has not done one thing twice: it began from elsewhere.
        starts = np.array([template.posture for template in some])
        postures = starts[:, [kind_of(channel) == "acc" for channel in self.channels]]
        if np.linalg.norm(postures - np.median(postures, axis=0), axis=1).mean() > _SAME_POSTURE:
            return False
        apart = np.array([self.distances(some, other.samples) for other in some])
        np.fill_diagonal(apart, np.inf)
        return bool(np.median(np.maximum(apart, apart.T).min(axis=1)) < _ALIKE)

    def _turned_a_little(self, template: Template, pace: float) -> list[Template]:
        """Return the copies for what the framer cannot turn back."""
        if self._units:
            return [self._headed(template, angle) for angle in _ROLLS if pace == 1]
        # The band slips round the arm. A slow copy is long, and so too dear to have three of.
        angles = _ROLLS if self._sensors and pace != _SLOW else ()
        return [self._turned(template, _rotation(self._limb_axis, angle)) for angle in angles]

    def _headed(self, template: Template, angle: float) -> Template:
        """Turn each unit about the gravity in which it began."""
        samples = template.samples.copy()
        for unit in self._units:
            rotation = scipy.spatial.transform.Rotation.from_rotvec(
                angle * directions_of(template.posture[unit[0]])
            )
            samples[:, unit] = samples[:, unit] @ rotation.as_matrix()
        return msgspec.structs.replace(template, samples=samples)

    def _turned(self, template: Template, rotation: Floats) -> Template:
        samples = template.samples.copy()
        for columns in self._sensors.values():
            samples[:, columns] = samples[:, columns] @ rotation
        return msgspec.structs.replace(template, samples=samples)

    def _at_pace(self, template: Template, pace: float) -> Template:
        samples = interpolated(template.samples, np.arange(0, len(template.samples) - 1, pace))
        for sensor, columns in self._sensors.items():
            vectors, kind = samples[:, columns], kind_of(sensor)
            if kind == "acc":
                width = 0.2 * self.rate_hz / pace
                gravity = scipy.ndimage.gaussian_filter1d(vectors, width, axis=0, mode="nearest")
                gravity *= 9.81 / (np.linalg.norm(gravity, axis=1, keepdims=True) + 1e-9)
                samples[:, columns] = gravity + (vectors - gravity) * pace ** (2 * _VIGOUR)
            elif kind in ("gyro", "linacc"):
                samples[:, columns] = vectors * pace ** (_VIGOUR * (1 if kind == "gyro" else 2))
        return Template(samples.astype(np.float32), int(template.lead / pace), template.target)


def _rotation(axis: str, angle: float) -> Floats:
    one, other = (n for n in range(3) if n != "xyz".index(axis))
    rotation = np.eye(3)
    rotation[one, one] = rotation[other, other] = math.cos(angle)
    rotation[one, other], rotation[other, one] = math.sin(angle), -math.sin(angle)
    return rotation
