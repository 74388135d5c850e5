"""A board's units, as settings of its stream, however its samples arrive."""

import asyncio
import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.async_api import expect

from harken.errors import UsageError
from harken.settings import load_settings
from harken_drivers import read_recordings
from harken_drivers.sensors import DEGREE, G
from tests.support.boards import BOOT, Board, counts_of, sizes_of
from tests.support.browser import check_with_axe, page_of
from tests.support.daemon import publish, running
from tests.support.movements import session
from tests.support.paths import ROOT
from tests.support.programs import harken

DEMO = ROOT / "service/harken/demo/recordings"
NAMES = ("ax", "ay", "az", "gx", "gy", "gz")
COUNTS = {"acc_unit": "8192", "gyro_unit": "65.5"}
REST = session(("rest", 3), ("curl", 4))

pytestmark = pytest.mark.usefixtures("quick_silence")


def messages_of(rows, step=20, first=0, **more):
    return [
        {"t": first + step * n, **dict(zip(NAMES, row, strict=True)), **more}
        for n, row in enumerate(np.asarray(rows).tolist())
    ]


def lines_of(rows):
    return "".join(f"{20 * n},{','.join(map(str, row))}\r\n" for n, row in enumerate(rows)).encode()


def in_counts(recording, *units):
    return replace(recording, values=counts_of(recording.values, *units).astype(np.float32))


async def latest(client, stream, samples):
    await client.stream(stream, lambda view: view["samples"] == samples)
    return await client.daemon.streams.recent(stream, 60)


async def test_raw_counts_give_the_events_of_the_recording_in_si_units(quick_silence):
    (recording,) = read_recordings(DEMO / "s10_bent_over_row-right.csv.gz")
    counts = counts_of(recording.values, 8192, 65.5)
    messages = messages_of(counts)
    with Board() as board:
        source = [f"{board.url}?stream=usb"]
        async with running("shoulder", mqtt_port=0, source=source) as client:
            for stream in ("usb", "wifi"):
                await client.do("PATCH", f"streams/{stream}", COUNTS)
            await client.source(lambda source: source["state"] == "connected")
            await board.print(BOOT + b"millis,ax,ay,az,gx,gy,gz\r\n" + lines_of(counts))
            batches = (json.dumps(messages[n : n + 5]) for n in range(0, len(messages), 5))
            await publish(client.daemon.broker.port, (("harken/samples/wifi", b) for b in batches))
            await client.play(replace(recording, name="si"))
            for stream in ("usb", "wifi"):
                view = await client.stream(stream, lambda view: view["samples"] == len(counts))
                assert (view["warnings"], view["dropped"]) == ([], 0)
            quick_silence(client)
            wanted, *others = [
                await client.events(stream=stream, type="gesture,activity")
                for stream in ("si", "usb", "wifi")
            ]

    def words(events):
        return [(e["type"], e["label"], e.get("count"), e.get("final")) for e in events]

    def figures(events):
        start = events[0]["start"]
        return [(e["start"] - start, e["end"] - start, e["confidence"]) for e in events]

    assert (wanted[-1]["label"], wanted[-1]["count"] > 5) == ("bent_over_row", True)
    for events in others:
        assert words(events) == words(wanted)
        np.testing.assert_allclose(figures(events), figures(wanted), atol=0.025)


@pytest.mark.usefixtures("either_backend")
async def test_a_setting_beats_an_option_and_nothing_is_converted_twice():
    async with running() as client:
        view = await client.do("PATCH", "streams/b", {"acc_unit": "16384", "time_unit": "us"})
        assert (view["state"], view["settings"]["acc_unit"]) == ("gone", "16384")
        assert (await client.get("streams"))["streams"] == []
        rows = [[0, 0, 16384, 0, 0, 9]] * 10
        body = messages_of(rows, step=20_000, device="b")
        await client.do("POST", "ingest", body, acc_unit="g", gyro_unit="deg/s", time_unit="s")
        block = await latest(client, "b", 10)
        np.testing.assert_allclose(block.values[0], [0, 0, G, 0, 0, 9 * DEGREE], rtol=1e-6)
        np.testing.assert_allclose(np.diff(block.times), 0.02, atol=1e-5)

        await client.do("PATCH", "streams/own", {"acc_unit": "g", "time_unit": "ms"})
        body = {"time": [0, 20], "channels": {"arm.acc_z": [1, 1], "emg_1": [1, 1]}}
        await client.do("POST", "streams/own/samples", body)
        block = await latest(client, "own", 2)
        np.testing.assert_allclose(
            [*block.values[0, :2], *np.diff(block.times)], [G, 1, 0.02], 1e-4
        )

        await client.do("PATCH", "streams/app", {"acc_unit": "g"})
        body = {"type": "android.sensor.accelerometer", "timestamp": 1, "values": [0, 0, 9.5]}
        await client.do("POST", "streams/app/samples", body)
        assert (await latest(client, "app", 1)).values.tolist() == [[0, 0, 9.5]]


