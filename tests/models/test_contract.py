"""The promises that every kind of model keeps."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harken_models import Recogniser, load_model, train
from harken_models.files.model_file import decode_model, encode_model
from harken_models.files.ready import ready_names
from harken_models.kinds import KINDS
from tests.fixtures.replays import plain, pushes
from tests.support.movements import KNOWN, gestures, session, training_recordings
from tests.support.muscles import holds
from tests.support.paths import FIXTURES

REPLAYS = FIXTURES / "release-2" / "replays"
OPTIONS = {"explain": True, "discover": True}
CHECKPOINT_SHARE = 100_000
"""A cluster's checkpoint of 900 kB must hold a stream's ring and the states of several models."""


def takes():
    return [gestures(*KNOWN, seed=n, pace=1 + n / 50) for n in range(3)]


FOREST = {"method": "forest", "settings": {"trees": 5}}
TRAINING = {
    "ActivityKind": (training_recordings, FOREST | {"segment": "window"}),
    "SetKind": (training_recordings, {"method": "sax", "segment": "cycle"}),
    "CycleKind": (training_recordings, {"method": "sax", "segment": "cycle", "vote": 3}),
    "BurstKind": (takes, {"method": "sax", "segment": "burst"}),
    "SpotKind": (takes, FOREST | {"segment": "spot"}),
    "GestureKind": (takes, {"segment": "match"}),
    "PoseKind": (lambda: [holds("fist", "spread", "point")], {}),
}
"""How to train a model of each kind."""

every_kind = pytest.mark.parametrize("name", [type(kind).__name__ for kind in KINDS])
# The stored models have the stages that need more training data: routines, doubt, steps, wear.
every_model = pytest.mark.parametrize(
    "name", [*TRAINING, *ready_names(), "sets_with_routines", "doubt"]
)


def trained(name):
    recordings, options = TRAINING[name]
    return train(recordings(), **options)


@functools.cache
def model_of(name):
    return trained(name) if name in TRAINING else load_model(name, REPLAYS)


@functools.cache
def parts(name):
    """The replays' recording, with its jitter, holes, gap, restart and loss of the gyroscope."""
    if model_of(name).kind.reads:
        emg = holds("point", "fist", "spread", seed=1, hold_s=2, rest_s=1)
        emg.values[300:330] = emg.values[900:1100] = np.nan
        return [(emg.times, emg.values, emg.channels)]
    found = []
    for times, values, channels in pushes(REPLAYS):
        if found and found[-1][2] == channels:
            earlier_times, earlier_values, _ = found[-1]
            joined = np.append(earlier_times, times), np.vstack([earlier_values, values])
            found[-1] = (*joined, channels)
        else:
            found.append((times, values, channels))
    return found


@functools.cache
def events_of(model_name):
    recogniser = Recogniser(model_of(model_name), **OPTIONS)
    events = [event for part in parts(model_name) for event in recogniser.push(*part)]
    return [plain(event) for event in events + recogniser.finish()]


@every_kind
def test_training_is_seeded_and_gives_the_kind(name):
    assert type(model_of(name).kind).__name__ == name
    assert encode_model(trained(name)) == encode_model(model_of(name))


@every_kind
def test_its_file_says_what_it_says(name):
    recogniser = Recogniser(decode_model(encode_model(model_of(name)), "loaded"), **OPTIONS)
    events = [event for part in parts(name) for event in recogniser.push(*part)]
    assert [plain(event) for event in events + recogniser.finish()] == events_of(name)


@every_model
@settings(max_examples=4)
@given(st.lists(st.integers(0, 400), min_size=1).filter(any), st.booleans())
def test_neither_the_split_into_blocks_nor_a_restore_changes_anything(name, sizes, is_restored):
    model = model_of(name)
    recogniser, events = Recogniser(model, **OPTIONS), []
    for times, values, channels in parts(name):
        cuts = np.cumsum(np.resize(sizes, 100))
        for block in zip(np.split(times, cuts), np.split(values, cuts), strict=True):
            events += recogniser.push(*block, channels)
            if is_restored:
                recogniser = Recogniser.restore(model, recogniser.state(), **OPTIONS)
    assert [plain(event) for event in events + recogniser.finish()] == events_of(name) != []


@every_model
def test_the_state_does_not_grow(name):
    recogniser, sizes = Recogniser(model_of(name), **OPTIONS), []
    long = session(("wave", 200), ("stir", 200), ("rest", 300))
    for block in (holds("fist", hold_s=100) if model_of(name).kind.reads else long).blocks(7):
        recogniser.push(block.times, block.values, block.channels)
        sizes.append(len(recogniser.state()))
    assert max(sizes) < CHECKPOINT_SHARE
