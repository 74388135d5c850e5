"""Makers' and researchers' files, data in memory, and what is refused or warned of."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from harken_drivers import InputError, read_recordings
from harken_drivers.recordings import spill
from tests.support.exports import (
    ACC,
    ACC_SAVED,
    COUNTS,
    DEG,
    GENEACTIV,
    GYRO,
    IN_G,
    MAKERS,
    NOW_S,
    NS,
    OWN,
    SAVED,
    TS,
    UP,
    WAVE,
    XSENS,
    G,
    T,
    actigraph,
    axes,
    dates,
    each,
    makecode_hex,
    parquet,
    table,
    written,
    zipped,
)
from tests.support.movements import CHANNELS

TEXTS = ACC_SAVED | {name: files for name, files in MAKERS.items() if "cbor" not in name}
SPREADSHEETS = ["actigraph", "actigraph, no header", "geneactiv", "empatica", "hyperimu", "ros"]


def read(content, name="a.csv", **options):
    return read_recordings(Path(written({name: content}), name), **options)


def assert_is_wave(recordings, channels=6):
    (recording,) = recordings
    assert recording.channels == CHANNELS[:channels]
    np.testing.assert_allclose(recording.times - recording.times[0], T, atol=1e-5)
    np.testing.assert_allclose(recording.values, WAVE.values[:, :channels], atol=1e-4)


@pytest.mark.parametrize("form", ACC_SAVED)
def test_an_accelerometer_alone(form):
    assert_is_wave(recordings := read_recordings(written(ACC_SAVED[form])), 3)
    if re.match("actigraph|geneactiv|empatica|a rate", form):
        assert recordings[0].times[0] == NOW_S


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", TEXTS)
def test_saved_on_windows(form, encoding):
    files = {n: text.replace("\n", "\r\n").encode(encoding) for n, text in TEXTS[form].items()}
    assert_is_wave(read_recordings(written(files)), 3 if form in ACC_SAVED else 6)


@pytest.mark.parametrize(("mark", "point"), [",.", ";,", "\t,"])
@pytest.mark.parametrize("form", SPREADSHEETS)
def test_saved_by_a_spreadsheet_that_pads_every_row(form, mark, point):
    def saved(text):
        rows = [line.split(",") for line in text.splitlines()]
        width = max(map(len, rows))
        lines = (mark.join(row + [""] * (width - len(row))) + "\r\n" for row in rows)
        return re.sub(r"(?<=\d)\.(?=\d)", point, "".join(lines)).encode("cp1252")

    files = {name: saved(text) for name, text in TEXTS[form].items()}
    assert_is_wave(read_recordings(written(files)), 3 if form in ACC_SAVED else 6)


def test_a_ts_file_asks_for_its_rate_and_its_names_at_once():
    with pytest.raises(InputError, match=r"--rate.*--columns"):
        read(TS, "a.ts")
    assert_is_wave(read(TS.encode("utf-16"), "a.ts", rate=50, columns=CHANNELS))


def test_blank_lines_part_takes_only_where_there_are_no_times():
    def parted(text):
        return "".join(row + "\n" * (n % 65 == 0) for n, row in enumerate(text.splitlines(True)))

    takes = read(parted(table(XSENS, IN_G, DEG)), "wave.csv", rate=50, folder_labels=True)
    assert [(len(take.times), take.labels[0].label) for take in takes] == [(65, "wave")] * 4
    assert_is_wave(read(parted(table(OWN, T, ACC, GYRO))))
    assert_is_wave(read(parted(table(actigraph(), IN_G))), 3)
    assert_is_wave(read(table(XSENS, ACC, GYRO).replace("\n", "\n\n", 3), rate=50))


def test_devices_that_take_turns_are_recordings_of_their_own():
    left, right = (
        table("", T, each(name), sign * IN_G).split() for name, sign in (("l", 1), ("r", -1))
    )
    rows = "\n".join(row for pair in zip(left, right, strict=True) for row in pair)
    first, second = read(f"time,Device name,ax,ay,az\n{rows}\n")
    assert_is_wave([first], 3)
    assert (second.name, second.values.tolist()) == ("a-r", (-first.values).tolist())
    with pytest.raises(InputError, match="several sensors"):
        read(f"time,sensor,x,y,z\n{rows}\n", columns="x=acc_x,y=acc_y,z=acc_z")


def test_an_empty_time_costs_its_row():
    (found,) = read(table(OWN, [*T[:9], "", *T[10:]], ACC, GYRO))
    np.testing.assert_array_equal(found.values, np.delete(WAVE.values, 9, axis=0))
    assert "from line 11 on" in "".join(found.notes)


def test_a_count_of_packets_is_not_offered_as_a_time():
    with pytest.raises(InputError, match=r"give --rate$"):
        read(table(f"Packet number,{XSENS}", 4 * COUNTS, ACC, GYRO))


def test_a_pendulum_turns_more_than_gravity_shows_and_is_still_in_radians():
    tilt = 0.08 * np.sin(5 * T)
    acc = G * np.column_stack([0 * T, np.sin(tilt), np.cos(tilt)])
    (found,) = read(table(f"t,{XSENS}", T, acc, np.outer(3 * np.cos(5 * T), [1, 0, 0])))
    assert found.units["gyro"] == "rad/s"


def test_a_wide_swing_still_has_gravity_in_it():
    tilt = 1.8 * np.sin(np.pi * T)
    (found,) = read(table("t,ax,ay,az", T, 0 * T, np.sin(tilt), np.cos(tilt)))
    assert (found.channels[0], found.units["acc"]) == ("acc_x", "g")


def test_a_long_recording_reads_the_same_through_temporary_files(monkeypatch):
    monkeypatch.setattr(spill, "MOST_HELD_BYTES", 100)
    monkeypatch.setattr(spill, "ROWS_AT_ONCE", 70)
    for form in ("sensor logger, iphone", "g and deg/s unstated", "gravity apart"):
        again = {n: text + "".join(text.splitlines(True)[9:10]) for n, text in SAVED[form].items()}
        assert_is_wave(read_recordings(zipped(again)))


def test_an_array_needs_its_columns_named():
    with pytest.raises(InputError, match="name its columns"):
        read_recordings(WAVE.values)
    assert_is_wave(read_recordings(WAVE.values, columns=CHANNELS, rate=50))
    assert_is_wave(read_recordings(np.column_stack([T, IN_G, DEG]), columns=OWN))
    assert_is_wave(read_recordings({"time": T} | dict(zip(CHANNELS, WAVE.values.T, strict=True))))


@pytest.mark.parametrize(
    "data", [[], {}, None, np.zeros(5), np.zeros((0, 6)), [[1], [1, 2]], {"a": [1], "b": 2}]
)
def test_what_is_no_table_is_refused(data):
    with pytest.raises(InputError):
        read_recordings(data, columns=CHANNELS, rate=50)


def test_a_data_frame_with_its_time_in_a_column_or_as_its_index():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(WAVE.values, columns=XSENS.split(",")).assign(label="wave")
    for timed in (
        frame.assign(time=T),
        frame.assign(time=T).set_index("time", drop=False),
        frame.assign(time=T, subject="anna").set_index(["subject", "time"]),
        frame.set_index(pd.to_datetime(NS, utc=True).tz_convert("Asia/Tokyo")),
        frame.set_index(pd.to_timedelta(T, "s")),
    ):
        assert_is_wave(recordings := read_recordings(timed))
        assert recordings[0].labels[0].label == "wave"
    unnamed = pd.DataFrame(WAVE.values, pd.to_datetime(NS))
    assert_is_wave(read_recordings(unnamed, columns=CHANNELS))


def test_parquet_is_read_if_pyarrow_is_installed(monkeypatch):
    pytest.importorskip("pyarrow")
    assert_is_wave(read(data := parquet(), "a.parquet"))
    with pytest.raises(InputError, match="damaged Parquet"):
        read(data[:-20], "a.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(data, "a.parquet")


NO_RECORDINGS = {
    "Axivity.*recorded no samples": b"MD\xfc\x03" + bytes(1020),
    "MATLAB.*writetable": b"MATLAB 5.0 MAT-file, Platform: PCWIN64" + bytes(99),
    "Garmin.*FitCSVTool": b"\x0e\x20\x54\x08\x10\x27\0\0.FIT\0\0",
    "xdf.*pyxdf": b"XDF:\x01\x3a\x01\0<?xml",
    "states no possible rate": b"Device Identity\r\nDevice Unique Serial Code:1\r\n",
    "ActiGraph, but all its blocks are damaged": {
        "info.txt": "Sample Rate: 30",
        "log.bin": b"\x1e",
    },
    "ActiGraph's counts": table(actigraph(epoch="00:01:00"), UP),
    "GENEActiv's means": table(GENEACTIV, dates("%F %T:%f"), IN_G, UP, UP, UP),
    "no data samples": makecode_hex({"main.ts": ""}, packed=True),
    "of no known format": np.random.default_rng(0).bytes(5000),
}


@pytest.mark.parametrize("options", [{}, {"columns": "acc_x,acc_y,acc_z", "rate": 50}])
@pytest.mark.parametrize("message", NO_RECORDINGS)
def test_what_cannot_be_read_is_named_and_never_told_to_name_its_columns(message, options):
    content = NO_RECORDINGS[message]
    content = Path(zipped(content)).read_bytes() if isinstance(content, dict) else content
    with pytest.raises(InputError, match=message) as refusal:
        read(content, "a.bin", **options)
    assert "--columns" not in str(refusal.value)


@pytest.mark.parametrize("junk", [b"junk", np.random.default_rng(0).bytes(5000)], ids=len)
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.cwa", "Axivity"),
        ("A.GT3X", "ActiGraph"),
        ("a.bin", "GENEActiv"),
        ("a.csv", "no table|binary"),
    ],
)
def test_junk_with_a_loggers_suffix_is_said_to_be_damaged(junk, name, words):
    with pytest.raises(InputError, match=words):
        read(junk, name)


@pytest.mark.parametrize(
    ("values", "options", "warning"),
    [
        (UP * 128, {"acc_unit": "64"}, "2 g at rest"),
        (UP * G, {"acc_unit": "g"}, "raw counts"),
        (UP, {"acc_unit": "m/s2", "gravity": "included"}, "as if it is in g"),
        (np.vstack([[1e8, 0, 0], ACC[1:]]), {}, "which no body does"),
    ],
)
def test_what_no_body_could_produce_is_warned_of(values, options, warning, caplog):
    read(table(f"t,{axes('a@')}", T, values), **options)
    assert warning in caplog.text
