"""Writes a figure with its spread."""

from collections.abc import Sequence

import numpy as np


def spread(values: Sequence[float], form: str = ",.0f") -> str:
    """Return the median, with the least and the greatest."""
    return f"{np.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"
