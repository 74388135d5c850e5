"""`motifs`: the baseline that `recurrence` was published against."""

from harken_models.methods.motifs.method import Motifs

__all__ = ["Motifs"]
