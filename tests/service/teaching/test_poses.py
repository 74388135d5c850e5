"""Poses through the API and the command, on posted EMG."""

import asyncio
import io
import json
import socket
import time
import zipfile
from dataclasses import replace
from importlib import resources

import numpy as np
import pytest

from harken.bouts.settling import settle
from harken_models import save_model, train
from harken_models.interface import BAND_MOVED
from tests.support.announcements import activity
from tests.support.daemon import finals, running, subscribed
from tests.support.movements import session
from tests.support.muscles import POSES, holds
from tests.support.outputs import receiving
from tests.support.programs import free_port, harken, until


@pytest.fixture(autouse=True)
def _never_silent(monkeypatch):
    monkeypatch.setattr("harken.streams.stream.SILENT_S", 3600)


class Arm:
    """Posts each recording right after the last."""

    def __init__(self, client):
        self.client, self.now_s, self.turn = client, time.time() - 600, 0

    async def make(self, *poses, **options):
        made = holds(*poses, seed=len(poses), **options)
        values = np.roll(made.values, self.turn, axis=1)
        made = replace(made, name="band-emg", times=made.times + self.now_s, values=values)
        self.now_s = made.end_s
        await self.client.play(made)

    async def named(self):
        after = (await self.client.get("status"))["history"]["last_id"]
        await self.make(*POSES, hold_s=2, rest_s=1)
        await self.client.do("POST", "streams/band-emg/end")
        events = await self.client.events(after=after, model="poses")
        return finals(events)

    async def teach(self, *arguments):
        """Run the command, and follow its cues."""
        url = f"http://{self.client.address}"
        command = asyncio.create_task(asyncio.to_thread(harken, "teach", "--url", url, *arguments))
        jobs = self.client.daemon.jobs
        await until(lambda: command.done() or any(j.state == "recording" for j in jobs.find()))
        await self.make(*POSES)
        return await command


@pytest.fixture(scope="module")
def poses_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("poses") / "poses.harken"
    save_model(train([holds(*POSES)]), path)
    return path


async def test_the_command_teaches_poses_and_mends_a_band_that_was_turned(model_file):
    async with running(model_file) as client:
        await client.do("PATCH", "streams/band", {"wearer": "anna"})
        await client.play(session(("rest", 1), name="band"))
        arm = Arm(client)
        await arm.make()
        assert "poses knows 3 labels for anna" in (await arm.teach(*POSES)).stdout
        await client.stream("band-emg", lambda stream: stream["models"] == ["poses"])
        assert await arm.named() == list(POSES)
        for stream in (await client.get("streams"))["streams"]:
            assert [text for text in stream["warnings"] if "model" in text] == []
        first, last = (time.strftime("%F", time.localtime(arm.now_s + s)) for s in (-600, 0))
        day = await client.get("summary", wearer="anna", date=first, until=last)
        assert {total["label"] for total in day["totals"]} >= set(POSES)
        assert not {bout["label"] for bout in day["bouts"]} & set(POSES)

        arm.turn = 2
        await arm.make(*POSES * 2)
        await client.stream("band-emg", lambda s: "put on differently" in " ".join(s["warnings"]))
        status = await asyncio.to_thread(harken, "status", "--port", client.port)
        assert "harken teach --again --stream=band-emg" in status.stdout
        await arm.teach("--again", "--stream", "anna")
        takes = (await client.get("takes"))["takes"]
        assert [take["enabled"] for take in takes] == [False] * 3 + [True] * 3
        assert await arm.named() == list(POSES)
        assert "differently" not in " ".join((await client.stream("band-emg"))["warnings"])

        archive = await client.http.get("/v1/archive", params={"wearer": "anna"})
        names = " ".join(zipfile.ZipFile(io.BytesIO(archive.content)).namelist())
        assert all(take["id"] in names for take in takes)
        await client.do("DELETE", "wearers/anna")
        assert (await client.get("takes"))["takes"] == []
        assert [model["name"] for model in (await client.get("models"))["models"]] == ["moves"]
        assert (await client.get("streams"))["streams"] == []


