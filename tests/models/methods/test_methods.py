"""The one contract that every method keeps."""

import functools
import subprocess
import sys

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from harken_models import ModelError, Recogniser, train
from harken_models.files.model_file import decode_model, encode_model
from harken_models.kinds import SEGMENTERS
from harken_models.methods import METHODS
from tests.support.movements import (
    CHANNELS,
    KNOWN,
    gestures,
    movement,
    session,
    training_recordings,
)

every_method = pytest.mark.parametrize("name", METHODS)


def examples(labels, count, seed=0):
    random = np.random.default_rng(seed)
    times = (random.uniform(0, 9) + np.arange(random.integers(180, 220)) / 50 for _ in range(999))
    segments = [movement(label, next(times), seed=n) for label in labels for n in range(count)]
    return segments, np.repeat(labels, count)


@functools.cache
def fitted(name):
    return METHODS[name](channels=CHANNELS, rate_hz=50).fit(*examples(KNOWN, 20))


@functools.cache
def trained(name, segment="window"):
    chosen = {"smoothing": "markov", "fallback": False} | (
        {"window_s": 4} if segment == "window" else {}
    )
    options = {"method": name, "segment": segment, "settings": chosen, "validate": False}
    takes = [gestures(*KNOWN, seed=n, pace=1 + n / 50) for n in range(5)]
    return train(
        training_recordings() if segment in ("window", "cycle") else takes,
        reject=0,
        **options,
    )


@every_method
def test_is_a_scikit_learn_classifier(name):
    segments, labels = examples(KNOWN[:2], 12)
    pipeline = make_pipeline(FunctionTransformer(list), METHODS[name]())
    assert cross_val_score(pipeline, segments, labels == "curl", cv=2).mean() > 0.9
    with pytest.raises(NotFittedError):
        METHODS[name]().predict(segments)


def test_a_model_runs_without_scikit_learn_and_its_method_is_an_estimator_when_used_as_one():
    program = """if True:
        import pickle, sys
        import harken.cli, harken.server, harken_models

        methods = [harken_models.load_model(name).method for name in ("everyday", "reps")]
        method = pickle.loads(pickle.dumps(methods[0]))
        heavy = {"sklearn", "matplotlib", "scipy.signal", "scipy.stats", "scipy.spatial"}
        assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()

        from sklearn.base import BaseEstimator, clone

        assert isinstance(harken_models.Forest(), BaseEstimator)
        assert clone(method).get_params() == method.get_params()
        assert all(isinstance(each, BaseEstimator) for each in methods)
        assert type(method) is harken_models.Forest and repr(method).startswith("Forest(")
        assert method.set_score_request
    """
    subprocess.run([sys.executable, "-c", program], check=True)


@every_method
def test_judges_each_segment_alone_and_finds_an_untaught_movement_novel(name):
    known, labels = examples(KNOWN, 4, seed=1)
    probabilities = fitted(name).predict_proba(known)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_array_equal(probabilities[5:6], fitted(name).predict_proba(known[5:6]))
    assert fitted(name).score(known, labels) > 0.9
    untaught = fitted(name).novelty(examples(["stir"], 4)[0])
    assert np.median(untaught) > np.median(fitted(name).novelty(known))


@every_method
@pytest.mark.parametrize("size", [0, 1e-30, 1, 1e12])
def test_takes_any_length_and_any_size(name, size):
    segments = [size * np.random.default_rng(0).uniform(-1, 1, (n, 6)) for n in (1, 2, 3, 9, 700)]
    probabilities, novelty = fitted(name).judge(segments)
    assert np.isfinite(novelty).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-6)
    with pytest.raises(ModelError, match="expected 6 channels"):
        fitted(name).predict([np.zeros((50, 3))])


@every_method
@pytest.mark.parametrize("segment", [name for name in SEGMENTERS if name not in ("match", "hold")])
def test_runs_live_from_its_file_with_any_segmenter(name, segment):
    model = trained(name, segment)
    lasts = model.event_type == "activity"
    recording = session(("shake", 16), seed=5) if lasts else gestures("curl", "shake")
    whole, loaded = Recogniser(model), Recogniser(decode_model(encode_model(model), "loaded"))
    expected = whole.push(recording.times, recording.values) + whole.finish()
    assert loaded.push(recording.times, recording.values) + loaded.finish() == expected
    assert expected[-1].label == "shake"


@every_method
def test_training_is_seeded(name):
    assert encode_model(trained.__wrapped__(name)) == encode_model(trained(name))


@every_method
def test_uneven_sampling_gives_the_labels_of_even_sampling(name):
    times = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.08, 400))
    recogniser = Recogniser(trained(name))
    assert (recogniser.push(times, movement("curl", times)) + recogniser.finish())[
        -1
    ].label == "curl"
