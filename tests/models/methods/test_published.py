"""The published methods' parts, against other implementations and against cases worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_models import Layered, Recurrence
from harken_models.methods import layered
from harken_models.methods.autocorrelation import autocorrelations
from harken_models.methods.motifs.sequitur import motifs
from harken_models.methods.recurrence import plots
from harken_models.methods.recurrence.embedding import tune_delay, tune_dimension
from harken_models.methods.vocabulary import features
from harken_models.methods.vocabulary.measures import HIGHEST_WINS, LOWEST_WINS, MEASURES, Query
from harken_models.methods.vocabulary.voting import search, vote
from harken_models.training_data.sampling import blocked_folds
from tests.support.movements import CHANNELS

RANDOM = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _same_numbers_in_any_order():
    RANDOM.bit_generator.state = np.random.default_rng(0).bit_generator.state


PYUNICORN = {
    (1, 300, 7, 3): (
        [0.08247347, 0.6603715, 3.055874, 31, 1.322875, 0.7819449, 3.05443, 7, 0.6794492, 0.6610815]
    ),
    (1, 128, 1, 1): (
        [0.1955566, 0.7672302, 3.460411, 14, 1.621685, 0.855181, 4.376997, 11, 0.8262324, 0.8666832]
    ),
    (1, 400, 70, 2): (
        [0.09307622, 0.669998, 3.321537, 13, 1.565123, 0.8041634, 3.357084, 9, 0.7249993, 0.7398731]
    ),
    (3, 257, 4, 2): (
        [0.1080629, 0.766206, 4.178396, 26, 1.938692, 0.858465, 4.418155, 10, 0.653288, 0.766044]
    ),
}
"""What pyunicorn 1.0.0 gives, with the supremum metric. It takes a minute to build.

