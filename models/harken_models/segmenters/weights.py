"""Weighs the channels, so that each sensor's typical movement has a strength of about 1."""

from collections.abc import Sequence

import numpy as np

from harken_models.arrays import Floats
from harken_models.channels import kind_of, sensor_numbers
from harken_models.segments import Span

_GENTLE_MOVEMENT = {"acc": 1.0, "linacc": 1.0, "gyro": 0.3}
"""The sensors that show movement best, each with the least deviation that it is scaled by.

Without this floor, training data that is mostly rest would blow breathing up into a movement.
"""


def movement_weights(spans: Sequence[Span], channels: Sequence[str]) -> tuple[Floats, int]:
    """Return each channel's weight, and the column that then moves most."""
    lengths = [len(span.samples) for span in spans]
    variances = np.average([span.samples.var(axis=0) for span in spans], 0, lengths)
    sensors = sensor_numbers(channels)
    deviations = np.sqrt(np.bincount(sensors, variances))[sensors]
    floors = np.array([_GENTLE_MOVEMENT.get(kind_of(channel), 0.0) for channel in channels])
    used = floors > 0 if floors.any() else deviations > 0
    weights = used / np.maximum(np.maximum(deviations, floors), 1e-9)
    weights /= np.sqrt(max(len(set(sensors[used])), 1))
    return weights, int(np.argmax(variances * weights**2))


def check_weights(weights: Sequence[float], channels: Sequence[str], column: int = 0) -> None:
    """Raise ValueError unless the weights and a column, as a file has them, fit the channels."""
    if len(weights) != len(channels) or not 0 <= column < len(channels):
        raise ValueError("its segmenter does not fit its channels")
    if not all(0 <= weight <= 1e9 for weight in weights):
        raise ValueError("its segmenter's weights are absurd")
