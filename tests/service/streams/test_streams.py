import asyncio
import math
from dataclasses import replace

import pytest

from harken import streams
from harken.status import Tally
from harken.streams import registry
from harken.streams.settings import StreamSettings
from harken.streams.stream import Stream
from harken.streams.worker import Worker
from harken.system.tasks import in_background
from harken_models import Recogniser
from harken_models.files.model_file import encode_model
from tests.support.daemon import finals, read_until, running
from tests.support.movements import CHANNELS, session
from tests.support.programs import harken, until


def filled(recording, model):
    stream = Stream(
        recording.name,
        StreamSettings(),
        lambda _: {"moves": model},
        lambda *_: None,
        Tally(),
        keep=None,
    )
    for block in recording.blocks(1):
        stream.prepare_for(block)
        stream.write(block)
    return stream


@pytest.mark.parametrize("rate_hz", [50, 400])
def test_the_ring_holds_a_minute_and_an_overrun_is_counted(model, rate_hz):
    assert filled(session(("wave", 60), rate_hz=rate_hz), model).dropped == 0
    stream = filled(session(("wave", 100), rate_hz=rate_hz), model)
    assert stream.dropped == 100 * rate_hz - stream.ring.unread >= 30 * rate_hz


async def test_a_stream_with_a_backlog_does_not_hold_up_another(model):
    events = []
    worker = Worker(lambda made: events.extend(event.fields for event in made))
    busy, quiet = (filled(session(("shake", s), name=f"for{s}"), model) for s in (60, 8))
    worker.wake(busy)
    worker.wake(quiet)
    async with in_background(worker.run()):
        await until(lambda: not busy.ring.unread)
    before = events[: [event["stream"] for event in events].index("for8")]
    assert 0 < max(event["end"] for event in before) <= 12


async def served(streams):
    """Return the streams of the events in each batch that a worker sends."""
    batches = []
    worker = Worker(lambda made: batches.append([event.fields["stream"] for event in made]))
    for stream in streams:
        worker.wake(stream)
    async with in_background(worker.run()):
        await until(lambda: not any(stream.ring.unread for stream in streams))
    return batches


async def test_an_urgent_stream_goes_first_and_the_others_share_a_commit(model, monkeypatch):
    monkeypatch.setattr("harken.streams.worker._HOLD_S", math.inf)
    monkeypatch.setattr("harken.streams.worker._MOST_SEGMENTS", 1)
    streams = [filled(session(("shake", 8), name=name), model) for name in "abc"]
    streams[-1].recognition.latency_s = 0
    assert [set(batch) for batch in await served(streams)] == [{"c"}, {"a", "b"}]


async def test_a_segment_that_cannot_be_judged_harms_only_its_own_stream(window_model, monkeypatch):
    def judge(segments):
        return 1 / 0 if any(cut.samples.max() > 500 for cut in segments) else sound(segments)

    sound, frail = window_model.judge, replace(window_model)
    vars(frail)["judge"] = judge
    monkeypatch.setattr("harken.streams.worker._CUTTING_S", math.inf)
    monkeypatch.setattr("harken.streams.worker._MOST_SEGMENTS", math.inf)
    good, bad = (session(("wave", 8), name=name) for name in ("good", "bad"))
    streams = [filled(replace(bad, values=bad.values + 1000), frail), filled(good, frail)]
    assert [set(batch) for batch in await served(streams)] == [{"good"}]
    assert ["failed" in str(stream.warnings) for stream in streams] == [True, False]


async def test_a_stream_is_described(model_file):
    async with running(model_file) as client:
        await client.post(session(("curl", 15)))
        stream = await client.stream("anna", lambda stream: stream["activities"])
        status = await client.get("status")
    assert stream["activities"]["moves"]["label"] == "curl"
    expected = {"state": "live", "channels": list(CHANNELS), "rate_hz": 50, "samples": 750}
    assert stream | expected | {"models": ["moves"], "warnings": [], "wearer": "anna"} == stream
    assert [status["streams"][0]["id"], status["models"][0]["name"]] == ["anna", "moves"]


async def test_a_stream_goes_silent_then_is_gone_and_can_return(model_file, monkeypatch):
    async with running(model_file) as client, client.follow() as socket:
        await client.post(session(("curl", 15)))
        with monkeypatch.context() as patch:
            patch.setattr(streams.stream, "SILENT_S", 0)
            patch.setattr(streams.stream, "GONE_S", 0)
            events = await read_until(socket, lambda event: event.get("state") == "gone")
        assert [event["state"] for event in events if "state" in event] == [
            "live",
            "silent",
            "gone",
        ]
        assert events[-3]["final"]
        await client.post(session(("wave", 15)))
        back = await read_until(socket, lambda event: event["type"] == "activity")
        assert (back[0]["state"], back[-1]["label"]) == ("live", "wave")


