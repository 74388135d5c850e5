"""The models and the drivers each work out a recording's rate, and must agree."""

from dataclasses import replace

import numpy as np
import pytest

from harken_drivers.block import rate_hz_of
from harken_models.training.choices import choose_rate_hz
from tests.support.movements import session

WAVE = session(("wave", 60))


@pytest.mark.parametrize("size", [1, 2, 3, 5, 10, 20])
@pytest.mark.parametrize("apart_s", [0, 0.001, 0.004])
def test_samples_that_are_stamped_in_bursts(size, apart_s):
    bursts, places = np.divmod(np.arange(len(WAVE.times)), size)
    times = bursts * size / 50 + places * apart_s
    assert choose_rate_hz([replace(WAVE, times=times)]) == pytest.approx(rate_hz_of(times), 0.002)
    assert rate_hz_of(times) == pytest.approx(50, 0.01)


def test_a_few_dropouts_leave_the_rate_as_it_is():
    times = WAVE.times + 0.3 * (WAVE.times // 10)
    assert choose_rate_hz([replace(WAVE, times=times)]) == 50
