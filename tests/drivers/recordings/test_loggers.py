"""Research loggers' own files: real ones, made-up ones, and damaged ones."""

import gzip
import struct
import tracemalloc
import zipfile
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import actfast
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harken_drivers import InputError, read_recordings
from harken_drivers.block import Block
from harken_drivers.recordings import Reader, ReadOptions, spill
from harken_drivers.recordings.formats.loggers import packets
from harken_drivers.recordings.summary import summarise
from harken_drivers.sensors import DEGREE, G
from tests.support.exports import written, zipped
from tests.support.programs import shared
from tools.loggers import gt3x_record, twelve_bits, write_bin, write_cwa, write_gt3x

WINTER_S, SUMMER_S = 1_705_320_000, 1_721_044_800  # noon on 15 January and 15 July 2024
WRITERS = {
    "packed.gt3x": write_gt3x,
    "link.gt3x": partial(write_gt3x, packed=False),
    "packed.cwa": write_cwa,
    "plain.cwa": partial(write_cwa, packed=False),
    "ax6.cwa": partial(write_cwa, gyro=True),
    "a.bin": write_bin,
}
MAKES = ["packed.gt3x", "packed.cwa", "a.bin"]
REAL = {
    "actigraph.gt3x": (4860, "2024-04-30 14:53:00.0", 81.0, [-4.27, -3.15, 0.53], "Adam_Test"),
    "actigraph_link.gt3x": (16200, "2019-02-14 08:58:00.0", 180.0, [1.41, -2.87, 4.57], "example"),
    "axivity_ax3.cwa": (3600, "2019-02-26 10:55:06.0", 36.4, [9.02, 0.37, -0.63], "26"),
    "axivity_ax6.cwa": (1200, "2019-12-23 21:04:06.7", 12.1, [-5.02, 15.96, 3.39], "993"),
    "geneactiv.bin": (6000, "2024-04-30 15:13:30.0", 100.0, [-3.73, -5.47, 2.22], None),
}


def real(name):
    return shared(f"samples/loggers/{name}")


def motion(seconds=120, start_s=WINTER_S, rate_hz=100):
    values = np.random.default_rng(0).normal(0, 6, (100 * seconds, 6)).astype(np.float32)
    return Block("a", start_s + np.arange(len(values)) / rate_hz, values, ())


def made(name, blocks=None, **options):
    return WRITERS[name](Path(name), blocks or [motion()], **options)


def read(path, **options):
    (recording,) = read_recordings(path, **options)
    return recording


def second(offset_s, count=1):
    """A Link's record at 30 Hz."""
    return gt3x_record(26, WINTER_S + offset_s, struct.pack("<3h", count, 0, 256) * 30)


def seconds(first, end):
    return b"".join(second(each, each % 1000) for each in range(first, end))


def event(offset_s, code):
    return gt3x_record(3, WINTER_S + offset_s, bytes([code]))


def log_of(*records, info=""):
    return zipped({"info.txt": f"Sample Rate: 30\n{info}", "log.bin": b"".join(records)}, "a.gt3x")


@pytest.mark.parametrize("name", REAL)
def test_a_real_file_gives_its_stated_values(name, caplog):
    count, start, duration_s, means, subject = REAL[name]
    recording = read(real(name))
    start_s = datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp()
    offset_s = None if name.endswith("cwa") else -5 * 3600
    assert (len(recording.times), recording.subject) == (count, subject)
    assert (recording.logger.utc_offset_s, recording.logger.damaged_blocks) == (offset_s, 0)
    assert recording.times[0] + (offset_s or 0) == pytest.approx(start_s, abs=0.001)
    assert recording.duration_s == pytest.approx(duration_s, abs=0.05)
    np.testing.assert_allclose(recording.values[:, :3].mean(axis=0), means, atol=0.006)
    assert not caplog.text


