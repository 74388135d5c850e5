"""Each kernel beside a plain numpy version of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import find_peaks
from scipy.special import softmax
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from harken_models.classic import likeness
from harken_models.methods import layered
from harken_models.methods.classifiers.classifier import Classifier
from harken_models.methods.classifiers.ensemble import Ensemble
from harken_models.methods.forest import rhythm, statistics
from harken_models.methods.sax import medoids, turning
from harken_models.sets import periods
from harken_models.stages.smoothing import markov

seeds = st.integers(0, 2**32 - 1)


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(0, 2, shape).astype(np.float32)


def described(signal, rate_hz):
    centred, steps, third = signal - signal.mean(), np.diff(signal), len(signal) // 3
    early, late = centred[:third], centred[-third:]
    frequencies = np.fft.rfftfreq(len(signal), 1 / rate_hz)[1:]
    power = np.abs(np.fft.rfft(centred))[1:][frequencies <= 10] ** 2
    shares, edges = power / power.sum(), statistics.BAND_EDGES_HZ
    bands = np.searchsorted(edges, frequencies[: len(power)] - 1e-9)
    return [
        *(
            signal.mean(),
            np.log(signal.std()),
            stats.skew(signal),
            np.log(stats.kurtosis(signal) + 4),
        ),
        *np.quantile(signal, [0, 0.25, 0.5, 0.75, 1]),
        *(np.log(np.sqrt(np.mean(steps**2))), np.mean(steps**3) / np.mean(steps**2) ** 1.5),
        np.sqrt(np.count_nonzero(np.diff(centred < 0)) * rate_hz / len(signal)),
        *(late.mean() - early.mean(), late.mean() + early.mean(), np.log(late.std() / early.std())),
        *(np.log(frequencies[power.argmax()]), np.sqrt(shares.max()), -np.log(np.sum(shares**2))),
        *np.log(np.bincount(bands, shares, len(edges) + 1) + 0.003),
    ]


@pytest.mark.parametrize(("count", "rate_hz"), [(250, 50.0), (128, 32.0), (102, 20.0)])
def test_the_features_of_forest(count, rate_hz):
    signals, out = noise(count, 3, count) + 5, np.empty((3, statistics.FEATURES), np.float32)
    signals[1] += signals[0]
    expected = np.array([described(signal.astype(float), rate_hz) for signal in signals])
    alike, found = np.corrcoef(signals)[0, 1:], np.empty(2, np.float32)
    statistics.describe(signals, rate_hz, out)
    statistics.correlate(signals, np.array([[0, 1], [0, 2]]), found)
    np.testing.assert_allclose(out[:, 5:8], expected[:, 5:8], atol=0.25)  # from a histogram
    np.testing.assert_allclose(*(np.delete(a, [5, 6, 7], 1) for a in (out, expected)), atol=5e-3)
    np.testing.assert_allclose(found, alike, atol=2e-3)


@given(st.lists(st.integers(-3, 3) | st.floats(-9, 9, width=32), min_size=1, max_size=40))
def test_the_features_of_layered(numbers):
    x = np.array(numbers, np.float32)
    found = layered.features(x[:, np.newaxis].copy())
    np.testing.assert_allclose(found[:3], [x.mean(), np.median(x), x.var()], atol=1e-4)
    assert found[3] == np.count_nonzero(np.diff(x.astype(float) < found[0]))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 5])
def test_an_ensemble_is_the_mean_of_scikit_learns_own_opinions(classes):
    known, new = noise(0, 200, 9), noise(1, 50, 9)
    parts = [ExtraTreesClassifier(7), LogisticRegression(), MLPClassifier((8, 6), max_iter=9)]
    ensemble = Ensemble.train(known, np.arange(200) % classes, parts[0], parts[1:])
    expected = [part.predict_proba(new) for part in parts]
    np.testing.assert_allclose(
        ensemble.opinions(new), [np.mean(expected, 0), expected[0]], atol=1e-5
    )


@pytest.mark.parametrize("features", [5, 64, 3000])
def test_novelty_is_the_distance_from_the_nearest_example_of_the_class(features):
    known, new = noise(0, 60, features), noise(1, 9, features)
    classifier = Classifier.train(known, np.arange(60) % 3, ExtraTreesClassifier(3))
    scaled = np.clip((new - classifier.centres) * classifier.scales, -4, 4)
    probabilities, novelty = classifier.judge(new)
    squares = np.mean((scaled[:, np.newaxis] - classifier.examples / 16) ** 2, axis=2)
    squares[classifier.targets != probabilities.argmax(axis=1)[:, np.newaxis]] = np.inf
    expected = np.sqrt(squares.min(axis=1) / (probabilities.max(axis=1) + 0.1))
    np.testing.assert_allclose(novelty, expected, rtol=1e-4)


@given(seeds, st.integers(1, 40), st.sampled_from([1, 3]), st.integers(1, 45))
def test_lagged_products(seed, count, width, lags):
    signal, found = noise(seed, count, width).astype(float), np.empty(lags)
    rhythm.lagged_products(np.append(signal, np.zeros(width * rhythm.PADDING)), width, count, found)
    expected = [np.vdot(signal[lag:], signal[: max(count - lag, 0)]) for lag in range(lags)]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@given(seeds, st.integers(2, 25))
def test_the_best_turn_of_a_word(seed, length):
    shape, *others = noise(seed, 5, length, 3)
    turns = [[np.sum((np.roll(o, n, 0) - shape) ** 2) for n in range(length)] for o in others]
    found = turning.least_squares(shape, *turning.prepared(np.array(others)))
    np.testing.assert_allclose(found, np.min(turns, axis=1), rtol=1e-4, atol=1e-3)


@given(seeds, st.integers(0, 4))
def test_warping(seed, warp):
    shape, other = noise(seed, 2, 5, 3)

    def cost(i, j):
        if min(i, j) < 0 or abs(i - j) > warp:
            return 0 if i == j == -1 else np.inf
        before = min(cost(i - 1, j), cost(i, j - 1), cost(i - 1, j - 1))
        return before + np.sum((shape[i] - other[j]) ** 2)

    assert medoids._warped(shape, other[np.newaxis], warp)[0] == pytest.approx(cost(4, 4), 1e-5)


@given(seeds)
def test_likeness(seed):
    trace = noise(seed, 4, 90)
    one, other = trace[:, :40], trace[:, 25:65]
    deviations = np.sqrt((one.var(axis=1) + other.var(axis=1)) / 2)
    expected = 1 - np.sum((one - other).var(axis=1) / (2 * deviations)) / deviations.sum()
    assert likeness.likeness(trace, 0, 25, 40) == pytest.approx(expected, abs=1e-4)


@given(seeds)
def test_markov_smoothing_is_the_forward_backward_algorithm(seed):
    switches, coming = np.split(softmax(noise(seed, 7, 4).astype(float), axis=1), [4])
    past, evidence = np.array([0.4, 0.3, 0.2, 0.1]), (coming + 0.01) ** 0.5
    now = past * evidence[0] / (past @ evidence[0])
    best = np.argmax(now * (switches @ (evidence[1] * (switches @ evidence[2]))))
    label, confidence, onward = markov._decide(past, coming, switches, 0.5)
    assert (label, confidence) == (best, pytest.approx(coming[:, best].mean()))
    np.testing.assert_allclose(onward, now @ switches)


@pytest.mark.parametrize("channels", [1, 3, 7])
def test_the_periods_at_which_movement_repeats(channels):
    waves = np.sin(2 * np.pi * np.arange(200)[:, np.newaxis] / 23 + np.arange(channels))
    sums = np.cumsum(9 + 4 * waves + noise(channels, 200, channels) / 2, axis=0)
    tried, rigid = 5 * 1.04 ** np.arange(-1, 77), []
    for period in tried:
        edges = np.linspace(199 - 2 * period, 199, 33)
        parts = np.diff([np.interp(edges, range(200), each) for each in sums.T]) * 16 / period
        means = parts.reshape(channels, 2, 16).mean(axis=2, keepdims=True)
        shapes = parts.reshape(channels, 2, 16) - means
        apart = np.sum(np.diff(shapes, axis=1) ** 2) + 0.12 * 16 * np.sum(
            np.diff(means, axis=1) ** 2
        )
        rigid.append(1 - apart / np.sum(shapes**2))
    found = np.empty((20, 2))
    count = periods.periods_in(sums, 5.0, 150.0, 0.2, found)
    assert count >= 3
    np.testing.assert_allclose(found[:count, 0], tried[find_peaks(rigid, 0.5)[0]])
