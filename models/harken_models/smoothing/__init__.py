"""Smoothing: steadies the labels of single segments by their neighbours."""

from harken_models.smoothing.base import Decision, Verdict
from harken_models.smoothing.markov import Markov
from harken_models.smoothing.vote import Vote

Smoothing = Vote | Markov

__all__ = ["Decision", "Markov", "Smoothing", "Verdict", "Vote"]