async def test_a_change_of_channels_ends_the_activity_and_says_what_is_left_out(model_file):
    later = session(("curl", 5), start_s=15)
    async with running(model_file) as client:
        await client.post(session(("curl", 15)))
        await client.post(replace(later, values=later.values[:, 3:], channels=CHANNELS[3:]))
        stream = await client.get("streams/anna")
        assert finals(await client.events()) == ["curl"]
    assert stream["models"] == []
    assert "moves is left out: the stream has no acc_x" in stream["warnings"][0]


async def test_the_order_of_the_channels_is_no_change(model_file, quick_silence):
    later = session(("curl", 10), start_s=10)
    async with running(model_file) as client:
        await client.post(session(("curl", 10)))
        await client.post(replace(later, values=later.values[:, ::-1], channels=CHANNELS[::-1]))
        quick_silence(client)
        assert finals(await client.events()) == ["curl"]


async def test_settings_choose_the_models_and_outlast_a_restart(model_file):
    configured = {"anna": StreamSettings(wearer="Anna B")}
    async with running(model_file, "shoulder", streams=configured) as client:
        await client.post(session(("curl", 1)))
        answer = await client.http.patch("/v1/streams/anna", json={"models": ["moves"]})
        assert answer.json()["models"] == ["moves"]
    async with running(model_file, "shoulder", streams=configured) as client:
        await client.post(session(("curl", 1), start_s=1))
        stream = await client.get("streams/anna")
        assert (stream["models"], stream["wearer"]) == (["moves"], "Anna B")
        answer = await client.http.patch("/v1/streams/anna", json={"models": None})
        assert answer.json()["models"] == ["moves", "shoulder"]


async def test_a_model_is_swapped_in_stored_and_deleted(model, window_model, tmp_path):
    async with running() as client:
        put = client.http.put
        assert (await put("/v1/models/mine", content=encode_model(model))).status_code == 201
        await client.post(session(("curl", 15)))
        assert (await put("/v1/models/mine", content=encode_model(window_model))).status_code == 200
        assert finals(await client.events()) == ["curl"]
        assert (await put("/v1/models/mine", content=b"junk")).status_code == 400
    async with running() as client:
        assert (await client.get("models/mine"))["segmenter"] == "window"
        assert (await client.http.delete("/v1/models/mine")).status_code == 204
        assert await client.get("models") == {"models": []}
    earlier = sorted((tmp_path / "data/models/earlier/mine").iterdir())
    assert [file.read_bytes() for file in earlier] == list(map(encode_model, [model, window_model]))


async def test_a_model_that_fails_leaves_the_others_running(model_file, monkeypatch, quick_silence):
    cut = Recogniser.cut
    async with running(model_file, "shoulder") as client:
        monkeypatch.setattr(
            Recogniser, "cut", lambda r, *a: cut(r, *a) if r.model.name == "moves" else 1 / 0
        )
        await client.post(session(("curl", 15)))
        quick_silence(client)
        assert finals(await client.events()) == ["curl"]
        assert "shoulder failed" in (await client.get("streams/anna"))["warnings"][0]


async def test_every_error_is_a_problem_that_names_the_fault(monkeypatch):
    monkeypatch.setattr(registry, "MOST_STREAMS", 1)
    sample = b'{"time": [1], "channels": {"a": [1]}}'
    cases = [
        ("POST", "streams/anna/samples", b"{", 400, "not JSON"),
        ("POST", "streams/an na/samples", sample, 400, "a stream's id"),
        ("POST", "streams/anna/samples", b" " * 2**23 + sample, 413, "8 MiB"),
        ("POST", "streams/bo/samples", sample, 429, "the most"),
        ("GET", "streams/cy", None, 404, "no stream 'cy'"),
        ("PATCH", "streams/anna", b'{"colour": 1}', 422, "colour"),
        ("GET", "events?limit=10001", None, 422, "limit"),
        ("DELETE", "models/absent", None, 404, "no model"),
        ("GET", "nowhere", None, 404, "Not Found"),
    ]
    async with running() as client:
        await client.http.post("/v1/streams/anna/samples", content=sample)
        json_type = {"content-type": "application/json"}
        answers = await asyncio.gather(
            *(
                client.http.request(method, f"/v1/{path}", content=body, headers=json_type)
                for method, path, body, *_ in cases
            )
        )
        assert "/v1/streams/{stream}/samples" in (await client.http.get("/openapi.json")).text
    for answer, (*_, status, fault) in zip(answers, cases, strict=True):
        assert answer.headers["content-type"] == "application/problem+json"
        assert answer.status_code == answer.json()["status"] == status
        assert fault in answer.json()["detail"]


async def test_settings_are_set_and_reset_from_the_command_line():
    async with running() as client:
        await client.play(session(("curl", 1)))
        for flags, wearer in ((("--wearer", "Bo", "--mirror"), "Bo"), (("--wearer", ""), "anna")):
            await asyncio.to_thread(harken, "streams", "set", "anna", *flags, "--port", client.port)
            found = await client.get("streams/anna")
            assert (found["wearer"], found["settings"]["mirror"]) == (wearer, True)
