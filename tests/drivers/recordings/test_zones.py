"""Wall-clock times in a zone, and what ActiLife makes of idle sleep."""

from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from harken_drivers import read_recordings
from harken_drivers.block import Block
from harken_drivers.errors import DriverError
from harken_drivers.recordings import spill
from tests.support.exports import (
    ACC_SAVED,
    IN_G,
    NOW_S,
    G,
    T,
    actigraph,
    dates,
    table,
    written,
)
from tools.loggers import write_gt3x

ROME = ZoneInfo("Europe/Rome")
SPRING_S = datetime(2025, 3, 30, 1, tzinfo=UTC).timestamp()
AUTUMN_S = datetime(2025, 10, 26, 1, tzinfo=UTC).timestamp()
HEADER = "time,acc_x,acc_y,acc_z"


def read(text, spans=None, **options):
    files = {"a.csv": text} | ({"a.labels.csv": f"start,end,label\n{spans}\n"} if spans else {})
    (recording,) = read_recordings(Path(written(files), "a.csv"), **options)
    return recording


def on_clock(times, zone):
    rows = (f"{datetime.fromtimestamp(t, zone):%F %T},0,{n % 7},9.8" for n, t in enumerate(times))
    return "\n".join([HEADER, *rows, ""])


def logger_started(start_s):
    return timezone(datetime.fromtimestamp(start_s, ROME).utcoffset())


@pytest.mark.parametrize("change_s", [SPRING_S, AUTUMN_S])
@pytest.mark.parametrize("is_logger", [False, True])
@pytest.mark.parametrize("rows_at_once", [90, 100_000])
def test_no_hour_is_lost_or_doubled(change_s, is_logger, rows_at_once, monkeypatch):
    monkeypatch.setattr(spill, "ROWS_AT_ONCE", rows_at_once)
    times = change_s + np.r_[-5400:5400:30, 12_000:15_000:30]
    clock = logger_started(times[0]) if is_logger else ROME
    recording = read(on_clock(times, clock), timezone="Europe/Rome")
    assert recording.times.tolist() == times.tolist()
    assert ("is taken to keep UTC+0" in " ".join(recording.notes)) == is_logger


@pytest.mark.parametrize("change_s", [SPRING_S, AUTUMN_S])
@pytest.mark.parametrize("order", [1, -1])
def test_a_clock_that_is_silent_through_the_change_follows_the_zone(change_s, order):
    times = change_s + np.r_[-20_000:-19_900, 20_000:20_100]
    recording = read(on_clock(times[::order], ROME), timezone="Europe/Rome")
    assert recording.times.tolist() == times.tolist()


def test_a_zone_whose_clocks_change_by_half_an_hour():
    times = datetime(2025, 4, 5, 15, tzinfo=UTC).timestamp() + np.r_[-3600:3600:30]
    text = on_clock(times, ZoneInfo("Australia/Lord_Howe"))
    assert read(text, timezone="Australia/Lord_Howe").times.tolist() == times.tolist()


WALL_CLOCK = {
    "iso": table(HEADER, dates("%FT%T.%f"), IN_G * G),
    "local": table(HEADER, dates("%d.%m.%Y %T.%f"), IN_G * G),
    "a month's name": table(HEADER, dates("%d-%b-%Y %I:%M:%S.%f %p"), IN_G * G),
    "a spreadsheet's days": table(HEADER, (NOW_S + T) / 86_400 + 25_569, IN_G * G),
    "milliseconds apart": table(f"{HEADER},ms", dates("%F %T"), IN_G * G, np.round(T % 1 * 1000)),
    **{name: ACC_SAVED[name]["a.csv"] for name in ("actigraph", "actigraph, no header")},
    "geneactiv": ACC_SAVED["geneactiv"]["a.csv"],
}
ABSOLUTE = {
    "z": table(HEADER, dates("%FT%T.%fZ"), IN_G * G),
    "an offset": table(HEADER, dates("%F %T.%f+00:00"), IN_G * G),
    "utc": table(HEADER, dates("%d %b %Y %T.%f UTC"), IN_G * G),
    "utc in the header": table("time (UTC),ax,ay,az", dates("%F %T.%f"), IN_G * G),
    "unix": table(HEADER, NOW_S + T, IN_G * G),
    "a unix start": ACC_SAVED["a rate in a comment"]["a.csv"],
    "a start in utc": table("# Rate: 50 Hz\n# Start: 2026-12-21 10:46:40 UTC\nax,ay,az", IN_G),
}


@pytest.mark.parametrize("form", WALL_CLOCK | ABSOLUTE)
def test_only_wall_clock_times_are_moved_and_only_if_asked(form):
    text, ahead_s = (WALL_CLOCK | ABSOLUTE)[form], 19_800 * (form in WALL_CLOCK)
    plain, zoned = read(text), read(text, timezone="Asia/Kolkata")
    np.testing.assert_allclose(plain.times - NOW_S, T, atol=1e-4)
    np.testing.assert_allclose(zoned.times - NOW_S, T - ahead_s, atol=1e-4)
    assert ("--timezone" in " ".join(plain.notes)) == (form in WALL_CLOCK)
    assert zoned.is_dated


@pytest.mark.parametrize("times", [T, dates("%T.%f")])
def test_times_with_no_date_have_no_zone(times):
    text = table(HEADER, times, IN_G * G)
    zoned = read(text, timezone="Europe/Rome")
    assert (zoned.times.tolist(), zoned.is_dated) == (read(text).times.tolist(), False)


