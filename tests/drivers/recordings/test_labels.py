"""Labels and subjects that are not in a column of the recording."""

import json
from pathlib import Path

import pytest

from harken_drivers import InputError, read_recordings
from tests.support.exports import (
    ACC,
    GYRO,
    NOW_S,
    NS,
    OWN,
    SAVED,
    WAVE,
    T,
    dates,
    logger_csv,
    table,
    written,
    zipped,
)
from tests.support.movements import save, session


def test_phone_and_watch_are_two_streams_that_share_their_annotations():
    marks = f"time,seconds_elapsed,text\n{NS[50]},1,wave\n{NS[100]},2,stop\n"
    files = {"TotalAcceleration.csv": logger_csv(ACC), "WatchGyroscope.csv": logger_csv(GYRO)}
    found = read_recordings(zipped(files | {"Annotation.csv": marks}, "day.zip"))
    assert [recording.name for recording in found] == ["day-phone", "day-watch"]
    assert {recording.labels for recording in found} == {((NOW_S + 1, NOW_S + 2, "wave"),)}


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("a.labels.csv", 1, 2),
        ("labels.csv", NS[50], NS[100]),
        ("a_spans.csv", *dates("%FT%TZ")[50:101:50]),
    ],
)
def test_labels_from_a_spans_file(name, start, end):
    written(
        {"a.csv": table(OWN, NOW_S + T, ACC, GYRO), name: f"Start,End,Label\n{start},{end},wave\n"}
    )
    for path in ("export", "export/a.csv"):
        assert read_recordings(path)[0].labels == ((NOW_S + 1, NOW_S + 2, "wave"),)


@pytest.mark.parametrize("store", [written, zipped])
def test_a_typed_spans_file_beside_an_export(store):
    path = store({"Gyroscope.csv": logger_csv(GYRO)})
    Path("export.labels.csv").write_text("start_s,stop,activity\n0,1,wave_up\n1,2,wave")
    assert [span.label for span in read_recordings(path)[0].labels] == ["wave_up", "wave"]
    Path("export.labels.csv").write_text("when,what\n0,wave")
    with pytest.raises(InputError, match="needs the columns start, end and label"):
        read_recordings(path)


def test_edge_impulses_labels():
    spans = {"type": "multi-label", "labels": [{"label": "up", "startIndex": 0, "endIndex": 49}]}
    index = json.dumps({"files": [{"path": "testing/x.json", "label": spans}]})
    sample = SAVED["edge impulse"]["a.json"]
    found = read_recordings(
        written({"info.labels": index, "testing/x.json": sample, "training/circle.3.json": sample})
    )
    assert [recording.labels for recording in found] == [
        ((0, 1, "up"),),
        ((0, pytest.approx(5.2), "circle"),),
    ]


@pytest.mark.parametrize(
    ("layout", "paths"),
    [
        ("{}/take.csv", ["walking", "running"]),
        ("anna/{}/Gyroscope.csv", ["."]),
        ("{}/2026-12-21_10-00-00/Gyroscope.csv", ["."]),
        ("{}/take.zip", ["."]),
        ("{}.zip", ["walking.zip", "running.zip"]),
    ],
)
def test_labels_from_folders(layout, paths):
    content = logger_csv(GYRO) if "Gyro" in layout else table(OWN, T, ACC, GYRO)
    if "zip" in layout:
        content = Path(zipped({"inner/Gyroscope.csv": logger_csv(GYRO)}, ".scratch")).read_bytes()
    written({layout.format(label): content for label in ("walking", "running")}, ".")
    found = read_recordings(*paths, folder_labels=True)
    assert sorted(recording.labels[0].label for recording in found) == ["running", "walking"]


def test_a_file_among_labelled_ones_stays_unlabelled_and_subjects_come_from_names(tmp_path):
    save(WAVE, tmp_path / "anna_1.csv")
    save(session(("rest", 1)), tmp_path / "bo_1.csv")
    found = read_recordings(tmp_path, folder_labels=True, subject_pattern="^(.+)_")
    assert [(r.subject, len(r.labels)) for r in found] == [("anna", 1), ("bo", 0)]
