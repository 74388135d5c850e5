"""`recurrence`: how a movement returns to where it has been, in a space that tunes itself."""

from harken_models.methods.recurrence.method import Recurrence

__all__ = ["Recurrence"]