@pytest.mark.parametrize("name", [name for name in (*REAL, *WRITERS) if "link" not in name])
def test_another_reader_agrees_on_every_sample(name):
    path = real(name) if name in REAL else made(name)
    recording, tables = read(path), actfast.read(path)["timeseries"]
    theirs = tables.get("high_frequency") or tables["acceleration"]
    np.testing.assert_allclose(recording.values[:, :3], theirs["acceleration"] * G, atol=1e-4)
    if "ax6" in name:
        np.testing.assert_allclose(recording.values[:, 3:], theirs["gyroscope"] * DEGREE, atol=1e-4)
    # It counts a block's samples at the rate that was set.
    wall_s = recording.times + (recording.logger.utc_offset_s or 0)
    np.testing.assert_allclose(wall_s, theirs["datetime"] / 1e9, atol=0.02, rtol=0)


@pytest.mark.parametrize("name", WRITERS)
def test_what_was_written_is_read_in_pieces_of_any_size(name, monkeypatch):
    monkeypatch.setattr(packets, "PIECE_BYTES", 4099)
    block = motion(180)
    recording = read(made(name, [block], subject="anna"))
    assert (recording.subject, recording.logger.damaged_blocks) == ("anna", 0)
    np.testing.assert_allclose(recording.times, block.times, atol=1e-3, rtol=0)
    expected = block.values[:, : 6 if "ax6" in name else 3]
    np.testing.assert_allclose(recording.values, expected, atol=0.15 if "cwa" in name else 0.021)


@pytest.mark.parametrize("name", MAKES)
def test_it_is_read_gzipped_zipped_renamed_and_in_a_folder(name):
    data = made(name).read_bytes()
    files = {name: data, f"b-{name}.gz": gzip.compress(data, 1), "c.dat": data}
    with zipfile.ZipFile("stored.zip", "w") as archive:
        archive.writestr(name, data)
    found = read_recordings(written(files), zipped(files), "stored.zip", subject_pattern="^(.)")
    assert [each.subject for each in found].count("b") == 2
    assert [each.values.tobytes() for each in found] == [read(name).values.tobytes()] * 7


@pytest.mark.parametrize("name", ["packed.cwa", "ax6.cwa", "a.bin"])
@pytest.mark.parametrize("true_hz", [94.0, 100.9])
def test_the_files_times_give_the_true_rate(name, true_hz):
    block = motion(rate_hz=true_hz)
    recording = read(made(name, [block]))
    np.testing.assert_allclose(recording.times, block.times, atol=2e-3, rtol=0)
    assert (summarise(recording)["rate_hz"], recording.logger.set_rate_hz) == (true_hz, 100)


@pytest.mark.parametrize("name", ["packed.gt3x", "a.bin"])
@pytest.mark.parametrize(
    ("start_s", "stated_h", "zone", "true_h", "note"),
    [
        (WINTER_S, -3.5, None, -3.5, "UTC-03:30, which the file states"),
        (SUMMER_S, 2, "Europe/Rome", 2, "UTC+02:00, which the file states"),
        (SUMMER_S, 1, "Europe/Rome", 2, "set in the summer time of Europe/Rome"),
        (WINTER_S, -5, "Europe/Rome", -5, "though Europe/Rome had UTC+01:00"),
    ],
)
def test_a_stated_offset_holds_unless_it_lacks_summer_time(
    name, start_s, stated_h, zone, true_h, note
):
    path = made(name, [motion(6, start_s)], utc_offset_s=int(3600 * stated_h))
    recording = read(path, timezone=zone)
    assert recording.times[0] == start_s + 3600 * (stated_h - true_h)
    assert recording.logger.utc_offset_s == 3600 * true_h
    assert note in recording.notes[0]


@pytest.mark.parametrize("name", MAKES)
def test_a_clock_keeps_its_offset_when_the_clocks_change(name):
    block = motion(start_s=1_711_846_800 - 60)  # Rome's go forward in a minute
    recording = read(made(name, [block], utc_offset_s=3600), timezone="Europe/Rome")
    np.testing.assert_allclose(recording.times, block.times, atol=1e-3, rtol=0)


def test_a_clock_that_was_set_before_summer_time_keeps_winters():
    set_up = gt3x_record(6, WINTER_S + 70 * 86_400, b"{}")
    path = log_of(set_up, seconds(80 * 86_400, 80 * 86_400 + 5), info="TimeZone: 01:00:00")
    assert read(path, timezone="Europe/Rome").logger.utc_offset_s == 3600


