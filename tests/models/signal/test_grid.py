import numpy as np
import pytest

from harken_models.signal.grid import Grid, to_microsecond


def runs(times, series, rate_hz):
    grid, found, parts = Grid(["x"], rate_hz), [], []
    for piece in grid.push(times, np.reshape(series, (-1, 1)), ["x"]) + grid.finish():
        parts.append(piece.samples[:, 0])
        if piece.ends_run:
            found.append(np.concatenate(parts))
            parts = []
    return found


def tone(hz, times):
    return np.sin(2 * np.pi * hz * times)


def test_even_samples_at_the_models_rate_pass_unchanged():
    series = np.random.default_rng(0).normal(size=500).astype(np.float32)
    (run,) = runs(np.arange(500) / 50, series, 50)
    np.testing.assert_allclose(run, series, atol=1e-5)


@pytest.mark.parametrize("hz", [15, 18, 33, 41, 99])
def test_what_is_too_fast_for_the_model_does_not_alias(hz):
    times = np.arange(2000) / 200
    (run,) = runs(times, tone(2, times) + tone(hz, times), 20)
    np.testing.assert_allclose(run[10:-10], tone(2, np.arange(len(run)) / 20)[10:-10], atol=0.02)


def test_uneven_steps_give_the_even_signal():
    times = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.08, 400))
    (run,) = runs(times, tone(2, times), 20)
    error = run - tone(2, times[0] + np.arange(len(run)) / 20)
    assert np.sqrt(np.mean(error**2)) < 0.03


@pytest.mark.parametrize(("hole_s", "expected"), [(0.4, 1), (0.6, 2)])
@pytest.mark.parametrize("as_nan", [False, True])
def test_a_hole_is_bridged_or_is_a_gap(hole_s, expected, as_nan):
    times = np.arange(200) / 50
    hole = (times > 2) & (times < 2 + hole_s)
    given = (times, np.where(hole, np.nan, times)) if as_nan else (times[~hole], times[~hole])
    found = runs(*given, 50)
    assert len(found) == expected
    np.testing.assert_allclose(np.diff(found[0]), 0.02, atol=1e-5)


@pytest.mark.parametrize("start_s", [0, -50, 1e5, 1.8e9, 4e9, 1e10, 1e300])
def test_times_are_rounded_exactly_as_round_does(start_s):
    near_ties = np.arange(2000) * 5e-7
    for time_s in (start_s + np.append(near_ties, np.random.default_rng(0).random(2000))).tolist():
        assert to_microsecond(time_s) == round(time_s, 6)
