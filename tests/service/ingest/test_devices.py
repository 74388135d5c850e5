"""Devices, through their simulators, into a whole daemon."""

import asyncio
import contextlib
import gc
import json
from dataclasses import replace
from subprocess import PIPE

import numpy as np
import psutil
import pytest
from scipy.spatial.transform import Rotation

from harken import simulation
from harken.demo.wearers import RECORDINGS_FOLDER
from harken.streams.channel_mapping import ChannelMapping
from harken.streams.settings import StreamSettings
from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from harken_drivers.sensors import CHANNELS
from harken_drivers.simulators.myo import SimulatedArmband
from harken_drivers.simulators.playback import Playback
from harken_drivers.simulators.xbus import SimulatedMaster, on_pty
from harken_models import Recogniser, train
from harken_models.signal.orientation import with_angles
from tests.support.bus import private_bus
from tests.support.daemon import finals, is_silence, publish, read_until, running, started
from tests.support.movements import save, session, training_recordings
from tests.support.programs import free_port, harken, program, until

WAVE = session(("wave", 13))


async def test_one_recording_through_three_simulators_gives_the_same_activities():
    program("dbus-daemon")
    file = RECORDINGS_FOLDER / "s09_pendulum-left.csv.gz"
    with contextlib.ExitStack() as stack:
        simulators = [
            stack.enter_context(started("simulate", device, file, "--speed", 10, stdout=PIPE))
            for device in ("xbus", "myo", "watch")
        ]
        urls = [simulator.stdout.readline().strip() for simulator in simulators]
        async with running("shoulder", source=urls) as client, client.follow("after=0") as socket:
            events = [event for _ in urls for event in await read_until(socket, is_silence)]
        assert [simulator.wait() for simulator in simulators] == [0, 0, 0]
    ended = {e["stream"]: (e["label"], e["count"]) for e in events if e.get("final")}
    assert list(ended.values()) == [("pendulum", 20)] * 3 == [(f, 20) for f in finals(events)]


@pytest.mark.posix
async def test_dropped_links_leak_nothing(quick_retries, monkeypatch, tmp_path):
    program("dbus-daemon")
    bluez = pytest.importorskip("harken_drivers.simulators.bluez")
    monkeypatch.setattr(bluez, "_ADVERTISE_EVERY_S", 0.002)
    fake = bluez.FakeBluez([SimulatedArmband(Playback(WAVE, loop=True))])
    port = tmp_path / "port"

    async def connected(times):
        await until(lambda: all(runner.connections >= times for runner in client.daemon.sources))
        await until(lambda: all(runner.state == "connected" for runner in client.daemon.sources))

    def held():
        gc.collect()
        return psutil.Process().num_fds(), len(asyncio.all_tasks())

    async with (
        private_bus() as bus,
        fake.on(bus),
        running(source=[f"myo://?bus={bus}", f"xbus://{port}"]) as client,
    ):
        for turn in range(1, 52):
            async with on_pty(SimulatedMaster(Playback(WAVE)), port):
                await connected(turn)
                if turn == 1:
                    at_first = held()
                if turn == 51:
                    await until(lambda at_first=at_first: all(np.less_equal(held(), at_first)))
                fake.drop_links()


@pytest.mark.posix
async def test_poses_battery_and_vibration_through_the_api():
    program("dbus-daemon")
    recording = replace(WAVE, labels=(LabelSpan(0.1, 1, "fist"),))
    async with (
        simulation.bluetooth(["myo"], [Playback(recording, loop=True)]) as url,
        running(source=f"{url}&poses=true&stream=anna") as client,
    ):
        (pose, *_) = await until(lambda: client.events(type="gesture"))
        assert (pose["stream"], pose["model"], pose["label"]) == ("anna", "myo", "fist")
        await client.source(lambda source: source["device"].get("battery_percent") == 91)
        assert (await client.http.post("/v1/streams/anna/vibrate")).status_code == 204
        await client.post(session(("wave", 1), name="bo"))
        assert (await client.http.post("/v1/streams/bo/vibrate")).status_code == 400


def iphone(recording):
    def entries(time, row):
        for name, vector in (
            ("accelerometer", row[:3] * 0),
            ("gravity", -row[:3]),
            ("gyroscope", row[3:]),
        ):
            values = dict(zip("xyz", vector.tolist(), strict=True))
            yield {"name": name, "time": round(time * 1e9), "values": values}

    payload = [
        e for pair in zip(recording.times, recording.values, strict=True) for e in entries(*pair)
    ]
    return {"deviceId": "anna", "payload": payload}


async def test_an_assumed_sign_is_shown_and_can_be_set(model_file, quick_silence):
    upside_down = replace(WAVE, values=WAVE.values * [-1, -1, -1, 1, 1, 1]).starting_at(13)
    async with running(model_file) as client:
        assert (await client.http.post("/v1/ingest")).status_code == 200
        assert (await client.http.post("/v1/ingest", json=iphone(WAVE))).status_code == 200
        assert "the apple sign" in (await client.get("streams/anna-phone"))["warnings"][0]
        changed = await client.http.patch("/v1/streams/anna-phone", json={"sign": "android"})
        assert "sign" not in "".join(changed.json()["warnings"])
        await client.http.post("/v1/ingest", json=iphone(upside_down))
        quick_silence(client)
        assert finals(await client.events()) == ["wave", "wave"]


