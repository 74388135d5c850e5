from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harken_models import Activity, Gesture, ModelError, Recogniser
from tests.support.movements import CHANNELS, movement, session


def events_of(model, times, values):
    recogniser = Recogniser(model)
    return recogniser.push(times, values) + recogniser.finish()


def finals(events):
    return [event for event in events if isinstance(event, Activity) and event.final]


def roughened(seed):
    """Return samples with all that real ones suffer: jitter, dropouts, a gap and a restart."""
    random = np.random.default_rng(seed)
    recording = session(
        ("wave", 16), ("rest", 4), ("shake", 12), rate_hz=random.choice([20, 50, 140])
    )
    times = recording.times + random.uniform(0, 0.006, len(recording.times))
    values = recording.values.copy()
    for _ in range(5):
        first = random.integers(len(times))
        values[first : first + random.integers(40), random.integers(6)] = np.nan
    times[random.integers(len(times)) :] += random.choice([0.3, 2, -5])
    return times, values


@pytest.fixture(params=["model", "window_model"])
def any_model(request):
    return request.getfixturevalue(request.param)


@settings(max_examples=40)
@given(st.integers(0, 999), st.lists(st.integers(0, 300), min_size=1).filter(any), st.booleans())
def test_neither_the_split_into_blocks_nor_a_restore_changes_anything(
    any_model, seed, sizes, moves
):
    times, values = roughened(seed)
    cuts = np.cumsum(np.resize(sizes, 150))
    recogniser, events = Recogniser(any_model), []
    for block in zip(np.split(times, cuts), np.split(values, cuts), strict=True):
        events += recogniser.push(*block)
        if moves:
            recogniser = Recogniser.restore(any_model, recogniser.state())
    assert events + recogniser.finish() == events_of(any_model, times, values) != []


@pytest.mark.parametrize("rate_hz", [25, 50, 200])
def test_counts_the_repetitions_at_any_rate(model, rate_hz):
    recording = session(("curl", 20), ("rest", 8), ("wave", 13), rate_hz=rate_hz, seed=1)
    lenient = replace(model, novelty_limit=None)
    found = finals(events_of(lenient, recording.times, recording.values))
    assert [activity.label for activity in found] == ["curl", "wave"]
    assert [activity.count for activity in found] == pytest.approx([10, 10], abs=1)


def test_an_activity_is_announced_at_every_count_with_one_start(model):
    recording = session(("curl", 20))
    events = events_of(model, recording.times, recording.values)
    activities = [event for event in events if isinstance(event, Activity)]
    assert [activity.count for activity in activities] == [*range(1, 11), 10]
    assert [activity.final for activity in activities] == [False] * 10 + [True]
    assert len({activity.start for activity in activities}) == 1
    assert sum(isinstance(event, Gesture) for event in events) == 10


def test_rest_gives_nothing(model):
    recording = session(("rest", 120))
    assert events_of(model, recording.times, recording.values) == []


def test_an_untaught_movement_is_unknown(model):
    recording = session(("stir", 16))
    assert {e.label for e in events_of(model, recording.times, recording.values)} == {"unknown"}


def test_no_event_spans_a_gap(any_model):
    recording = session(("wave", 30))
    kept = (recording.times < 14) | (recording.times > 15)
    events = events_of(any_model, recording.times[kept], recording.values[kept])
    assert len(finals(events)) == 2
    assert all(event.end <= 14 or event.start >= 15 for event in events)


def test_a_short_dropout_is_bridged(any_model):
    recording = session(("curl", 20))
    recording.values[500:505] = np.nan
    found = finals(
        events_of(replace(any_model, novelty_limit=None), recording.times, recording.values)
    )
    assert [activity.label for activity in found] == ["curl"]


def test_windows_tile_the_time_and_remind_every_ten_seconds(window_model):
    recording = session(("curl", 25), ("shake", 7.3), start_s=1797850000)
    events = events_of(window_model, recording.times, recording.values)
    first, second = finals(events)
    assert (first.label, second.label, first.count) == ("curl", "shake", None)
    assert (first.start, first.end) == (recording.times[0], second.start)
    assert second.end == pytest.approx(recording.times[-1], abs=1e-5)
    assert np.diff([e.end for e in events if e.label == "curl" and not e.final]).tolist() == [
        10,
        10,
    ]


@pytest.mark.parametrize("samples", [1, 2, 30])
def test_a_recording_shorter_than_a_window_gets_a_label(window_model, samples):
    times = np.arange(samples) / 50
    assert len(finals(events_of(window_model, times, movement("wave", times)))) == 1


def test_the_state_does_not_grow(any_model):
    recording, recogniser, sizes = session(("wave", 100), ("rest", 100)), Recogniser(any_model), []
    for block in recording.blocks(1):
        recogniser.push(block.times, block.values)
        sizes.append(len(recogniser.state()))
    assert max(sizes) < 30 * 50 * 6 * 4  # half a minute of samples


def test_columns_go_by_name_and_a_missing_one_is_named(model):
    recording, recogniser = session(("wave", 10)), Recogniser(model)
    events = recogniser.push(recording.times, recording.values[:, ::-1], CHANNELS[::-1])
    assert events + recogniser.finish() == events_of(model, recording.times, recording.values)
    with pytest.raises(ModelError, match="needs acc_x"):
        recogniser.push(recording.times, recording.values[:, 1:], CHANNELS[1:])


@settings(max_examples=60)
@given(st.lists(st.tuples(st.floats(), st.floats(width=32)), max_size=12))
def test_absurd_samples_do_no_lasting_harm(any_model, absurd):
    recogniser, recording = Recogniser(any_model), session(("wave", 10))
    for time, value in absurd:
        recogniser.push([time], np.full((1, 6), value))
    recogniser.finish()
    events = recogniser.push(recording.times, recording.values) + recogniser.finish()
    assert events == events_of(any_model, recording.times, recording.values)


@pytest.mark.parametrize("rate_hz", [20, 50, 99])
def test_samples_that_can_wait_complete_no_segment(window_model, rate_hz):
    recogniser, waited = Recogniser(window_model), 0
    for block in session(("wave", 10), ("stir", 10), rate_hz=rate_hz).blocks(0.07):
        can_wait, before = recogniser.can_wait(block.times[-1]), recogniser.last_segment
        events = recogniser.push(block.times, block.values, block.channels)
        assert not can_wait or (not events and recogniser.last_segment is before)
        waited += can_wait
    assert waited > 100
