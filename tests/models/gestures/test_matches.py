"""`match`: single gestures, wherever they lie."""

import copy
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import ModelError, Recogniser, teach, train, with_leniency
from harken_models.files.model_file import decode_model, encode_model
from harken_models.gestures.search import Bank, nearest
from harken_models.signal.channels import mirror_signs
from harken_models.training.guessing import kind_of_take
from harken_models.training.takes import doubts_about_gesture
from tests.support.movements import CHANNELS, KNOWN, gestures, near_miss, session, without_gyroscope
from tests.support.programs import shared


@pytest.fixture(scope="module")
def taught_once():
    return replace(train([gestures(*KNOWN)]), name="mine")


def events_of(model, recording, **options):
    recogniser = Recogniser(model, **options)
    events = recogniser.push(recording.times, recording.values, recording.channels)
    return events + recogniser.finish()


def labels_of(model, recording):
    return [event.label for event in events_of(model, recording)]


def changed(recording, values):
    return replace(recording, values=np.asarray(values, np.float32))


def turned(recording, axis, degrees):
    rotation = Rotation.from_euler(axis, degrees, degrees=True)
    return changed(recording, rotation.apply(recording.values.reshape(-1, 3)).reshape(-1, 6))


def test_auto_chooses_it_for_single_gestures(taught_once):
    assert (taught_once.segmenter.name, taught_once.method.name) == ("match", "sax")


@pytest.mark.parametrize("pace", [0.5, 1, 2])
@pytest.mark.parametrize("rest_s", [2, 0.2])
def test_each_gesture_gives_one_event_at_any_speed_and_back_to_back(taught_once, pace, rest_s):
    labels = ["shake", "shake", "curl", "wave", "curl"]
    assert labels_of(taught_once, gestures(*labels, seed=3, pace=pace, rest_s=rest_s)) == labels


def test_a_gesture_is_found_amid_other_movement_and_on_a_slipped_band(taught_once):
    recording = gestures(*KNOWN, seed=1)
    swing = session(("sweep", 20)).values[: len(recording.times)] - [0, 0, 9.81, 0, 0, 0]
    assert labels_of(taught_once, changed(recording, recording.values + swing / 4)) == list(KNOWN)
    for degrees in (-45, 45):
        assert labels_of(taught_once, turned(recording, "x", degrees)) == list(KNOWN)


def test_the_event_comes_within_half_a_second_of_the_end(taught_once):
    recording = gestures("wave", seed=1)
    heard = recording.times < recording.labels[0].end_s
    (event,) = Recogniser(taught_once).push(recording.times[heard], recording.values[heard])
    assert (event.start, event.end) == pytest.approx((2, 3.3), abs=0.2)


def test_a_short_gesture_is_not_found_inside_a_long_one():
    both = gestures("shake", "curl", rest_s=0)
    long = replace(both, labels=(LabelSpan(0, both.duration_s, "long"),))
    model = train([gestures("shake"), long], segment="match")
    assert labels_of(model, gestures("shake", "curl", rest_s=0, seed=1)) == ["long"]
    assert labels_of(model, gestures("shake", seed=1)) == ["shake"]


def test_one_take_of_one_gesture_is_a_model_that_keeps_quiet_and_holds_little():
    model = train([gestures("wave")])
    assert labels_of(model, gestures("stir", "wave", "sweep", seed=1)) == ["wave"]
    recogniser = Recogniser(model)
    for block in session(("rest", 600), ("stir", 300), ("rest", 5)).blocks(60):
        assert recogniser.push(block.times, block.values) == []
        assert len(recogniser.state()) < 10_000


def test_it_runs_without_a_gyroscope(taught_once):
    assert labels_of(taught_once, without_gyroscope(gestures(*KNOWN, seed=1))) == list(KNOWN)


@given(st.integers(0, 999), st.integers(2, 9), st.integers(1, 30), st.sampled_from([3, 6]))
def test_the_kernel_is_dynamic_time_warping(seed, length, frames, channels):
    random = np.random.default_rng(seed)
    template, stream = (random.integers(-30, 30, (n, channels), np.int8) for n in (length, frames))
    apart = np.square(stream[:, None].astype(int) - template).sum(axis=2)
    costs = np.full((frames + 2, length + 2), np.inf)
    costs[1:, 1] = 0
    for t, j in np.ndindex(frames, length):
        costs[t + 2, j + 2] = min(
            costs[t + 1, j + 1] + apart[t, j],
            costs[t + 1, j] + (apart[t, j - 1] + apart[t, j]) * 9 // 8,
            costs[t, j + 1] + (apart[t - 1, j] + apart[t, j]) * 9 // 16,
        )
    (distance,), _ = nearest(Bank.of([template], [1]), stream)
    energy = np.square(template.astype(int)).sum() + 1
    assert distance == pytest.approx(costs[:, -1].min() / energy)


def test_the_dial_goes_from_strict_to_lenient_and_is_kept_in_the_file(taught_once):
    def heard(leniency):
        model = decode_model(encode_model(with_leniency(taught_once, {"wave": leniency})), "m")
        assert model.summary()["leniency"] == {"curl": 0.5, "shake": 0.5, "wave": leniency}
        return sum(labels_of(model, near_miss(n / 20)) == ["wave"] for n in range(21))

    assert 0 < heard(0) < heard(0.5) < heard(1) < 21
    with pytest.raises(ModelError, match="'jump' is none of the gestures"):
        with_leniency(taught_once, {"jump": 1})
    with pytest.raises(ModelError, match="is not valid"):
        with_leniency(taught_once, {"wave": 7})


