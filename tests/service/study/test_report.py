"""`harken report` on files. The first ten tests are ways in which such tools have failed users."""

import csv
import dataclasses
import datetime as dt
import functools
import operator
import os
import pickle
import random
import shutil
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import filelock
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from harken.cli import app
from harken.errors import HarkenError, UsageError
from harken.study import files, packed
from harken.study.processes import share_out
from harken.study.records import DayRow, ModelFacts, mean_of
from harken.study.results import Evidence, result_of
from harken_drivers import read_recordings
from harken_models import find_activities
from harken_models.actigraphy import spans
from harken_models.interface import Thresholds
from tests.support.movements import save, session, strolling
from tools.loggers import write_bin, write_cwa, write_gt3x
from tools.weeks import MONDAY_S, Scene, Wrist

NOON_S = MONDAY_S + 12 * 3600
TRUE = {"scale": (1, 1, 1), "offset_g": (0, 0, 0)}


@pytest.fixture(autouse=True)
def _folder(_own_home):
    Path("in").mkdir()


def wrist(start_s=NOON_S, sensor=TRUE, **minutes):
    scenes = [Scene(kind.rstrip("_"), length) for kind, length in minutes.items()]
    return list(Wrist(scenes, 10, start_s, **sensor).blocks())


def walk(name, start_s=NOON_S, seconds=60, subject=None):
    recording = replace(strolling(seconds), subject=subject).starting_at(start_s)
    return save(recording, Path("in", name))


def report(*flags, output="out", error=None):
    models = [] if "--model" in flags else ["--model", "everyday"]
    done = CliRunner().invoke(app, ["report", "in", "-o", output, *models, *map(str, flags)])
    assert type(done.exception) is (error or type(None)), done.exception
    return done


