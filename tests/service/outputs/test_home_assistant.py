"""Home Assistant hears a gesture only if it knew of the entity beforehand."""

import json
from dataclasses import replace

import pytest

from harken import simulation
from harken.outputs import home_assistant
from harken_drivers.ble.myo import POSES
from harken_drivers.notices import DeviceGesture
from harken_drivers.recordings import LabelSpan
from harken_drivers.simulators.playback import Playback
from tests.support.daemon import running, subscribed
from tests.support.movements import session
from tests.support.programs import program, until


def payloads(heard, topic):
    return [json.loads(each.payload) for each in heard if each.topic.matches(topic)]


@pytest.mark.posix
async def test_a_myos_poses_are_all_announced_once_before_the_first(mosquitto):
    program("dbus-daemon")
    poses = (LabelSpan(0.5, 0.8, "fist"), LabelSpan(1, 1.3, "wave_in"))
    recording = replace(session(("wave", 2)), labels=poses)
    settings = {"output": mosquitto.url, "home_assistant": True}
    async with (
        subscribed(mosquitto.port) as heard,
        simulation.bluetooth(["myo"], [Playback(recording, loop=True)]) as url,
        running(source=f"{url}&poses=1&stream=anna", **settings),
    ):
        await until(lambda: len(payloads(heard, "harken/state/anna/myo/gesture")) >= 2)
    (config,) = payloads(heard, "homeassistant/event/#")
    assert config["event_types"] == sorted(POSES.values())


async def test_a_gesture_that_brings_a_new_label_waits_for_its_entity(mosquitto, monkeypatch):
    monkeypatch.setattr(home_assistant, "_SUBSCRIBE_S", 3600)
    async with (
        subscribed(mosquitto.port) as heard,
        running(output=mosquitto.url, home_assistant=True) as client,
    ):
        await until(lambda: heard)
        (block,) = session(("rest", 1)).blocks(1)
        for item in (block, *(DeviceGesture("anna", "ring", "tap", at_s) for at_s in (1, 2))):
            await client.daemon.streams.take(item)
        await until(lambda: len(payloads(heard, "harken/events/anna")) >= 3)
        assert payloads(heard, "homeassistant/event/#")[0]["event_types"] == ["tap"]
        assert payloads(heard, "harken/state/anna/ring/gesture") == []
        monkeypatch.setattr(home_assistant, "_SUBSCRIBE_S", 0)
        await until(lambda: len(payloads(heard, "harken/state/anna/ring/gesture")) == 2)
