"""SAX: a gesture becomes a short word, and the nearest template names it."""

from harken_models.methods.sax.method import Sax

__all__ = ["Sax"]
