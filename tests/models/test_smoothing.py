import numpy as np
import pytest

from harken_models.smoothing import Verdict, Vote


@pytest.mark.parametrize(
    ("over", "given", "expected"),
    [(1, "0101", "0101"), (3, "0010011", "0000011"), (5, "00110001111", "00000001111")],
)
def test_the_majority_goes_to_the_central_segment(over, given, expected):
    voter, decisions = Vote(over).smoother(), []
    for place, label in enumerate(given):
        probabilities = np.array([0.9, 0.1] if label == "0" else [0.2, 0.8])
        decisions += voter.push(Verdict(place, place + 1, probabilities))
    assert len(decisions) == len(given) - over // 2
    assert "".join(str(decision.label) for decision in decisions + voter.finish()) == expected
