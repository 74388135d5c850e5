"""`harken evaluate` gives what a paper's table needs."""

import csv
import json
import statistics
from dataclasses import replace

import numpy as np
import pytest

from harken_drivers.recordings import LabelSpan
from tests.support.movements import save, session
from tests.support.programs import harken

PEOPLE = ["=anna", "bo, jr", "chloé"]


def save_people(folder, changed=lambda recording: recording):
    for seed, who in enumerate(PEOPLE):
        recording = session(("wave", 14), ("curl", 14 + 3 * seed), seed=seed, subject=who)
        save(changed(recording), folder / f"p{seed}.csv")


def test_csv_has_each_person_their_mean_and_their_spread(tmp_path):
    save_people(tmp_path)
    done = harken("evaluate", ".", "--method", "sax,vocabulary", "--reject", 0, "--csv")
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert {(row["method"], row["segmenter"]) for row in rows} == {
        ("sax", "cycle"),
        ("vocabulary", "window"),
    }
    *people, mean, sd, pooled = (row for row in rows if row["name"] == "sax")
    assert [row["subject"] for row in people] == ["'=anna", "bo, jr", "chloé"]
    assert [row["row"] for row in (people[0], mean, sd, pooled)] == [
        "subject",
        "mean",
        "sd",
        "pooled",
    ]
    for figure in ("accuracy", "macro_f1"):
        own = [float(row[figure]) for row in people]
        assert float(mean[figure]) == pytest.approx(statistics.mean(own), abs=1e-4)
        assert 0 < float(sd[figure]) == pytest.approx(statistics.stdev(own), abs=1e-4)


def test_it_warns_of_a_segmenter_that_misses_a_label(tmp_path):
    def with_sitting(recording):
        values = recording.values.copy()
        values[-400:] = [0, 0, 9.8, 0, 0, 0]
        wave, curl = recording.labels
        sitting = LabelSpan(recording.times[-400], curl.end_s, "sitting")
        labels = (wave, curl._replace(end_s=sitting.start_s), sitting)
        return replace(recording, values=values, labels=labels)

    save_people(tmp_path, with_sitting)
    done = harken("evaluate", ".", "--method", "sax,vocabulary", "--reject", 0)
    assert "Warning for sax: no repetitions were found in sitting" in done.stderr
    header, *rows = (line.split() for line in done.stdout.splitlines()[-3:])
    assert header[0] == "segmenter"
    assert sorted(row[:2] for row in rows) == [["sax", "cycle"], ["vocabulary", "window"]]
    assert all("±" in row for row in rows)


def test_units_are_ranked_beside_all_of_them_and_a_magnetometer_is_warned_of(tmp_path):
    def as_rig(recording):
        acc = recording.values[:, :3]
        sensors = ("arm.acc", "leg.acc", "leg.mag")
        channels = tuple(f"{sensor}_{axis}" for sensor in sensors for axis in "xyz")
        return replace(recording, values=np.hstack([acc, -acc, acc]), channels=channels)

    save_people(tmp_path, as_rig)
    options = ["--method", "sax", "--rank-units", 1, "--folds", 2, "--reject", 0]
    done = harken("evaluate", ".", *options, "--json", "--report", "r.html")
    compared = json.loads(done.stdout)["compared"]
    assert {each["name"]: "faces" in " ".join(each["warnings"]) for each in compared} == {
        "sax on all 2 units": True,
        "sax on arm": False,
        "sax on leg": True,
    }
    assert "1 of 3: sax on arm" in done.stderr
    assert "which way the wearer faces" in done.stderr
    assert "which way the wearer faces" in (tmp_path / "r.html").read_text("utf-8")