def table(name, output="out"):
    with Path(output, f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(name, of):
    return [row[of] for row in table(name)]


def figures(name, of):
    return [float(cell) for cell in column(name, of)]


def test_a_logger_begun_in_summer_time_keeps_that_offset_and_the_report_says_so():
    begun, later = (dt.datetime(2024, 10, day, 22, 57, tzinfo=dt.UTC) for day in (26, 27))
    blocks = wrist(begun.timestamp(), desk=6) + wrist(later.timestamp(), desk=6)
    write_cwa(Path("in/a.cwa"), blocks, 12.5, utc_offset_s=3600)
    report("--timezone", "Europe/London")
    (file,) = table("files")
    assert (file["start"], file["end"]) == (
        "2024-10-26T23:57:00+01:00",
        "2024-10-27T23:03:00+00:00",
    )
    assert "taken to keep UTC+01:00" in file["notes"]
    assert column("days", "date") == ["2024-10-26", "2024-10-27"]
    assert figures("days", "recorded_min") == pytest.approx([3, 9], abs=0.01)


@pytest.mark.parametrize(("date", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_the_day_on_which_the_clocks_change_has_23_or_25_hours(date, hours):
    zone = ZoneInfo("Europe/Rome")
    start_s = dt.datetime.fromisoformat(date).replace(tzinfo=zone).timestamp()
    recorded = [(start_s - 3600, start_s + 26 * 3600)]
    evidence = Evidence(
        wearer="a", zone=zone, events_near=lambda _: [], recorded=recorded, models=[]
    )
    days = result_of(evidence, Thresholds()).days
    assert [day.row.recorded_min / 60 for day in days] == [1, hours, 26 - hours]


def test_a_rate_that_is_not_the_one_set_is_measured_and_stretches_no_time():
    write_cwa(Path("in/a.cwa"), wrist(desk=10), 12.5)
    report()
    assert figures("files", "set_rate_hz") == [12.5]
    assert figures("files", "measured_rate_hz") == pytest.approx([10], abs=0.01)
    assert figures("days", "recorded_min") == pytest.approx([10], abs=0.02)


def test_a_device_on_a_table_adds_no_activity_though_it_reads_as_moving():
    write_bin(Path("in/a.bin"), wrist(sensor=TRUE | {"scale": (1.15,) * 3}, off=60, desk=5), 10)
    report()
    (day,), (file,) = table("days"), table("files")
    assert (day["recorded_min"], day["worn_min"]) == ("65.0", "5.0")
    assert float(day["mvpa_min"]) <= 5
    assert float(day["stationary_min"]) + float(day["active_min"]) <= 5
    first = table("bouts")[0]
    assert (first["label"], first["duration_s"]) == ("not_worn", "3600.0")
    assert file["status"] == "warning"
    assert "mg from 1 g" in file["notes"]


def test_unreadable_blocks_are_skipped_and_the_time_lost_is_reported():
    path = write_cwa(Path("in/a.cwa"), wrist(desk=10), 12.5)
    with path.open("r+b") as file:
        file.seek(1024 + 10 * 512)
        file.write(b"\x55" * 5 * 512)
    report()
    (file,) = table("files")
    assert (file["damaged_blocks"], file["status"]) == ("5", "warning")
    assert file["end"].startswith("2024-05-06T12:")
    assert figures("files", "missing_min") == pytest.approx([1], abs=0.1)
    assert figures("days", "recorded_min") == pytest.approx([9], abs=0.1)


def test_idle_sleep_keeps_the_time_line_and_is_counted_apart():
    write_gt3x(Path("in/a.gt3x"), wrist(desk=2) + wrist(NOON_S + 420, desk=1), 10)
    report()
    (file,) = table("files")
    assert [file[f"{kind}_min"] for kind in ("measured", "filled", "missing")] == [
        "3.0",
        "5.0",
        "0.0",
    ]
    assert figures("days", "recorded_min") == [8]


def test_a_sleeper_wears_the_device_whatever_a_model_says_and_a_cut_night_is_doubtful():
    path = write_bin(Path("in/a.bin"), wrist(MONDAY_S, sleep=245), 10)
    (night,) = read_recordings(path)
    start = replace(night, times=night.times[:12_000], values=night.values[:12_000])
    assert "not_worn" in {row["label"] for row in find_activities(start, "everyday")}
    done = report()
    assert figures("days", "worn_min") == [245]
    assert figures("days", "sleep_min")[0] > 200
    assert "not_worn" not in column("bouts", "label")
    assert "the night from 2024-05-06 00:00 is doubtful" in done.stderr


def test_a_day_that_was_not_worn_is_not_filled_in_from_other_days():
    write_bin(Path("in/a.bin"), wrist(walk=2) + wrist(NOON_S + 2 * 86_400, off=60), 10)
    report()
    worn, unrecorded, flat = table("days")
    assert int(worn["steps"]) > 100
    shown = ("recorded_min", "worn_min", "valid", "steps", "mvpa_min", "enmo_mg")
    assert [flat[name] for name in shown] == ["60.0", "0.0", "false", "0", "0.0", ""]
    assert [unrecorded[name] for name in shown] == ["0.0", "0.0", "false", "", "", ""]


def test_partial_days_are_listed_with_their_figures_and_means_leave_them_out():
    walk("a.csv", MONDAY_S - 20, seconds=100)
    report("--valid-hours", 1 / 60)
    assert column("days", "valid") == ["false", "true"]
    assert figures("days", "worn_min") == [0.33, 1.33]
    assert figures("days", "steps") == pytest.approx([36, 144], abs=8)
    rows = [DayRow(**{name: cell or None for name, cell in row.items()}) for row in table("days")]
    assert mean_of(rows, "steps") == rows[1].steps


def test_three_files_are_one_wearer_in_every_table_and_their_overlap_counts_once():
    walk("p1_a.csv", subject="other")
    shutil.copy("in/p1_a.csv", "in/p1_copy.csv")
    walk("p1_b.csv", NOON_S + 600)
    done = report("--subject-pattern", "^[^_]+")
    assert {*column("days", "wearer"), *column("bouts", "wearer")} == {"p1"}
    assert column("files", "wearer") == ["p1"] * 3
    assert column("files", "status") == ["warning", "ok", "warning"]
    assert "p1_copy.csv overlap by 1 min, counted once" in done.stderr
    assert figures("days", "recorded_min") == [2]
    assert figures("days", "steps") == pytest.approx([216], abs=10)
    assert sorted(path.name for path in Path("out").glob("*.html")) == ["index.html", "p1.html"]


def test_the_columns_are_fixed_and_the_bouts_are_those_of_the_recogniser():
    (recording,) = read_recordings(walk("a.csv"))
    CliRunner().invoke(app, ["report", "in", "-o", "out"], catch_exceptions=False)
    (day,) = table("days")
    assert ",".join(day) == (
        "wearer,date,recorded_min,worn_min,valid,steps,walking_min,running_min,active_min,"
        "stationary_min,sleep_min,enmo_mg,mvpa_min,walks,longest_walk_min,cadence_spm,sets,"
        "repetitions,exercise_min,unknown_min"
    )
    assert int(day["steps"]) == sum(r["steps"] or 0 for r in find_activities(recording, "everyday"))
    assert (day["walks"], day["sets"], day["sleep_min"]) == ("1", "0", "")
    assert float(day["cadence_spm"]) == pytest.approx(108, abs=4)


def test_a_users_model_adds_its_sets_and_leaves_empty_what_it_cannot_read(model_file):
    curls = session(("rest", 4), ("curl", 20), ("rest", 4), start_s=NOON_S)
    save(curls, Path("in/a.csv"))
    save(replace(curls, channels=tuple(f"arm.{c}" for c in curls.channels)), Path("in/rig.csv"))
    report("--model", model_file)
    own, rig = table("days")
    assert (own["sets"], own["repetitions"], own["wave_min"], own["steps"]) == (
        "1",
        "10",
        "0.0",
        "",
    )
    assert float(own["curl_min"]) == pytest.approx(1 / 3, abs=0.05)
    assert [(row["label"], row["repetitions"]) for row in table("sets")] == [("curl", "10")]
    assert {name for name, cell in rig.items() if cell} == {
        "wearer",
        "date",
        "recorded_min",
        "valid",
    }
    assert "the model moves cannot read it" in table("files")[1]["notes"]


def test_gestures_are_counted_once_and_a_label_takes_no_columns_place():
    facts = {"counts_steps": False, "counts_sets": False, "detects_wear": False}
    model = ModelFacts(
        name="m", digest="", activities=("sleep",), gestures=("tap",), routines=(), **facts
    )
    said = {"model": "m", "stream": "a", "confidence": 1, "count": None, "final": True}
    tap = said | {"type": "gesture", "model": "g", "label": "tap"}
    taps = [("a", 70), ("b", 70.1), ("a", 80)]
    events = [said | {"type": "activity", "label": "sleep", "start": 0, "end": 60}] + [
        tap | {"stream": stream, "start": s, "end": s + 1} for stream, s in taps
    ]
    evidence = Evidence(
        wearer="a", zone=dt.UTC, events_near=lambda _: events, recorded=[(0, 90)], models=[model]
    )
    (day,) = result_of(evidence, Thresholds()).days
    assert day.row.sleep_min is None
    assert day.row.model_extra == {"label_sleep_min": 1, "unknown_min": 0, "tap_count": 2}


def test_days_begin_in_the_offset_that_a_file_states_and_files_with_no_dates_get_none():
    write_bin(Path("in/a.bin"), wrist(MONDAY_S, desk=1), 10, utc_offset_s=-5 * 3600)
    walk("b1.csv", 0, seconds=30, subject="b")
    walk("b2.csv", 86_390, seconds=30, subject="b")
    rows = (f"2024-05-07T00:30:{tenth / 10:04.1f}+02:00,0,0,9.8\n" for tenth in range(60))
    Path("in/c.csv").write_text("time,acc_x,acc_y,acc_z\n" + "".join(rows))
    done = report()
    assert column("days", "date") == ["2024-05-05", "", "", "2024-05-07"]
    assert figures("days", "recorded_min") == [1, 0.5, 0.5, 0.1]
    assert "days begin at midnight in UTC-05:00" in Path("out/a.html").read_text("utf-8")
    assert [done.stderr.count(each) for each in ("UTC-05:00", "UTC+02:00", "are no dates")] == [
        1
    ] * 3


def test_an_exports_files_are_one_recording_in_a_folder_or_a_zip():
    whole = strolling(10).starting_at(NOON_S)
    for folder in map(Path, ["in/anna", "in/bo", "cy"]):
        folder.mkdir()
        for name, axes in (("Accelerometer", slice(3)), ("Gyroscope", slice(3, 6))):
            part = replace(whole, values=whole.values[:, axes], channels=whole.channels[axes])
            save(part, folder / f"{name}.csv")
    shutil.make_archive("in/cy", "zip", "cy")
    Path("in/bo/EDA.csv").write_text("1.0\n4.0\n")
    report()
    assert column("days", "wearer") == ["anna", "bo", "cy"]
    assert column("files", "status") == ["ok", "ok", "skipped", "ok"]
    assert "files read 0" in report().stdout


def test_files_of_one_name_in_different_folders_are_different_wearers():
    for folder in ("anna", "bo"):
        Path("in", folder).mkdir()
        walk(f"{folder}/wrist.csv", seconds=5)
    report()
    assert column("days", "wearer") == ["anna/wrist", "bo/wrist"]


def test_a_pattern_that_finds_only_the_studys_folder_or_nothing_says_so():
    Path("in/my_study").mkdir()
    walk("my_study/P01.csv", seconds=3)
    walk("my_study/P02.csv", NOON_S + 60, seconds=3)
    done = report("--subject-pattern", "^([^_]+)_")
    assert column("days", "wearer") == ["my"]
    assert "Warning: --subject-pattern finds nothing in the names of 2" in done.stderr
    assert "<b>Warning:</b> --subject-pattern" in Path("out/index.html").read_text("utf-8")
    done = report("--subject-pattern", "nobody", error=UsageError)
    assert done.stderr.count("--subject-pattern nobody finds nothing") == 2


def test_a_folder_for_each_wearer_gets_a_note_but_no_warning():
    for folder in ("P01", "P02"):
        Path("in", folder).mkdir()
        walk(f"{folder}/a.csv", seconds=2)
        walk(f"{folder}/b.csv", NOON_S + 60, seconds=2)
    done = report("--subject-pattern", r"^P\d+")
    assert "a folder's gives its subject (and 3 more)" in done.stderr
    assert column("files", "status") == ["ok"] * 4


def test_files_that_state_one_subject_and_overlap_may_be_two_people():
    walk("anna.csv", seconds=5, subject="1")
    walk("bo.csv", NOON_S + 2, seconds=5, subject="1")
    last = report().stderr.splitlines()[-1]
    assert last.startswith("Warning: ")
    assert "bo.csv were recorded at the same time, and are both taken to be of '1'" in last
    assert "Warning" not in report("--subject-pattern", ".+").stderr
    assert column("days", "wearer") == ["anna", "bo"]


def test_a_myo_export_is_one_wearer():
    rows = [f"{round(1e6 * (NOON_S + n / 50))}" for n in range(100)]
    emg = ",".join(f"emg{n}" for n in range(1, 9))
    for name, header, cells in (("accelerometer", "x,y,z", "0,0,1"), ("emg", emg, "1," * 7 + "1")):
        lines = [f"timestamp,{header}", *(f"{row},{cells}" for row in rows), ""]
        Path(f"in/{name}-1714996800.csv").write_text("\n".join(lines))
    report()
    assert column("days", "wearer") == ["myo-1714996800"]
    assert column("files", "status") == ["ok", "skipped"]


def test_a_day_gets_the_early_announcements_of_a_long_walk_from_other_batches(monkeypatch):
    monkeypatch.setattr(packed, "_EVENTS_EACH", 1)
    said = {"type": "activity", "model": "m", "stream": "a", "label": "walking", "confidence": 1}
    events = [
        said | {"start": MONDAY_S, "end": end_s, "steps": steps, "count": None, "final": final}
        for end_s, steps, final in ((NOON_S, 900, False), (NOON_S + 86_400, 1000, True))
    ]
    near = functools.partial(packed.events_near, list(packed.batches_of(events)))
    recorded = [(MONDAY_S, NOON_S + 86_400)]
    evidence = Evidence(wearer="a", zone=dt.UTC, events_near=near, recorded=recorded, models=[])
    assert [day.row.steps for day in result_of(evidence, Thresholds()).days] == [950, 50]


def test_a_bad_file_stops_nothing_but_fails_the_command_and_other_documents_do_not():
    walk("good.csv", seconds=5)
    Path("in/people.csv").write_text("id,age\ngood,70\n")
    Path("in/README.txt").write_text("Our study")
    report()
    report("--strict", error=HarkenError)
    Path("in/a.cwa").write_bytes(np.random.default_rng(0).bytes(5000))
    Path("in/b.csv").touch()
    Path("in/c.gt3x").write_bytes(b"PK\3\4 cut off")
    done = report(error=HarkenError)
    assert column("files", "status") == ["failed", "failed", "failed", "ok", "skipped"]
    assert column("days", "wearer") == ["good"]
    assert done.stderr.count("Failed: ") == 3
    assert "files left out 3;" in str(done.exception)
    Path("in/good.csv").unlink()
    report(error=UsageError)


def test_a_second_run_reads_only_what_has_changed_and_keeps_nothing_of_what_is_gone():
    def read(*flags):
        return int(report(*flags, output="in/out").stdout.split()[-1])

    for name in "abc":
        walk(f"{name}.csv", seconds=5)
    assert read() == 3
    first, cache = table("days", "in/out"), Path("in/out/.harken-report/cache")
    assert read("--mvpa-mg", 5000) == 0
    assert table("days", "in/out")[0]["mvpa_min"] == "0.0" != first[0]["mvpa_min"]
    entry = next(cache.iterdir())
    entry.write_bytes(entry.read_bytes()[:60] + b"damage" + entry.read_bytes()[66:])
    assert read() == 1
    assert table("days", "in/out") == first
    assert len(table("files", "in/out")) == 3

    Path("in/a_labels.csv").write_text(f"start,end,label\n{NOON_S},{NOON_S + 2},walking\n")
    assert read() == 2
    walk("b.csv", seconds=6)
    Path("in/c.csv").unlink()
    Path("in/out/mine.html").touch()
    assert read() == 1
    assert {path.stem for path in Path("in/out").glob("*.html")} == {"a", "b", "index", "mine"}
    assert len(list(cache.iterdir())) == 3
    assert read("--no-calibrate") == 3


def test_a_wearers_name_stays_text_in_cells_and_in_the_names_of_pages():
    names = ["../x", "=1+1", "ANNA", "anna", "index", "nul"]
    for number, name in enumerate(names):
        walk(f"{number}.csv", seconds=2, subject=name)
    report()
    assert column("days", "wearer") == [name.replace("=", "'=") for name in names]
    pages = {path.name.lower() for path in Path("out").glob("*.html")}
    assert len(pages) == len(names) + 1
    assert "nul.html" not in pages
    assert not list(Path().glob("*.html"))


def test_a_process_that_dies_loses_only_its_own_task():
    tasks = [functools.partial(os._exit, 1), functools.partial(os.mkdir, "done")]
    assert list(share_out(operator.call, tasks, 1)) == tasks
    assert Path("done").is_dir()


def test_the_file_of_a_process_that_died_has_failed_and_is_tried_again(monkeypatch):
    def lose_the_first(work, tasks, _processes):
        pickle.loads(pickle.dumps(work))(tasks[1])
        return tasks

    walk("a.csv", seconds=6)
    walk("b.csv", seconds=5)
    with monkeypatch.context() as patch:
        patch.setattr(files, "share_out", lose_the_first)
        patch.setattr(files, "_FEWEST_BYTES_TO_SHARE", 0)
        report("--jobs", 2, error=HarkenError)
    assert column("files", "status") == ["failed", "ok"]
    assert "files read 1" in report().stdout


def test_two_reports_do_not_write_to_one_folder_at_once():
    walk("a.csv", seconds=2)
    with filelock.FileLock("out/.harken-report/lock"):
        assert "another report" in str(report(error=UsageError).exception)


def test_each_threshold_is_a_flag_that_states_its_default():
    flags = {flag.name: flag for flag in typer.main.get_command(app).commands["report"].params}
    for name, default in dataclasses.asdict(Thresholds()).items():
        assert f"; {default:g}." in flags[name].help


def test_spans_behave_as_sets_of_seconds():
    chance = random.Random(0)

    def seconds(some):
        return [second for start, end in some for second in range(start, end)]

    for _ in range(200):
        given = [[sorted(chance.choices(range(40), k=2)) for _ in range(3)] for _ in range(2)]
        one, other = (spans.union(map(tuple, each)) for each in given)
        ones, others = (set(seconds(each)) for each in given)
        assert seconds(one) == sorted(ones)
        assert seconds(spans.shared(one, other)) == sorted(ones & others)
        assert seconds(spans.without(one, other)) == sorted(ones - others)