def test_a_counter_example_silences_its_movement_and_not_the_gesture(taught_once):
    false = near_miss(0.3)
    assert labels_of(taught_once, false) == ["wave"]
    refused = replace(false, labels=(LabelSpan(0, false.duration_s, "unknown"),))
    for model in (teach(taught_once, [refused]), train([gestures(*KNOWN), refused])):
        assert model.labels == KNOWN
        assert labels_of(model, near_miss(0.32)) == []
        assert labels_of(model, gestures(*KNOWN, seed=2)) == list(KNOWN)


def test_takes_that_differ_widen_the_limit_and_near_movement_narrows_it():
    def limit(*recordings):
        return train(recordings, segment="match").method.describe()["limits"]["wave"]

    alike = [gestures("wave", seed=n) for n in range(3)]
    assert limit(*alike, replace(near_miss(0.3), labels=())) < limit(*alike)
    assert limit(*alike) < limit(alike[0], near_miss(0.3))


@pytest.mark.parametrize(
    ("is_mirrored", "degrees", "advice"),
    [(True, 0, "set the stream's `mirror`"), (False, 180, "`axes` to -x,-y,z")],
)
def test_a_sensor_worn_otherwise_is_warned_of_until_a_gesture_matches(
    taught_once, is_mirrored, degrees, advice
):
    recording, recogniser = gestures("wave", "curl", seed=1), Recogniser(taught_once)
    values = recording.values * (mirror_signs(CHANNELS) if is_mirrored else 1)
    assert (
        recogniser.push(recording.times, turned(changed(recording, values), "z", degrees).values)
        == []
    )
    (warning,) = recogniser.warnings
    assert advice in warning
    assert len(recogniser.push(recording.times + 60, recording.values)) == 2
    assert recogniser.warnings == []


def test_a_mirrored_model_knows_both_wrists():
    model, recording = train([gestures(*KNOWN)], mirror=True), gestures(*KNOWN, seed=1)
    other = changed(recording, recording.values * mirror_signs(CHANNELS))
    assert labels_of(model, recording) == labels_of(model, other) == list(KNOWN)


def test_a_match_is_explained_in_sax_words(taught_once):
    (event,) = events_of(taught_once, gestures("curl"), explain=True)
    assert next(iter(event.why["distances"])) == "curl"
    assert (
        event.why["distances"]["curl"]
        < event.why["limits"]["curl"]
        < event.why["distances"]["wave"]
    )
    assert event.why["template"] == taught_once.method.describe()["templates"]["curl"][0]
    apart = [
        abs(ord(a) - ord(b))
        for a, b in zip(event.why["word"]["acc_x"], event.why["template"]["acc_x"], strict=True)
    ]
    assert np.mean(apart) < 1


def test_a_take_is_warned_of_if_it_is_like_another_gesture_or_like_any_day():
    wave, others = gestures("wave"), [gestures("curl"), gestures("wave", seed=1)]
    assert doubts_about_gesture(wave, others) == []
    hello = replace(wave, labels=(wave.labels[0]._replace(label="hello"),))
    assert doubts_about_gesture(hello, others) == [
        "it is so like wave that the two may be mixed up"
    ]

    still = session(("rest", 4))
    angles = 0.8 / (1 + np.exp(-7 * (still.times - 2)))
    values = still.values.copy()
    values[:, 1:4] = np.column_stack(
        [9.81 * np.sin(angles), 9.81 * np.cos(angles), np.gradient(angles) * 50]
    )
    tilt = without_gyroscope(replace(still, values=values, labels=(LabelSpan(0, 4, "tilt"),)))
    assert "much like everyday movement" in doubts_about_gesture(tilt, [])[0]
    assert "tilt is much like everyday" in train([tilt]).provenance.warnings[-1]


def test_what_never_moves_or_never_stops_is_no_gesture():
    for recording in (session(("wave", 30)), session(("rest", 4))):
        take = replace(recording, labels=(LabelSpan(0, 30, "mine"),))
        with pytest.raises(ModelError, match="no gesture was found in mine"):
            train([take], segment="match")


def test_the_made_up_inputs_give_their_stated_values():
    model = train(read_recordings(shared("inputs/gestures/train")), segment="match")
    for name in ("gap_1s", "gap_0.2s"):
        (recording,) = read_recordings(shared(f"inputs/gestures/{name}.csv"))
        assert labels_of(model, recording) == ["jab", "lift", "jab", "lift"]
    (slow,) = read_recordings(shared("inputs/upload_one_slow_gesture.csv"))
    assert kind_of_take(slow) == "gesture"


def test_a_near_miss_gets_no_name_after_rest_though_it_may_amid_movement():
    def heard(model, fidget):
        shake, other = gestures("shake", seed=1).values, gestures("stir", pace=2).values
        shake[:100] += np.random.default_rng(0).normal(0, fidget, (100, 6))
        blends = ((1 - n / 100) * shake + n / 100 * other for n in range(48, 64))
        return sum(labels_of(model, changed(gestures("shake"), b)) == ["shake"] for b in blends)

    model = train([gestures(*KNOWN, "sweep", seed=n) for n in range(2)], segment="match")
    assert 0 < heard(model, 0) < heard(model, 0.5)
    assert heard(model, 0) < heard(with_leniency(model, {"shake": 1}), 0)


def test_a_model_of_the_first_edition_keeps_its_rules_when_it_is_taught(taught_once):
    method = copy.copy(taught_once.method)
    first = msgspec.structs.replace(method.learnt_, edition=1, after_rest={})
    old = replace(taught_once, method=method.adopt(list(KNOWN), first))
    taught = teach(old, [gestures("stir", seed=n) for n in range(2)])
    assert (taught.method.learnt_.edition, taught.method.learnt_.after_rest) == (1, {})
    assert labels_of(taught, gestures("stir", "wave", seed=2)) == ["stir", "wave"]
