import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan
from harken_models import Activity, Gesture, ModelError, Recogniser, train
from harken_models.files.model_file import decode_model, encode_model
from harken_models.recogniser import judge_together
from harken_models.stages.calibration import Calibration
from tests.support.movements import CHANNELS, movement, session, walk


def events_of(model, times, values):
    recogniser = Recogniser(model)
    return recogniser.push(times, values) + recogniser.finish()


def finals(events):
    return [event for event in events if isinstance(event, Activity) and event.final]


@pytest.fixture(params=["model", "window_model"])
def any_model(request):
    return request.getfixturevalue(request.param)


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
    lines, waited = [], 0
    recogniser = Recogniser(window_model, trace=lines.append)
    for block in session(("wave", 10), ("stir", 10), rate_hz=rate_hz).blocks(0.07):
        since_s, until_s = recogniser.lull_s()
        can_wait, before = since_s < block.times[-1] < until_s, len(lines)
        recogniser.push(block.times, block.values, block.channels)
        assert not can_wait or len(lines) == before
        waited += can_wait
    assert waited > 100


@pytest.mark.parametrize("seed", range(3))
def test_streams_judged_together_get_the_events_that_each_gets_alone(model, window_model, seed):
    moves = np.random.default_rng(seed).choice(["curl", "wave", "rest"], (4, 2))
    recordings = [session((first, 12), (then, 12)) for first, then in moves.tolist()]
    models = [model, window_model] * 2
    recognisers, events = [Recogniser(each) for each in models], [[] for _ in models]
    shared = 0
    for blocks in zip(*(each.blocks(0.4 * (1 + seed)) for each in recordings), strict=True):
        for recogniser, block in zip(recognisers, blocks, strict=True):
            recogniser.cut(block.times, block.values, block.channels)
        judge_together(recognisers)
        for recogniser, own in zip(recognisers, events, strict=True):
            shared += len(recogniser.opinions)
            own.extend(recogniser.conclude())
    assert shared > 20
    for recogniser, own, recording in zip(recognisers, events, recordings, strict=True):
        alone = events_of(recogniser.model, recording.times, recording.values)
        assert own + recogniser.finish() == alone


def test_a_trace_shows_which_stage_said_unknown(window_model):
    recording, lines = session(("curl", 8)), []
    mixed = (recording.values + session(("wave", 8)).values) / 2
    unsure = replace(window_model, calibration=Calibration(unsure_below=0.99))
    Recogniser(unsure, trace=lines.append).push(recording.times, mixed)
    first = [line.split()[3:5] for line in lines if line.split()[:3] == lines[0].split()[:3]]
    assert [stage for stage, _ in first] == ["judge:", "smoother:", "doubt:", "tracker:"]
    assert [label == "unknown" for _, label in first[:3]] == [False, False, True]


def test_a_label_acts_by_its_traits_and_not_by_its_spelling():
    recording = session(("rest", 30), ("curl", 30))
    names = [LabelSpan(0, 30, "active"), LabelSpan(30, 60, "sitting")]
    model = train([replace(recording, labels=names)], method="forest", validate=False, reject=0)
    loaded = decode_model(encode_model(model), "loaded")
    assert loaded.summary()["traits"] == {"active": ["rest"], "sitting": []}


def test_a_label_is_a_gait_if_left_and_right_take_turns_in_it():
    times = np.arange(2250) / 25
    hops = np.outer(9.81 + 6 * np.sin(2 * np.pi * 2 * times[:750]), [0.8, 0.6, 0])
    curls = session(("curl", 30), rate_hz=25).values[:750, :3]
    values = np.vstack([walk(30), hops, curls]).astype(np.float32)
    names = (LabelSpan(0, 30, "patrol"), LabelSpan(30, 60, "hops"), LabelSpan(60, 90, "curl"))
    recording = Recording(
        name="day", times=times, values=values, channels=CHANNELS[:3], labels=names
    )
    model = train([recording], method="forest", validate=False, reject=0)
    assert model.traits == {"patrol": ("gait",)}


def test_a_file_from_before_traits_gets_them_by_spelling():
    recording = session(("rest", 30), ("curl", 30))
    names = [LabelSpan(0, 30, "active"), LabelSpan(30, 60, "walking")]
    model = train([replace(recording, labels=names)], method="forest", validate=False, reject=0)
    older = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(encode_model(model))) as new,
        zipfile.ZipFile(older, "w") as old,
    ):
        for name in new.namelist():
            old.writestr(name, new.read(name).replace(b'"traits"', b'"unheard_of"'))
    loaded = decode_model(older.getvalue(), "older")
    assert loaded.summary()["traits"] == {"active": ["catch_all"], "walking": ["gait"]}
