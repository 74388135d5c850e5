import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from saxpy.sax import sax_by_chunking

from harken_models import Recogniser, Sax, train
from harken_models.methods.sax.words import breakpoints, mindist, spell, word_of, words_of
from tests.support.movements import KNOWN, PERIODS_S, movement, session, training_recordings

shapes = st.tuples(st.integers(0, 2**30), st.integers(2, 24), st.integers(1, 8), st.integers(3, 20))


def walk(seed, samples):
    series = np.random.default_rng(seed).normal(size=samples).cumsum()
    return (series - series.mean()) / series.std()


def repetition(label, seed=0):
    return movement(label, np.arange(0, PERIODS_S[label], 0.02), seed=seed)


def test_the_breakpoints_are_the_published_ones():
    assert breakpoints(4) == pytest.approx([-0.67, 0, 0.67], abs=0.005)


@given(shapes)
def test_words_agree_with_saxpy_where_the_frames_are_whole(shape):
    seed, length, frame, alphabet = shape
    series = 7 * walk(seed, length * frame) + 3
    expected = sax_by_chunking(series, length, alphabet)
    assert spell(word_of(series, length, length, alphabet)) == expected


@given(shapes, st.floats(0, 1))
def test_mindist_never_exceeds_the_euclidean_distance(shape, likeness):
    seed, length, frame, alphabet = shape
    one = walk(seed, length * frame)
    other = likeness * one + (1.01 - likeness) * walk(seed + 1, len(one))
    other = (other - other.mean()) / (other.std() or 1)
    words = [word_of(series, length, length, alphabet) for series in (one, other)]
    assert mindist(*words, len(one), length, alphabet) <= np.linalg.norm(one - other) + 1e-9


def test_mindist_of_a_case_worked_by_hand():
    # a to d is 2 * 0.6745 apart, b to c are neighbours, and 8 samples make 2 frames.
    distance = mindist(np.array([0, 1]), np.array([3, 2]), 8, 2, 4)
    assert distance == pytest.approx(2 * 2 * 0.6745, abs=1e-3)


def test_where_a_repetition_starts_does_not_matter():
    sax = Sax().fit([repetition(label) for label in KNOWN], KNOWN)
    for label in KNOWN:
        turned = [np.roll(repetition(label, seed=1), shift, axis=0) for shift in range(0, 40, 3)]
        assert set(sax.predict(turned)) == {label}


def test_the_published_form_has_one_template_on_the_best_axis():
    segments = [np.random.default_rng(seed).normal(size=(60, 3)) for seed in range(20)]
    for place, segment in enumerate(segments):
        segment[:, 1] = np.linspace(-1, 1, 60) * (-1) ** place
    sax = Sax(channels=["x", "y", "z"], published=True, word_length=4, alphabet=4)
    sax.fit(segments, ["up", "down"] * 10)
    assert sax.describe() == {"templates": {"down": [{"y": "dcba"}], "up": [{"y": "abcd"}]}}


def test_the_published_form_runs_live():
    model = train(training_recordings(), method="sax", reject=0, settings={"published": True})
    assert model.provenance.validation.accuracy > 0.9


def test_a_gesture_says_why_it_matched(model):
    recording = session(("wave", 8))
    why = Recogniser(model, explain=True).push(recording.times, recording.values)[0].why
    assert next(iter(why["distances"])) == "wave"
    letters = zip(why["word"]["acc_x"], why["template"]["acc_x"], strict=True)
    assert max(abs(ord(own) - ord(template)) for own, template in letters) <= 1


def test_a_batch_of_unequal_series_gets_the_words_that_each_gets_alone():
    random = np.random.default_rng(0)
    many = [random.normal(size=count) for count in (100, 7, 43, 20, 61)]
    alone = [word_of(series, 20, 16, 7) for series in many]
    assert np.array_equal(words_of(many, 20, 16, 7), alone)
    assert words_of([], 20, 16, 7).shape == (0, 16)
