"""Discovery: notices movement that stays unknown and repeats, and tells one such from another."""

from harken_models.discovery.discoverer import LASTING_S, Discoverer
from harken_models.discovery.gatherer import Gatherer
from harken_models.discovery.mixture import Mixture

__all__ = ["LASTING_S", "Discoverer", "Gatherer", "Mixture"]