def test_dates_in_a_file_of_spans_are_on_the_loggers_clock():
    made("a.bin", utc_offset_s=7200)
    Path("a.labels.csv").write_text("start,end,label\n2024-01-15 14:00:10,2024-01-15 14:00:20,x")
    assert read("a.bin").labels == ((WINTER_S + 10, WINTER_S + 20, "x"),)


USB, NOISE = gt3x_record(0, WINTER_S + 30, b"Z"), b"\x1e\x1anoise"
PAUSES = {
    "silence": ([seconds(60, 70)], [(10, 60)], 0),
    "padding": ([bytes(5), seconds(60, 70)], [(10, 60)], 0),
    "announced": ([event(10, 8), event(60, 9), seconds(60, 70)], [(10, 60)], 0),
    "docked": ([USB, seconds(60, 70)], [], 0),
    "docked asleep": ([event(10, 8), USB, seconds(60, 70)], [(10, 30)], 0),
    "asleep to the end": ([event(10, 8), gt3x_record(2, WINTER_S + 50, b"00")], [(10, 50)], 0),
    "damage": ([NOISE, seconds(11, 20)], [], 1),
    "damage in sleep": ([event(10, 8), NOISE, event(60, 9), seconds(60, 70)], [(10, 60)], 1),
    "a wrong size": ([gt3x_record(26, WINTER_S + 10, bytes(12)), seconds(11, 20)], [], 1),
    "a wild time": ([second(86_400), seconds(11, 20)], [], 1),
    "a wild time at the end": ([second(86_400)], [], 1),
    "a time long past": ([second(-(10**8)), seconds(11, 20)], [], 1),
    "time that goes back": ([seconds(8, 20)], [], 2),
    "a year": ([seconds(365 * 86_400, 365 * 86_400 + 10)], [], 0),
}


@pytest.mark.parametrize("pause", PAUSES)
def test_idle_sleep_is_filled_and_lost_time_is_not(pause):
    rest, filled, damaged = PAUSES[pause]
    recording = read(log_of(seconds(0, 10), *rest))
    assert [(a - WINTER_S, b - WINTER_S) for a, b in recording.logger.filled] == filled
    assert recording.logger.damaged_blocks == damaged
    assert np.all(np.diff(recording.times) > 0.033)
    for start_s, end_s in recording.logger.filled:
        own = recording.values[(recording.times >= start_s) & (recording.times < end_s)]
        np.testing.assert_allclose(own, [[9 * G / 256, 0, G]] * round(30 * (end_s - start_s)), 1e-6)


def test_a_wild_first_time_is_left_out():
    for wild_s in (-86_400, 86_400):
        recording = read(log_of(second(wild_s), seconds(1, 10)))
        assert (recording.times[0], len(recording.times)) == (WINTER_S + 1, 270)


def test_an_uploads_limit_holds_for_its_idle_sleep():
    path = log_of(seconds(0, 10), seconds(7200, 7210))
    (recording,) = Reader([path], ReadOptions(), most_bytes=2**20)
    assert len(recording.times) == 600
    assert "too long to be filled" in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("info", "scale"),
    [("Serial Number: NEO1", 341), ("Serial Number: MOS2", 256), ("Acceleration Scale: 64,0", 64)],
)
def test_the_scale_is_stated_or_else_the_devices(info, scale):
    assert read(log_of(seconds(0, 2), info=info)).values[0, 2] == pytest.approx(256 * G / scale)


@pytest.mark.parametrize("is_streamed", [False, True])
@pytest.mark.parametrize("is_large", [False, True])
def test_a_zip_may_state_its_sizes_elsewhere(is_streamed, is_large):
    with Path("a.gt3x").open("wb") as file:
        target = SimpleNamespace(write=file.write, flush=file.flush) if is_streamed else file
        with zipfile.ZipFile(target, "w") as archive:
            for name, data in {"log.bin": seconds(0, 5), "info.txt": b"Sample Rate: 30"}.items():
                with archive.open(name, "w", force_zip64=is_large) as member:
                    member.write(data)
    recording = read("a.gt3x")
    assert (len(recording.times), recording.logger.damaged_blocks) == (150, 0)