Rate, determinism, the diagonals' mean, longest and entropy, laminarity, trapping time, the longest
vertical, clustering and transitivity; by signals, samples, delay and dimension.
"""


@pytest.mark.parametrize(("signals", "samples", "delay", "dimension"), PYUNICORN)
def test_recurrence_measures_agree_with_pyunicorn(signals, samples, delay, dimension):
    # Unlike a `Generator`, this gives the same numbers in every version of numpy.
    noise = np.random.RandomState(0).normal(0, 0.25, (signals, samples))
    series = np.sin(np.arange(samples) / 6 + noise).astype(np.float32)
    count, threshold = samples - (dimension - 1) * delay, 0.2 * math.sqrt(dimension * signals)
    states = np.vstack([series[:, n * delay :][:, :count] for n in range(dimension)]).T

    bits = plots.plot(series, delay, dimension, threshold)
    apart = np.abs(states[:, np.newaxis] - states).max(axis=2)
    np.testing.assert_array_equal(plots.as_booleans(bits), apart < threshold)
    expected = PYUNICORN[signals, samples, delay, dimension]
    np.testing.assert_allclose(plots.measures(bits), expected, rtol=1e-5)


def test_a_rhythm_is_embedded_at_about_a_quarter_turn_in_a_plane():
    examples = [
        np.sin(np.arange(2000) / 40.3 * 2 * np.pi + RANDOM.normal(0, 0.2, (1, 2000)))
        for _ in range(5)
    ]
    delay = tune_delay(examples, 30)
    assert delay == pytest.approx(10, abs=2)
    assert tune_dimension([np.sin(np.arange(2000.0)[np.newaxis] / 6.4)], delay, 6) == 2


def test_the_papers_numbers_of_features():
    rig = [
        f"u{n}.{sensor}_{axis}"
        for n in range(5)
        for sensor in ("acc", "gyro", "mag")
        for axis in "xyz"
    ]
    assert features.Features(rig, 25)(RANDOM.normal(size=(125, 45))).size == 7350
    segments, labels = RANDOM.normal(size=(4, 200, 10)), [0, 0, 1, 1]
    myo = (*CHANNELS, "quat_w", "quat_x", "quat_y", "quat_z")
    assert Layered(channels=myo).fit(segments, labels).learnt_.centres.size == 36
    assert Recurrence(published=True).fit(segments, labels).learnt_.classifier.centres.size == 130


def test_features_worked_by_hand():
    series = np.array([[1.0, -1, 1, 3]])
    assert layered.features(series.T).tolist() == [1, 1, 2, 2]
    # Centred, it is 0, -2, 0, 2.
    np.testing.assert_allclose(autocorrelations(series, 2), [[1, 0, -0.5]], atol=1e-9)
    np.testing.assert_allclose(
        features.Features(["a"], 50)(series.T)[:10], [3, -1, 1, 3, 1, 2, 0.5, 0.5, 0, 2]
    )


def test_the_22_measures_worked_by_hand():
    # Of four actions, the first alone has fallen in the first interval, two in the second, and the
    # first has missed the third, as have two more.
    # In units of log 2, x = (1, 1/4, 0) and y = (2, 1, 2).
    query = Query(np.array([[0.5, 0.25, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]]))
    unit, p, xx, yy = math.log(2), 9 / 4, 17 / 16, 9
    b, c = xx - p, yy - p
    expected = {
        "ranking": 5 / 4 * unit,
        "cosine": 3 / math.sqrt(17),
        "otsuka": 3 / math.sqrt(17),
        "tanimoto": 36 / 125,
        "simpson": 36 / 17,
        "braun_blanquet": 1 / 4,
        "kulczynski_1": 36 / 89,
        "kulczynski_2": (36 / 17 + 1 / 4) / 2,
        "dice": 72 / 161,
        "mountford": 2 * p / (2 * b * c + p * b + p * c) / unit**2,
        "entropy": -unit * math.log(unit) - unit / 4 * math.log(unit / 4),
        "pearson": 1 / math.sqrt(13),
        "n": 1,
        "n_weight": 3 / 4,
        "euclidean": math.sqrt(89 / 16) * unit,
        "manhattan": 15 / 4 * unit,
        "canberra": 1 / 3 + 3 / 5 + 1,
        "chi_square": (1 / 3 + 9 / 20 + 2) * unit,
        "hellinger": ((1 - math.sqrt(2)) ** 2 + 1 / 4 + 2) * unit,
        "hamming": 89 / 48 * unit**2,
        "bray_curtis": 3 / 5,
        "min_variance": (2 / 9 - 13 / 72) * unit**2,
    }
    found = {name: measure(query)[0] for name, measure in (HIGHEST_WINS | LOWEST_WINS).items()}
    assert found == pytest.approx(expected)
    assert len(MEASURES) == 22


def test_measures_vote_and_the_preferred_one_breaks_ties():
    first, second, third = np.eye(3)
    assert vote(np.array([[first, second, second], [third, first, second]])).argmax(
        axis=1
    ).tolist() == [1, 2]


def test_the_search_takes_a_trio_only_if_it_is_better():
    right, wrong = np.eye(2)
    each_errs_once = np.array([[wrong if m == n else right for m in range(3)] for n in range(3)])
    assert search(each_errs_once, np.zeros(3, int)) == (0, 1, 2)
    assert search(each_errs_once[:2], np.zeros(2, int)) == (2,)


def test_sequitur_on_its_authors_example():
    found = {bytes(motif).decode() for motif in motifs(b"abcdbcabcd")}
    assert found == {"bc", "abcd"}


@given(st.lists(st.integers(0, 3), max_size=200))
def test_every_motif_occurs_twice(symbols):
    assert all(bytes(symbols).count(bytes(motif)) >= 2 for motif in motifs(symbols))


def test_a_methods_own_tuning_keeps_overlapping_windows_apart():
    folds = blocked_folds(np.repeat([0, 1, 0, 1], 150), 5, 400)
    assert len(folds) == 5
    assert min(np.abs(np.subtract.outer(known, new)).min() for known, new in folds) > 20
