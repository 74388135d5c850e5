"""Rigs, on a simulated clock."""

import heapq
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import Block, InputError, read_recordings
from harken_drivers.lines.printout import LineOptions, Printout
from harken_drivers.notices import Dropped, Ended, Fault, Remark
from harken_drivers.rigs.joiner import LONGEST_WAIT_S, MOST_HELD, RigJoiner
from harken_drivers.rigs.source import refuse_clashes
from harken_drivers.rigs.unit import RigUnit
from harken_drivers.units import none_set
from harken_drivers.urls import SourceUrl
from harken_models import find_activities, train
from tests.support.programs import shared
from tests.support.sources import Items

NOW_S = 1.8e9


def sensor(name, first_s, end_s, rate_hz=50, batch_s=0.1, off_s=0.0, channel="x"):
    """Each sample's value is the time at which it was really taken."""
    true_s, size = np.arange(first_s, end_s, 1 / rate_hz), max(round(batch_s * rate_hz), 1)
    for first in range(0, len(true_s), size):
        own = true_s[first : first + size]
        values = own[:, np.newaxis].astype(np.float32)
        yield own[-1] + 0.01, name, Block("anna", NOW_S + own + off_s, values, (channel,))


def board(name, true_s, values, channels, pace, seed):
    """Prints lines by a clock of its own, which a busy host reads late and in bursts."""
    random = np.random.default_rng(seed)
    printout = Printout("anna", LineOptions(), none_set, mid_line=False)
    printout.push(f"millis,{','.join(channels)}\n".encode(), NOW_S)
    millis = (5000 * seed + 1000 * pace * true_s).astype(int)
    rows = zip(millis.tolist(), values.tolist(), strict=True)
    lines = [f"{ms},{','.join(map(str, row))}\n".encode() for ms, row in rows]
    first, arrival_s = 0, 0.0
    while first < len(lines):
        burst = random.integers(3, 9) if arrival_s < 60 else random.integers(20, 30)  # for speed
        end = min(first + burst, len(lines))
        stall_s = random.uniform(0, 0.3) if random.random() < 0.005 else 0
        arrival_s = max(arrival_s, true_s[end - 1] + 0.002 + random.exponential(0.008) + stall_s)
        for item in printout.push(b"".join(lines[first:end]), NOW_S + arrival_s):
            yield arrival_s, name, item
        first = end


def joined(*senders, units="ab", whole=False):
    joiner, items = RigJoiner("anna", whole=whole), Items()
    joiner.units = {name: RigUnit() for name in units}
    items.longest_wait_s = 0
    for at_s, name, item in heapq.merge(*senders, key=lambda sent: sent[0]):
        new = Items(joiner.push(name, item, NOW_S + at_s) + joiner.release(NOW_S + at_s))
        for block in new.blocks():
            items.longest_wait_s = max(items.longest_wait_s, NOW_S + at_s - block.times[0])
        items += new
    items += joiner.release(math.inf)
    return items


def test_two_boards_whose_clocks_differ_by_half_a_percent_stay_together():
    true_s = np.arange(0, 1200, 0.04)
    a, b = (np.outer(true_s + first_s, [1, 0, 0]) for first_s in (0, 0.713))
    axes = ("ax", "ay", "az")
    rig = joined(board("a", a[:, 0], a, axes, 1, 1), board("b", b[:, 0], b, axes, 0.995, 2))
    apart_s = np.abs(np.diff(rig.values()[25:-25, ::3]))  # the one starts before the other
    assert len(apart_s) > 29_900
    assert apart_s.max() < 0.04
    assert not rig.of(Dropped)


def test_two_units_of_dsads_as_separate_boards_get_the_labels_of_their_file():
    units, folder = ("right_arm", "left_leg"), shared("data/dsads")
    channels = [f"{u}.{s}_{axis}" for u in units for s in ("acc", "gyro") for axis in "xyz"]
    taught = read_recordings(*sorted(folder.glob("s01_*"))[::3])
    model = train(taught, channels=channels, method="forest", reject=0, validate=False)
    parts = read_recordings(*sorted(folder.glob("s02_*"))[::3])
    values = np.vstack([p.values[:, list(map(p.channels.index, channels))] for p in parts])
    true_s, plain = np.arange(len(values)) / 25, [c.partition(".")[2] for c in channels[:6]]
    rig = joined(
        board(units[0], true_s, values[:, :6], plain, 1, 1),
        board(units[1], true_s, values[:, 6:], plain, 1.005, 2),
        units=units,
    )

    def labels(times, values):
        whole = replace(parts[0], times=times, values=values, channels=tuple(channels))
        found = np.full(len(true_s), "", object)
        for row in find_activities(whole, model):
            found[(true_s >= row["start"]) & (true_s < row["end"])] = row["label"]
        return found

    wanted = labels(true_s, values)
    assert len(set(wanted)) > 4
    assert np.mean(labels(rig.times() - NOW_S, rig.values()) == wanted) >= 0.95


def test_the_fastest_gives_the_times_and_a_slow_sender_is_waited_for():
    rig = joined(sensor("a", 0, 22, 52, batch_s=2.2), sensor("b", 0, 22, 100))
    np.testing.assert_allclose(np.diff(rig.times()), 0.01, atol=1e-5)
    np.testing.assert_allclose(*rig.values()[:-5].T, atol=1e-4)
    assert {block.channels for block in rig.blocks()} == {("a.x", "b.x")}
    assert rig.longest_wait_s < 2.5
    assert not rig.of(Dropped)