@pytest.mark.parametrize(("options", "is_pose"), [((), True), (("--stream", "band"), False)])
async def test_one_new_name_is_a_pose_unless_the_motions_stream_is_named(options, is_pose):
    async with running() as client:
        await client.play(session(("rest", 1), name="band"))
        await Arm(client).make()
        teach = ("teach", "flick", "--port", client.port, "--countdown", 0, *options)
        command = asyncio.create_task(asyncio.to_thread(harken, *teach, status=1))
        (job,) = await until(lambda: list(client.daemon.jobs.find()))
        await client.do("POST", f"jobs/{job.id}/cancel")
        assert ("teaches a pose" in (await command).stderr) == is_pose


def test_the_dashboard_knows_a_moved_band_by_the_models_own_words():
    script = resources.files("harken") / "dashboard/parts/wearer.js"
    assert f"/{BAND_MOVED}/" in script.read_text("utf-8")


@pytest.mark.usefixtures("either_backend")
async def test_poses_are_named_on_either_backend_and_are_no_part_of_a_days_row(poses_file):
    async def all_are_named():
        return finals(await client.events(model="poses")) == list(POSES)

    async with running(poses_file) as client:
        arm = Arm(client)
        await arm.make(*POSES, hold_s=2, rest_s=1)
        await client.do("POST", "streams/band-emg/end")
        await until(all_are_named)
        first, last = (time.strftime("%F", time.localtime(arm.now_s + s)) for s in (-600, 0))
        rows = (await client.get("days", wearer="band", date=first, until=last))["days"]
    assert {key for row in rows for key, value in row.items() if value} == {"wearer", "date"}


async def test_emg_changes_hands_with_its_armband():
    async with running() as client:
        await Arm(client).make()
        assert (await client.stream("band-emg"))["wearer"] == "band"
        await client.do("PATCH", "streams/band", {"wearer": "bo"})
        await client.stream("band-emg", lambda stream: stream["wearer"] == "bo")


async def test_a_round_that_cannot_begin_says_why():
    async with running(require_auth=True) as client:

        async def refusal(headers=None, **order):
            answer = await client.http.post("/v1/takes/poses", json=order, headers=headers)
            assert answer.is_client_error
            return answer.json()["detail"]

        await client.play(session(("rest", 1)))
        await Arm(client).make()
        assert "add emg=true" in await refusal(stream="anna", labels=["fist"])
        assert "no poses yet" in await refusal(stream="band")
        token = (await client.token("manage", wearer="anna"))["token"]
        annas = {"authorization": f"Bearer {token}"}
        assert "band is not sending" in await refusal(annas, stream="band", labels=["fist"])


async def test_a_pose_reaches_the_outputs_as_it_begins_and_as_it_is_let_go(poses_file, mosquitto):
    port, loop = free_port(), asyncio.get_running_loop()
    with socket.socket(type=socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0))
        osc.setblocking(False)
        outputs = [mosquitto.url, f"http://127.0.0.1:{port}#label=fist"]
        outputs.append(f"osc://127.0.0.1:{osc.getsockname()[1]}?type=activity")
        async with (
            receiving(port) as receiver,
            subscribed(mosquitto.port) as heard,
            running(poses_file, output=outputs, home_assistant=True) as client,
            client.follow("type=activity") as events,
        ):
            await until(lambda: any(message.payload == b"online" for message in heard))
            hold = replace(holds("fist", hold_s=2, rest_s=1), name="band-emg")
            # No later sample comes to push the event out.
            for rows, is_final in ((slice(0, 300), False), (slice(300, 700), True)):
                part = replace(hold, times=hold.times[rows], values=hold.values[rows])
                await client.post(part, block_s=0.05)
                while (event := json.loads(await events.recv()))["final"] != is_final:
                    pass
                assert (event["label"], event["traits"]) == ("fist", ["pose"])
            assert (await client.stream("band-emg"))["state"] == "live"

            def on(topic):
                return [each.payload.decode() for each in heard if each.topic.matches(topic)]

            await until(lambda: on("harken/labels/band-emg/fist") == ["start", "end"])
            await until(lambda: any("fist" in state for state in on("harken/state/band-emg/#")))
            await until(lambda: finals(receiver.events))
            assert b"fist" in await loop.sock_recv(osc, 1000)


def test_a_pose_does_not_break_up_a_bout():
    walk = activity("walking", 0, 60, 2, traits=["gait"])
    fist = activity("fist", 10, 30, stream="watch-emg", model="poses", traits=["pose"])
    assert settle("anna", [*walk, *fist]) == settle("anna", walk) != []
