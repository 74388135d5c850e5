"""Poses, on made-up EMG and on two people."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest
from sklearn.base import clone

from harken_models import ModelError, Recogniser, evaluate, teach, train
from harken_models.files.model_file import decode_model, encode_model
from harken_models.interface import kind_of_take, options_for_takes, warnings_about
from tests.support.movements import CHANNELS, movement, session
from tests.support.muscles import POSES, holds
from tests.support.programs import shared
from tools.scoring.poses import first_hold, measure, sitting_of


@pytest.fixture(scope="module")
def model():
    return train([holds(*POSES, late_s=0.4)])


def named(model, recording):
    recogniser = Recogniser(model)
    events = recogniser.push(recording.times, recording.values, recording.channels)
    return tuple(event.label for event in events + recogniser.finish() if event.final)


def changed(recording, change):
    return replace(recording, values=change(recording.values).astype(np.float32))


def turned(recording):
    return changed(recording, lambda values: np.roll(values, 2, axis=1))


def warnings_after(model, recording):
    recogniser = Recogniser(model)
    recogniser.push(recording.times, recording.values)
    return " ".join(recogniser.warnings)


def test_a_pose_is_announced_as_it_begins_and_ended_as_it_is_let_go(model):
    recogniser, seen, nearest = Recogniser(model), [], {}
    for block in holds("fist", seed=1).blocks(0.1):
        events = recogniser.push(block.times, block.values)
        seen += [(event.label, event.final, block.times[-1]) for event in events]
        nearest[int(block.times[-1])] = [k for k, v in recogniser.nearness().items() if v >= 0.5]
    soon = [pytest.approx(at_s + 0.25, abs=0.2) for at_s in (3, 8)]
    assert seen == [("fist", False, soon[0]), ("fist", True, soon[1])]
    assert (nearest[1], nearest[5], nearest[9]) == ([], ["fist"], [])
    assert model.traits_of("fist") == ("pose",)


@pytest.mark.parametrize(("electrodes", "rate_hz"), [(3, 1000), (8, 50), (32, 2000)])
def test_any_electrodes_rate_unit_and_offset(electrodes, rate_hz):
    options = {"electrodes": electrodes, "rate_hz": rate_hz, "hold_s": 3, "rest_s": 2}
    taught, later = (
        changed(
            holds(*POSES, seed=seed, **options), lambda values, v=seed: values * 1e-6 + 0.01 * v
        )
        for seed in (1, 2)
    )
    assert named(train([taught]), later) == POSES


def test_a_dead_electrode_and_dropouts_are_passed_over(model):
    later = holds(*POSES, seed=1)
    later.values[:, 2] = 0
    later.values[1000:1080] = np.nan
    assert named(model, later) == POSES
    assert named(train([later]), holds(*POSES, seed=2)) == POSES


@pytest.mark.parametrize("since", [0, 800])
def test_an_electrode_that_stays_away_is_as_a_dead_one(model, since):
    later = holds(*POSES, seed=1)
    later.values[since:, 2] = np.nan
    recogniser = Recogniser(model)
    events = [e for block in later.blocks(0.1) for e in recogniser.push(block.times, block.values)]
    assert tuple(event.label for event in events if event.final) == named(model, later) == POSES
    assert named(teach(model, [later]), later) == POSES
    later.values[:, :4] = np.nan
    assert named(model, later) == ()


@pytest.mark.parametrize("poses", [POSES, ("fist",)])
def test_takes_that_are_nothing_but_the_hold(model, poses):
    takes = [holds(pose, rest_s=0) for pose in poses]
    assert (kind_of_take(takes[0]), warnings_about(takes[0], "pose", [model], takes)) == (
        "pose",
        [],
    )
    bare = train(takes, **options_for_takes(takes, "pose", {}))
    assert named(bare, holds(*poses, seed=1)) == poses


def test_rest_is_known_by_its_place_and_not_by_its_spelling():
    model = train([holds("fist", "point", rest_label="ruhe")])
    assert model.traits_of("ruhe") == ("pose", "rest")
    assert named(model, holds("fist", seed=1)) == ("ruhe", "fist", "ruhe")


def test_it_says_which_two_are_too_alike(model):
    twin = holds("fist", seed=1)
    twin = replace(twin, labels=(twin.labels[0]._replace(label="grip"),))
    assert not model.kind.faults(model)
    assert "fist and grip are too alike" in teach(model, [twin]).provenance.warnings[-1]


def test_a_turned_band_is_noticed_and_mended(model):
    later = holds(*POSES, *POSES, seed=1, rest_s=1)
    assert not warnings_after(model, later)
    assert "(turned)" in warnings_after(model, turned(later))
    assert "(flipped)" in warnings_after(model, changed(later, np.fliplr))

    partly = teach(model, [turned(holds("fist", seed=2))])
    assert named(partly, turned(later)) == POSES * 2
    assert "point, spread; teach each again" in partly.provenance.warnings[-1]
    wholly = teach(partly, [turned(holds("point", "spread", seed=2))])
    assert "teach each again" not in " ".join(wholly.provenance.warnings)
    assert not warnings_after(wholly, turned(later))


def test_later_takes_replace_earlier_ones_only_if_the_band_has_moved(model):
    first, second = ([holds(pose, seed=seed) for pose in POSES] for seed in (1, 2))
    sizes = [
        len(train(takes, **options_for_takes(takes, "pose", {})).method.learnt_.targets)
        for takes in (first, first + second, [*first, *map(turned, second)])
    ]
    assert sizes[1] == 2 * sizes[0] == 2 * sizes[2]


def test_motion_beside_emg_and_explicit_flags():
    emg = holds(*POSES)
    both = replace(
        emg,
        values=np.hstack([emg.values, movement("wave", emg.times)]),
        channels=emg.channels + CHANNELS,
    )
    assert kind_of_take(both) != "pose"
    assert train([both], **options_for_takes([both], "pose", {})).channels == emg.channels
    assert train([both], channels=["emg"]).kind.movement == "pose"
    assert train([emg], method="forest", reject=0, validate=False).kind.movement == "activity"
    assert evaluate([holds(*POSES * 3)]).accuracy > 0.9
    with pytest.raises(ModelError, match="a pose is told from emg"):
        train([session(("wave", 5), ("stir", 5))], segment="hold")


@pytest.mark.parametrize(
    "damage",
    [
        {"floor": 0.0},
        {"rest": "other"},
        {"targets": np.arange(3)},
        {"patterns": np.zeros((3, 3), np.float32)},
    ],
)
def test_a_damaged_file_is_refused(model, damage):
    method = clone(model.method).adopt(model.labels, model.method.learnt_)
    method.learnt_ = msgspec.structs.replace(method.learnt_, **damage)
    with pytest.raises(ModelError, match="do not fit"):
        decode_model(encode_model(replace(model, method=method)), "damaged")


@pytest.mark.parametrize("person", [2, 3])
def test_eight_real_poses_from_one_hold_each(person):
    sitting = [
        replace(each, times=each.times[:6000], values=each.values[:6000], labels=each.labels[:6])
        for each in sitting_of(shared("data/myo_poses"), person, 1)
    ]
    figures = measure(train([first_hold(each) for each in sitting]), sitting)
    assert figures["recall"] > 82
    assert figures["wrong a hold"] < 1.5
    assert figures["median delay"] < 1.2
