"""The ways to cut a stream into segments, by name."""

from harken_models.segmenters.base import Segmenter
from harken_models.segmenters.burst import Bursts
from harken_models.segmenters.cycle import Cycles
from harken_models.segmenters.match import Matches
from harken_models.segmenters.window import Spots, Windows

SEGMENTERS: dict[str, type[Segmenter]] = {
    kind.name: kind for kind in (Windows, Cycles, Bursts, Spots, Matches)
}

__all__ = ["SEGMENTERS", "Cycles", "Matches", "Segmenter", "Spots"]