def test_the_old_layout():
    counts = np.tile(np.int16([[6, 8, -323]]), (1, 151))
    info = f"Sample Rate: 30\r\nStart Date: {(WINTER_S + 62_135_596_800) * 10**7}"
    files = {"activity.bin": twelve_bits(counts).tobytes(), "info.txt": info}
    assert files["activity.bin"][:4].hex() == "006008eb"  # as in the maker's example
    recording = read(zipped(files, "old.gt3x"))
    np.testing.assert_allclose(recording.times, WINTER_S + np.arange(151) / 30, rtol=0, atol=1e-5)
    np.testing.assert_allclose(recording.values / G, [[0.023, 0.018, -0.947]] * 151, atol=5e-4)


@pytest.mark.parametrize("name", REAL)
def test_a_real_file_that_is_cut_off_gives_what_it_has(name):
    data, whole = real(name).read_bytes(), read(real(name))
    Path(name).write_bytes(data[: len(data) * 2 // 3])
    recording = read(name)
    assert recording.logger.damaged_blocks
    assert len(recording.times) > 0.6 * len(whole.times)
    np.testing.assert_array_equal(recording.values, whole.values[: len(recording.times)])


@pytest.mark.parametrize("name", MAKES)
@pytest.mark.parametrize("damage", [b"", b"?", b"???"], ids=["lost", "changed", "added"])
def test_a_damaged_block_is_skipped_and_counted(name, damage):
    whole, data = read(path := made(name)), path.read_bytes()
    if path.suffix == ".gt3x":
        with zipfile.ZipFile(path) as archive:
            data, info = map(archive.read, ("log.bin", "info.txt"))
    place = len(data) // 2 + 100
    path.write_bytes(data := data[:place] + damage + data[place + 1 :])
    if path.suffix == ".gt3x":
        zipped({"log.bin": data, "info.txt": info}, name)
    recording, size = read(path), {"gt3x": 100, "cwa": 120, "bin": 300}[path.suffix[1:]]
    assert (recording.logger.damaged_blocks, recording.logger.filled) == (1, ())
    assert (len(recording.times), summarise(recording)["gaps"]) == (len(whole.times) - size, 1)


@pytest.mark.parametrize("name", MAKES)
@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(0.1, 0.9), st.integers(0, 700), st.binary()), max_size=4))
def test_damage_costs_only_the_blocks_that_it_touches(name, damages):
    whole, data = read(path := made(name)), bytearray(path.read_bytes())
    for share, lost, added in damages:
        data[int(share * len(data)) : int(share * len(data)) + lost] = added
    is_less_than_a_block_cut_out = path.stat().st_size - len(data) < 450
    path.write_bytes(data)
    recording = read(path)
    assert np.all(np.diff(recording.times) > 0)
    assert 0 <= len(whole.times) - len(recording.times) <= 600 * len(damages)
    if is_less_than_a_block_cut_out:  # a whole one leaves nothing to count, only a gap
        assert recording.logger.damaged_blocks or len(recording.times) == len(whole.times)
    assert recording.times[[0, -1]] == pytest.approx(whole.times[[0, -1]], abs=0.01, rel=0)


def test_a_file_with_no_samples_stops_no_folder(caplog):
    data = made("packed.cwa").read_bytes()
    assert len(read_recordings(written({"a.cwa": data[:1024], "b.cwa": data}))) == 1
    assert "a.cwa is left out: it is an Axivity file, but it recorded no samples" in caplog.text


def test_a_header_with_no_calibration_is_refused():
    path = made("a.bin")
    path.write_bytes(path.read_bytes().replace(b"y gain:25100", b"y gain:0"))
    with pytest.raises(InputError, match="header is damaged: it states no possible y gain"):
        read(path)


@pytest.mark.parametrize("name", MAKES)
def test_a_long_file_is_read_and_summarised_in_little_memory(name, monkeypatch):
    monkeypatch.setattr(spill, "MOST_HELD_BYTES", 2**16)
    monkeypatch.setattr(packets, "PIECE_BYTES", 2**17)
    part = motion(1200)
    path = made(name, (Block("a", part.times + 1200 * n, part.values, ()) for n in range(15)))
    tracemalloc.start()
    try:
        assert summarise(recording := read(path))["samples"] == 15 * len(part)
        assert tracemalloc.get_traced_memory()[1] < recording.times.nbytes
    finally:
        tracemalloc.stop()