@pytest.mark.parametrize(("zone", "ahead_s"), [(None, 3600), ("UTC", 0), ("Asia/Tokyo", 0)])
def test_frames_and_parquet_keep_a_zone_of_their_own(zone, ahead_s):
    moments = pd.to_datetime(np.round((NOW_S + T) * 1000), unit="ms", utc=True).tz_convert(zone)
    frame = pd.DataFrame(IN_G * G, columns=HEADER.split(",")[1:]).assign(time=moments)
    frame.to_parquet("a.parquet")
    found = read_recordings("a.parquet", frame, timezone="Europe/Rome")
    assert [each.times[0] for each in found] == [NOW_S - ahead_s] * 2


@pytest.mark.parametrize("is_logger", [False, True])
def test_spans_are_on_the_clock_of_their_recording(is_logger):
    times = AUTUMN_S + np.r_[-5400:9000:30]
    clock = logger_started(times[0]) if is_logger else ROME
    spans = [(AUTUMN_S - 600, AUTUMN_S + 600, "walk"), (AUTUMN_S + 7200, AUTUMN_S + 7800, "run")]
    typed = "\n".join(
        f"{datetime.fromtimestamp(a, clock):%F %R},{datetime.fromtimestamp(b, clock):%F %R},{label}"
        for a, b, label in spans
    )
    assert list(read(on_clock(times, clock), typed, timezone="Europe/Rome").labels) == spans


@pytest.mark.parametrize(("form", "ahead_h"), [("%F %T", 1), ("%FT%TZ", 0)])
def test_a_diary_beside_unix_times(form, ahead_h):
    first = datetime.fromtimestamp(NOW_S + 1, UTC) + timedelta(hours=ahead_h)
    typed = f"{first:{form}},{first + timedelta(seconds=2):{form}},wave"
    recording = read(ABSOLUTE["unix"], typed, timezone="Europe/Rome")
    assert recording.labels == ((NOW_S + 1, NOW_S + 3, "wave"),)


@pytest.mark.parametrize("name", ["Rome", "Europe", "../etc", ""])
def test_a_zone_must_exist(name):
    with pytest.raises(DriverError, match="is no time zone"):
        read(ABSOLUTE["unix"], timezone=name)


@pytest.mark.parametrize("has_zeros", [False, True])
@pytest.mark.parametrize("rows_at_once", [100, 100_000])
def test_actilifes_idle_sleep_is_stillness(has_zeros, rows_at_once, monkeypatch):
    monkeypatch.setattr(spill, "ROWS_AT_ONCE", rows_at_once)
    still = IN_G.copy()
    still[50:200], still[210:240] = still[49], still[209]
    saved = still.copy()
    saved[50:200] *= not has_zeros
    recording = read(table(actigraph(), saved), timezone="Europe/Rome")
    np.testing.assert_allclose(recording.values, still * G, atol=1e-4)
    facts = recording.logger
    np.testing.assert_allclose(np.subtract(facts.filled, NOW_S - 3600), [(1, 4)], atol=1e-4)
    assert (facts.device, facts.serial, facts.set_rate_hz) == ("ActiGraph GT9X", "A1", 50)


def test_actilifes_csv_is_read_as_its_gt3x_is():
    is_idle, channels = (T >= 1) & (T < 4), tuple(HEADER.split(",")[1:])
    in_g = np.where(is_idle[:, None], 0, np.round(IN_G * 256) / 256)
    awake = (slice(50), slice(200, 250))
    blocks = [Block("a", NOW_S - 3600 + T[rows], in_g[rows] * G, channels) for rows in awake]
    (own,) = read_recordings(write_gt3x(Path("b.gt3x"), blocks, 50, utc_offset_s=3600))
    exported = read(table(actigraph(), in_g), timezone="Europe/Rome")
    np.testing.assert_allclose(exported.times[:250] - own.times, 0, atol=1e-4)
    np.testing.assert_allclose(exported.values[:250], own.values, atol=1e-4)
    np.testing.assert_allclose(np.subtract(exported.logger.filled, own.logger.filled), 0, atol=1e-4)


def test_an_actigraph_that_sleeps_at_both_ends():
    saved = np.where(((T < 1) | (T >= 4))[:, None], 0, IN_G)
    recording = read(table(actigraph(), saved))
    np.testing.assert_allclose(recording.values[[0, -1]], IN_G[[50, 199]] * G, atol=1e-4)
    np.testing.assert_allclose(np.subtract(recording.logger.filled, NOW_S), [(0, 1), (4, 5.2)])


def test_a_start_is_found_whatever_ends_the_lines():
    text = WALL_CLOCK["actigraph"].replace("\n", "\r")
    assert read(text, timezone="Europe/Rome").times[0] == NOW_S - 3600


@pytest.mark.parametrize(
    ("zone", "ahead_h"), [(None, 0), ("Europe/Rome", -5), ("America/New_York", -5)]
)
def test_geneactivs_csv_has_the_offset_that_it_states_once_a_zone_is_given(zone, ahead_h):
    text = WALL_CLOCK["geneactiv"].replace("Weight,0", "Time Zone,GMT -05")
    recording = read(text, timezone=zone)
    np.testing.assert_allclose(recording.times - NOW_S, T - 3600 * ahead_h, atol=1e-4)
    assert ("UTC-05:00, which the file states" in " ".join(recording.notes)) == bool(zone)
