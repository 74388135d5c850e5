"""Floors for the accuracy on real recordings of people whom the model never saw."""

from benchmarks.repetitions import WALKING, measure
from tests.support.programs import shared


def test_sax_tells_three_kinds_of_walking_apart():
    assert measure(shared("data/hapt"), WALKING).accuracy >= 0.95


def test_sax_names_and_counts_shoulder_exercises():
    result = measure(shared("data/spar"))
    assert result.accuracy >= 0.80
    assert result.counted_right >= 0.85
