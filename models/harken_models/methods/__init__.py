"""The ways to classify a segment, by name."""

from typing import Any

from harken_models.methods.base import Method
from harken_models.methods.sax import Sax

METHODS: dict[str, type[Method[Any]]] = {kind.name: kind for kind in (Sax,)}

__all__ = ["METHODS", "Method", "Sax"]