@pytest.mark.usefixtures("either_backend")
async def test_the_warnings_command_puts_the_units_right():
    async with running() as client:
        await client.play(in_counts(REST, 16384, 131))
        view = await client.get("streams/anna")
        (warning,) = view["warnings"]
        assert "range cannot be told" in warning
        assert view["suggestion"]["settings"] == {"acc_unit": "16384", "gyro_unit": "131"}
        command = shlex.split(warning.split("`")[1])[1:]
        await asyncio.to_thread(harken, *command, "--port", client.port)
        assert (await client.get("streams/anna"))["warnings"] == []
        await client.play(in_counts(REST.starting_at(7), 16384, 131))
        assert (await client.get("streams/anna"))["warnings"] == []
        block = await client.daemon.streams.recent("anna", 6)
        np.testing.assert_allclose(block.values[-50:], REST.values[-50:], atol=1e-3)


@pytest.mark.parametrize(
    ("given", "sizes", "offered"),
    [
        ({}, 1, None),
        ({}, sizes_of(1, 1), {"acc_unit": "g", "gyro_unit": "deg/s"}),
        ({}, sizes_of(1000, DEGREE), {"acc_unit": "mg"}),
        ({"acc_unit": "g"}, 1, {"acc_unit": "m/s2"}),
        ({"acc_unit": "16384"}, sizes_of(8192, DEGREE), {"acc_unit": "8192"}),
        ({"acc_unit": "2048"}, sizes_of(4096, DEGREE), {"acc_unit": "4096"}),
        *(({}, sizes_of(n, DEGREE), {"acc_unit": str(n)}) for n in (16384, 8192, 4096, 2048)),
    ],
)
async def test_the_likely_units_are_offered(given, sizes, offered):
    async with running() as client:
        await client.do("POST", "streams/b/samples", messages_of(REST.values / sizes), **given)
        view = await client.get("streams/b")
    assert (view["suggestion"] or {}).get("settings") == offered
    assert len(view["warnings"]) == bool(offered)


async def test_bad_settings_are_refused_with_their_cause():
    async with running() as client:
        for stream, change, words in (
            ("b", {"acc_unit": "furlong"}, "m/s2, g, mg, or a number of counts"),
            ("b", {"gyro_unit": "0"}, "rad/s, deg/s"),
            ("b", {"time_unit": "1000"}, "s, ms, us, ns"),
            ("a.b", {"acc_unit": "g"}, "a stream's id is"),
        ):
            answer = await client.http.patch(f"/v1/streams/{stream}", json=change)
            assert (answer.is_client_error, words in answer.json()["detail"]) == (True, True)


async def test_the_configuration_sets_units():
    Path("harken.toml").write_text('[streams.b]\nacc_unit = 16384\ngyro_unit = "16.4"\n')
    async with running(streams=load_settings().streams) as client:
        await client.do("POST", "streams/b/samples", messages_of([[0, 0, 16384, 0, 0, 164]]))
        values = (await latest(client, "b", 1)).values
    np.testing.assert_allclose(values, [[0, 0, G, 0, 0, 10 * DEGREE]], rtol=1e-6)
    Path("harken.toml").write_text('[streams.b]\nacc_unit = "G force"\n')
    with pytest.raises(UsageError, match=r"streams\.b\.acc_unit .* there is no unit"):
        load_settings()


async def test_the_dashboard_adds_a_board_and_puts_its_units_right_in_one_click():
    with Board() as board:
        async with running() as client, page_of(client) as page:
            await page.get_by_label("Serial port").fill(board.path)
            await page.get_by_label("Columns").fill("time, ax, ay, az, gx, gy, gz")
            await page.get_by_role("button", name="Read the port").click()
            await expect(page.get_by_text("connected", exact=True).first).to_be_visible()
            await check_with_axe(page)
            await board.print(lines_of(counts_of(REST.values, 4096, 16.4)))
            await expect(page.get_by_text("raw counts, 4096 to a g")).to_be_visible()
            await check_with_axe(page)
            await page.get_by_role("button", name="±2000 deg/s").click()
            await expect(page.get_by_text("raw counts, 4096 to a g")).to_be_hidden()
            (view,) = (await client.get("streams"))["streams"]
    assert (view["settings"]["acc_unit"], view["settings"]["gyro_unit"]) == ("4096", "16.4")
