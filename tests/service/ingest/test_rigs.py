"""Rigs through real parts: a daemon's sources, and the commands."""

import asyncio
import contextlib
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harken.system.tasks import in_background
from harken_drivers import InputError, read_recordings
from harken_drivers.notices import Remark
from harken_drivers.rigs.source import Rig
from harken_drivers.source import Source
from harken_drivers.urls import SourceUrl
from harken_models import ModelError, find_activities, save_model
from tests.support.boards import Board
from tests.support.daemon import running
from tests.support.movements import save, session
from tests.support.programs import harken

WAVE = session(("wave", 12))


def on_unit(unit, channels):
    return tuple(f"{unit}.{channel}" for channel in channels)


def saved_rig():
    values = np.hstack([WAVE.values, session(("curl", 12)).values])
    channels = on_unit("arm_1", WAVE.channels) + on_unit("leg", WAVE.channels)
    save(replace(WAVE, values=values, channels=channels), Path("rig.csv"))
    return values, channels


@contextlib.asynccontextmanager
async def plugged(name):
    async def wave(board):
        began_s, sent = time.monotonic(), 0
        while True:
            for n in range(sent, sent := int(50 * (time.monotonic() - began_s))):
                row = ",".join(map(str, WAVE.values[n % len(WAVE.values)]))
                await board.print(f"{20 * n},{row}\n".encode())
            await asyncio.sleep(0.1)

    with Board() as board:
        Path(name).symlink_to(board.path)
        async with in_background(wave(board)):
            yield
        Path(name).unlink()


@pytest.mark.usefixtures("quick_retries")
async def test_a_board_is_unplugged_and_comes_back_while_the_other_goes_on(window_model):
    for unit in ("arm", "leg"):
        own = replace(window_model, channels=on_unit(unit, window_model.channels), fallback=None)
        save_model(own, f"{unit}.harken")
    source = [f"serial://{Path.cwd()}/{unit}?stream=anna&unit={unit}" for unit in ("arm", "leg")]
    async with plugged("leg"), running("arm.harken", "leg.harken", source=source) as client:
        async with plugged("arm"):
            before = await client.stream("anna", lambda view: len(view["activities"]) == 2)
        away = await client.stream("anna", lambda view: "arm" not in view["activities"])
        assert "the unit arm is away" in away["warnings"]
        assert [text for text in away["warnings"] if "waits" in text] == [
            "the model arm waits for a unit that is away"
        ]
        async with plugged("arm"):
            back = await client.stream("anna", lambda view: len(view["activities"]) == 2)
    assert before["channels"] == away["channels"] == back["channels"]
    assert back["activities"]["leg"]["start"] == before["activities"]["leg"]["start"]
    assert not [text for text in back["warnings"] if "away" in text]


@pytest.mark.usefixtures("either_backend")
async def test_units_are_added_and_removed_through_the_api():
    async with plugged("arm"), plugged("leg"), running() as client:
        arm, leg = (f"serial://{Path(u).resolve()}?stream=anna&unit={u}" for u in ("arm", "leg"))
        first = await client.do("POST", "sources", {"url": arm})
        clash = await client.http.post("/v1/sources", json={"url": leg.replace("=leg", "=arm")})
        assert "is the unit arm already" in clash.text
        for _ in range(2):
            await client.do("POST", "sources", {"url": leg})
        await client.stream("anna", lambda view: len(view["channels"]) == 12)
        await client.do("DELETE", f"sources/{first['id']}")
        view = await client.stream("anna", lambda view: len(view["channels"]) == 6)
    assert (view["source"], view["channels"][0]) == ("rig:anna", "leg.acc_x")


async def test_what_was_said_of_a_unit_goes_with_it():
    class Lossy(Source):
        async def connect(self):
            yield Remark("anna", "losses", "move nearer")

    rig, leg = Rig("anna"), Lossy(SourceUrl("ble://?stream=anna&unit=leg"))
    rig.add(leg)
    assert [item async for item in rig.feed(leg)] == []
    async with contextlib.aclosing(rig.connect()) as items:
        said = await anext(items)
        rig.remove("leg")
        assert await anext(items) == Remark("anna", said.topic, None)


def test_record_joins_the_units_in_one_file():
    values, channels = saved_rig()
    (rig,) = read_recordings("rig.csv")
    rig = replace(rig, times=rig.times[:200] + 1.8e9, values=values[:200], labels=())
    save(rig, Path("dated.csv"))
    urls = (f"--source=file:dated.csv?speed=100&stream=anna&unit={u}" for u in ("arm_1", "leg"))
    harken("record", *urls, "-o", "both.csv")
    (both,) = read_recordings("both.csv")
    assert both.channels == channels
    np.testing.assert_allclose(both.values, rig.values, atol=1e-3)


def test_one_unit_is_read_as_a_lone_sensor_and_a_refusal_says_how(window_model):
    saved_rig()
    (row,) = find_activities(read_recordings("rig.csv", unit="leg"), window_model)
    assert row["label"] == "curl"
    with pytest.raises(ModelError, match="give --unit with one of arm_1, leg"):
        find_activities(read_recordings("rig.csv"), window_model)
    with pytest.raises(InputError, match="no unit 'torso'; it has arm_1, leg"):
        read_recordings("rig.csv", unit="torso")
    of_leg = replace(window_model, channels=on_unit("leg", window_model.channels), fallback=None)
    with pytest.raises(ModelError, match="for a lone sensor, train it with --unit leg"):
        find_activities(WAVE, of_leg)
