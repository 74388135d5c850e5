"""Lays out the probes: banks whose matches only warn that a sensor is worn or held otherwise."""

from collections.abc import Sequence

import numpy as np

from harken_models.gestures.cutter import WAYS
from harken_models.gestures.frames import Frames
from harken_models.gestures.search import Bank
from harken_models.gestures.templates import Template, TemplateMaker
from harken_models.signal.arrays import Doubles
from harken_models.signal.channels import triads


def worn_otherwise(
    maker: TemplateMaker, templates: Sequence[Template], limits: Doubles
) -> Bank | None:
    """Return each gesture as a sensor would read it that is worn in each of `WAYS`."""
    if not triads(maker.channels):
        return None
    frames = list[Frames]()
    for template in _one_of_each(templates, len(limits)):
        mirrored = maker.mirrored(template)
        worn = (mirrored, maker.turned_round(template), maker.turned_round(mirrored))
        frames += map(maker.frames_of, worn)
    return Bank.of(frames, np.repeat(limits, len(WAYS)).tolist())


def as_taught(maker: TemplateMaker, templates: Sequence[Template], limits: Doubles) -> Bank:
    """Return each gesture once, with no copies."""
    return Bank.of([maker.frames_of(t) for t in _one_of_each(templates, len(limits))], limits)


def _one_of_each(templates: Sequence[Template], count: int) -> list[Template]:
    return [next(t for t in templates if t.target == target) for target in range(count)]
