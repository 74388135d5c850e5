"""The ways to classify a segment, by name."""

from typing import Any

from harken_models.methods.autocorrelation import Autocorrelation
from harken_models.methods.base import Method
from harken_models.methods.forest import Forest
from harken_models.methods.layered import Layered
from harken_models.methods.motifs import Motifs
from harken_models.methods.recurrence import Recurrence
from harken_models.methods.sax import Sax
from harken_models.methods.vocabulary import Vocabulary

METHODS: dict[str, type[Method[Any]]] = {
    kind.name: kind
    for kind in (Forest, Sax, Vocabulary, Recurrence, Motifs, Autocorrelation, Layered)
}

__all__ = [
    "METHODS",
    "Autocorrelation",
    "Forest",
    "Layered",
    "Method",
    "Motifs",
    "Recurrence",
    "Sax",
    "Vocabulary",
]