@pytest.mark.parametrize("rate_hz", [25, 100])
def test_a_unit_that_is_away_is_a_dropout_and_holds_nobody_up(rate_hz):
    rig = joined(sensor("a", 0, 10, rate_hz), sensor("b", 0, 30), sensor("a", 20, 30, rate_hz))
    a, b = rig.values()[:-5].T
    assert 0 < np.diff(b).min() <= np.diff(b).max() < 0.08
    assert np.isnan(a[(b > 10.1) & (b < 19.9)]).all()
    np.testing.assert_allclose(a[(b < 9.9) | (b > 20.2)], b[(b < 9.9) | (b > 20.2)], atol=1e-4)
    assert rig.longest_wait_s < 1.4


def test_a_unit_that_fails_is_not_waited_for_at_all():
    rig = joined(sensor("a", 0, 5), sensor("b", 0, 9), [(5.0, "a", Fault("unplugged"))])
    assert rig.longest_wait_s < 0.25


def test_a_unit_that_starts_late_is_named_and_widens_the_stream_once():
    rig = joined(sensor("a", 10, 20), sensor("b", 0, 20))
    assert [*dict.fromkeys(b.channels for b in rig.blocks())] == [("b.x",), ("a.x", "b.x")]
    unheard = [remark.text for remark in rig.of(Remark) if remark.topic == "unheard"]
    assert unheard == ["nothing has come yet from the unit a", None]
    assert rig.longest_wait_s < LONGEST_WAIT_S + 0.25


def test_a_recording_begins_when_all_units_do():
    rig = joined(sensor("a", 10, 21, batch_s=2.2), sensor("b", 0, 21), whole=True)
    assert rig.times()[0] == pytest.approx(NOW_S + 10, abs=0.021)
    assert np.isfinite(rig.values()).all()
    assert not rig.of(Dropped)


@pytest.mark.parametrize("off_s", [-3600, 30])
def test_a_clock_that_is_set_wrongly_is_moved_until_it_is_put_right(off_s):
    rig = joined(sensor("a", 0, 20), sensor("b", 1, 10, off_s=off_s), sensor("b", 10, 20))
    np.testing.assert_allclose(*rig.values()[50:].T, atol=0.01)
    assert [bool(r.text) for r in rig.of(Remark) if r.topic == "b.clock"] == [True, False]


def test_samples_that_come_too_late_are_counted():
    held = [(8, name, block) for _, name, block in sensor("b", 2, 5)]
    rig = joined(sensor("a", 0, 10), sensor("b", 0, 2), held)
    assert sum(dropped.samples for dropped in rig.of(Dropped)) == 150


def test_a_unit_that_races_ahead_is_not_held_without_bound():
    joiner = RigJoiner("anna")
    joiner.units = {"a": RigUnit(), "b": RigUnit()}
    for _, name, block in sensor("a", 0, 1000, batch_s=20):
        joiner.push(name, block, NOW_S)
        joiner.release(NOW_S)
        assert len(joiner.units["a"].readings.times) <= MOST_HELD


def test_a_stall_of_the_host_loses_nothing():
    joiner, items = RigJoiner("anna"), Items()
    joiner.units = {"a": RigUnit(), "b": RigUnit()}
    for first_s, end_s in ((0, 0.1), (0.1, 3.1)):
        joiner.excuse(end_s - first_s)
        for name in "ab":
            for _, _, block in sensor(name, first_s, end_s):
                items += joiner.push(name, block, NOW_S + end_s) + joiner.release(NOW_S + end_s)
    assert np.isfinite(items.values()).sum() == 2 * 155


def test_angles_are_not_interpolated():
    rig = joined(sensor("a", 0, 2, 100), sensor("b", 0, 2, 10, channel="yaw"))
    assert len(set(rig.values()[:190, 1])) == 20


def test_second_streams_and_notices_say_whose_they_are():
    emg = Block("anna-emg", np.array([NOW_S]), np.zeros((1, 1), np.float32), ("emg_1",))
    said = [("a", emg), ("b", emg), ("b", Remark("anna", "losses", "move nearer"))]
    rig = joined([(0, *each) for each in [*said, ("a", Ended("anna")), ("b", Ended("anna"))]])
    assert [block.stream for block in rig.blocks()] == ["anna-a-emg", "anna-b-emg"]
    assert rig[2:] == [Remark("anna", "b.losses", "the unit b: move nearer"), Ended("anna")]


@given(
    st.lists(
        st.tuples(st.floats(0, 3), st.sampled_from([5, 25, 60]), st.sampled_from([0.1, 0.9, 2.2])),
        min_size=2,
        max_size=2,
    )
)
def test_whatever_the_starts_rates_and_batches_time_rises_and_values_keep_their_time(units):
    rig = joined(*(sensor(n, s, s + 5, *rest) for n, (s, *rest) in zip("ab", units, strict=True)))
    assert (np.diff(rig.times()) > 0).all()
    for block in rig.blocks():
        assert np.nanmax(np.abs(block.values.T - (block.times - NOW_S))) < 0.051


@pytest.mark.parametrize(
    ("queries", "words"),
    [
        (["unit=arm"], "give the rig's id too"),
        (["stream=anna&unit=Left-Arm"], "a unit's name is"),
        (["stream=anna&unit=arm"] * 2, "is the unit arm already"),
        (["stream=anna&unit=arm", "stream=anna"], "give each a unit="),
    ],
)
def test_a_clash_is_refused(queries, words):
    with pytest.raises(InputError, match=words):
        refuse_clashes(SourceUrl(f"serial://COM{n}?{query}") for n, query in enumerate(queries))