async def test_apps_reach_the_built_in_broker_on_their_own_topics():
    spot = {"type": "android.sensor.gyroscope", "timestamp": 5, "values": [0, 0, 0]}
    ws_port, messages = (
        free_port(),
        {"sensor-logger": iphone(WAVE), "android/sensor/gyroscope": spot},
    )
    async with running(mqtt_port=0, mqtt_ws_port=ws_port) as client:
        payloads = [(topic, json.dumps(message)) for topic, message in messages.items()]
        await publish(ws_port, payloads, transport="websockets", websocket_path="/mqtt")
        await client.stream("anna-phone", lambda stream: stream["samples"] == 650)
        await client.stream("android-sensor")


async def test_posted_batches_wait_only_for_a_missing_one():
    seconds = [replace(WAVE, times=block.times, values=block.values) for block in WAVE.blocks(0.99)]
    async with running() as client:
        for number in (0, 2, 1, 2, 4):
            await client.post(seconds[number])
        stream = await client.stream("anna", lambda stream: stream["samples"] >= 200)
        times, _ = client.daemon.streams["anna"].ring.latest(1000)
    assert (stream["samples"], stream["dropped"], np.diff(times).min() > 0) == (200, 0, True)


@pytest.mark.parametrize(
    ("recording", "warning"),
    [
        (replace(WAVE, values=WAVE.values / 9.81), "acc looks as if it is in g"),
        (replace(WAVE, values=WAVE.values - [0, 0, 9.81, 0, 0, 0]), "no gravity"),
        (replace(WAVE, values=WAVE.values * 0), "no gravity"),
        (replace(WAVE, values=WAVE.values * [1, 1, 1, 57, 57, 57]), "in deg/s"),
        (session(("wave", 13), rate_hz=5), "5 Hz is far below the 25 Hz of the model moves"),
    ],
)
async def test_a_stream_that_looks_wrong_is_flagged(model_file, recording, warning):
    async with running(model_file) as client:
        await client.post(recording)
        (found,) = (await client.get("streams/anna"))["warnings"]
    assert warning in found


@pytest.mark.parametrize(
    ("columns", "signs", "settings"),
    [
        ([0, 1, 2, 3, 4, 5], [-1, 1, 1, 1, -1, -1], {"mirror": True}),
        ([0, 1, 2, 3, 4, 5], [-1, -1, 1, -1, -1, 1], {"axes": "-x,-y,z"}),
        ([1, 0, 2, 4, 3, 5], [1, -1, 1, 1, -1, 1], {"axes": "-y,x,z"}),
    ],
)
async def test_one_unit_of_a_rig_on_the_other_wrist(
    model_file, quick_silence, columns, signs, settings
):
    channels = tuple(f"{unit}.{name}" for unit in ("leg", "arm") for name in WAVE.channels)
    values = np.hstack([session(("curl", 13)).values, WAVE.values[:, columns] * signs])
    rig = replace(WAVE, values=values, channels=channels)
    async with running(model_file) as client:
        await client.post(rig)
        assert "--unit to one of leg, arm" in (await client.get("streams/anna"))["warnings"][0]
        await client.http.patch("/v1/streams/anna", json={"unit": "arm", **settings})
        await client.post(rig.starting_at(13))
        quick_silence(client)
        assert finals(await client.events()) == ["wave"]


@pytest.mark.parametrize("settings", [{"axes": "y,z,x"}, {"axes": "y,x,z"}, {"mirror": True}])
def test_a_fitted_quaternion_still_turns_gravity_upwards(settings):
    turns = Rotation.random(20, 0)
    values = np.hstack([turns.inv().apply([0, 0, 1]), turns.as_quat(scalar_first=True)])
    mapping = ChannelMapping(CHANNELS["acc"] + CHANNELS["quat"], StreamSettings(**settings), None)
    acc, quat = np.split(mapping(values), [3], axis=1)
    assert not np.allclose(acc, values[:, :3])
    upwards = Rotation.from_quat(quat, scalar_first=True).apply(acc)
    np.testing.assert_allclose(upwards, [[0, 0, 1]] * 20, atol=1e-6)


def test_angles_come_on_demand_from_a_quaternion():
    def as_quaternions(recording):
        quat = Rotation.from_euler("xyz", recording.values[:, 3:] / 2).as_quat(scalar_first=True)
        return replace(recording, values=quat.astype(np.float32), channels=CHANNELS["quat"])

    worn = as_quaternions(WAVE)
    np.testing.assert_allclose(
        with_angles(worn.values, worn.channels)[0][:, 4:], WAVE.values[:, 3:] / 2, atol=1e-5
    )
    recordings = list(map(as_quaternions, training_recordings()))
    model = train(recordings, method="sax", channels=["roll", "pitch", "yaw"], reject=0)
    assert Recogniser(model).push(worn.times, worn.values, worn.channels)[-1].label == "wave"


def test_record_saves_each_stream_with_its_label(tmp_path):
    program("dbus-daemon")
    file = save(WAVE, tmp_path / "wave.csv")
    with started("simulate", "myo", file, "--speed", 3, stdout=PIPE) as simulator:
        url = simulator.stdout.readline().strip() + "&emg=true&stream=bo"
        harken(
            "record",
            "--source",
            url,
            "-o",
            "take.csv.gz",
            "--label",
            "=wave",
            "--seconds",
            2,
            "--angles",
        )
        simulator.terminate()
        simulator.wait()
    take, emg = read_recordings("take.csv.gz", "take-bo-emg.csv.gz")
    np.testing.assert_allclose(take.values[:, :6], WAVE.values[:100], atol=0.003)
    assert (take.labels[0].label, take.channels[-1], emg.channels[0]) == ("=wave", "yaw", "emg_1")
    assert "exists" in harken("record", "--source", url, "-o", "take.csv.gz", status=2).stderr
