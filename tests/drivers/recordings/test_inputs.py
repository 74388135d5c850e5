"""Made-up files of the kinds that were once misread, against the values they were made from."""

import json

import numpy as np
import pytest

from harken_drivers import read_recordings
from harken_drivers.recordings.summary import summarise
from harken_models import Recogniser, train
from harken_models.events import Gesture
from tests.support.programs import shared

HEADER = {"columns": "time,acc_x,acc_y,acc_z"}
NEEDS = {
    "createml_user_acceleration.csv": {"rate": 30},
    "cases.ts": {"rate": 10, "columns": "acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z"},
    "takes/jab/jab.csv": {"rate": 119},
    "takes/lift/lift.csv": {"rate": 119},
    "offset_counts.csv": HEADER,
    "headerless_g.csv": HEADER,
    "serial_log_with_text.txt": HEADER,
}
WITH_GYRO = """
    still_gyro_degs.csv createml_user_acceleration.csv cases.ts takes/jab/jab.csv
    takes/lift/lift.csv hyperimu_prefixed.csv hyperimu_suffixed.csv ros_rostopic.csv
    androsensor.csv movesense.json physics_toolbox_linear.csv
"""
WITHOUT = """
    iphone_table_faceup.csv empatica/ACC.csv offset_counts.csv actigraph_raw.csv headerless_g.csv
    geneactiv.csv serial_log_with_text.txt sway.0.cbor microbit_createai.json bare_axes.csv
"""


def read(name):
    return read_recordings(shared(f"inputs/{name}"), **NEEDS.get(name, {}))


@pytest.mark.parametrize("name", (WITH_GYRO + WITHOUT).split())
def test_each_input_gives_its_stated_values(name):
    expected = json.loads(shared("inputs/expected.json").read_text())[name]
    recordings = read(name)[: 1 if name == "cases.ts" else None]
    first, values = recordings[0], np.vstack([recording.values for recording in recordings])
    assert first.channels[0] == f"{expected['sensor']}_x"
    assert "gyro_x" in first.channels or name not in WITH_GYRO.split()
    assert summarise(first)["rate_hz"] == pytest.approx(expected["rate_hz"], rel=1e-3)
    assert (len(values) - 1) / expected["rate_hz"] == pytest.approx(expected["seconds"], abs=1e-3)
    np.testing.assert_allclose(values[:, :3].mean(axis=0), expected["mean_ms2"], atol=0.03)
    if turning := expected.get("gyro_mean_rad_s"):
        np.testing.assert_allclose(values[:, 3:6].mean(axis=0), turning, atol=2e-4)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("iphone_table_faceup.csv", "--sign"),
        ("createml_user_acceleration.csv", "taken to be in g"),
        ("offset_counts.csv", "0 g at 127.5"),
        ("bare_axes.csv", "taken to be acceleration"),
        ("serial_log_with_text.txt", "no samples were left out"),
        ("hyperimu_suffixed.csv", "light_chip3.z"),
    ],
)
def test_what_was_assumed_is_said(name, said):
    assert said in " ".join(read(name)[0].notes)


@pytest.mark.parametrize(
    ("name", "count", "labels"),
    [
        ("cases.ts", 8, {"one", "two"}),
        ("microbit_createai.json", 6, {"sway", "rock"}),
        ("sway.0.cbor", 1, {"sway"}),
    ],
)
def test_takes_keep_their_labels(name, count, labels):
    recordings = read(name)
    assert (len(recordings), {each.labels[0].label for each in recordings}) == (count, labels)


def test_takes_parted_by_blank_lines_train_a_model_that_finds_them():
    takes = read_recordings(shared("inputs/takes"), rate=119, folder_labels=True)
    assert [take.labels[0].label for take in takes] == ["jab"] * 8 + ["lift"] * 8
    recogniser, (recording,) = (
        Recogniser(train(takes, segment="burst")),
        read("gestures/gap_1s.csv"),
    )
    events = [*recogniser.push(recording.times, recording.values, recording.channels)]
    gestures = [e.label for e in (*events, *recogniser.finish()) if isinstance(e, Gesture)]
    assert gestures == ["jab", "lift", "jab", "lift"]
