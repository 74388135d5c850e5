from dataclasses import replace

import numpy as np
import pytest

from harken_models import ModelError, Recogniser, train
from harken_models.channels import mirror_signs
from harken_models.model_file import encode_model
from tests.support.movements import CHANNELS, session, training_recordings


def sax(recordings=None, **arguments):
    return train(recordings or training_recordings(), **{"method": "sax"} | arguments)


def labels_of(model, recording):
    return {event.label for event in Recogniser(model).push(recording.times, recording.values)}


def test_training_is_seeded(model):
    assert encode_model(sax()) == encode_model(model)


def test_validates_across_people_or_else_across_time(model):
    alone = sax([r for r in training_recordings() if r.subject == "p0"])
    assert model.provenance.validation.split == "subject"
    assert alone.provenance.validation.split == "within"


def test_labels_and_channels_can_be_chosen():
    model = sax(labels=["wave", "curl"], channels=["acc", "gyro_y"])
    assert model.labels == ("curl", "wave")
    assert model.channels == ("acc_x", "acc_y", "acc_z", "gyro_y")


def test_a_mirror_reverses_one_direction_and_the_other_two_turns():
    assert mirror_signs(CHANNELS).tolist() == [-1, 1, 1, 1, -1, -1]


def test_a_mirrored_model_knows_the_other_wrist(model):
    recording = session(("wave", 12))
    other = replace(recording, values=recording.values * mirror_signs(CHANNELS))
    assert labels_of(model, other) == {"unknown"}
    assert labels_of(sax(mirror=True), other) == {"wave"}


def test_reject_zero_calls_nothing_unknown():
    assert "unknown" not in labels_of(sax(reject=0), session(("stir", 12)))


def test_a_constant_channel_is_left_out_with_a_warning():
    recordings = training_recordings()
    for recording in recordings:
        recording.values[:, 5] = 0
    model = sax(recordings)
    assert model.channels == CHANNELS[:5]
    assert "gyro_z never changes" in model.provenance.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": ["wave"]}, "only label"),
        ({"labels": ["wave", "jump"]}, "no recording is labelled jump"),
        ({"channels": ["mag_x"]}, "no recording has the channel mag_x"),
        ({"method": "magic"}, "no method magic; choose from"),
        ({"segment": "slice"}, "no segmenter slice"),
        ({"settings": {"colour": 1}}, "no setting colour"),
        ({"settings": {"alphabet": 99}}, "alphabet=99 is not valid"),
        ({"vote": 0}, "--vote"),
        ({"reject": 2}, "--reject"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ModelError, match=message):
        sax(**arguments)


def test_unlabelled_or_still_recordings_are_explained():
    with pytest.raises(ModelError, match="no labels"):
        sax([session(("rest", 5))])
    noise = np.random.default_rng(0).normal(0, 0.01, (1000, 6)).astype(np.float32)
    with pytest.raises(ModelError, match="--segment window"):
        sax([replace(recording, values=noise) for recording in training_recordings()])
