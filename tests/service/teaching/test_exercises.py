"""An exercise that is taught to a running daemon."""

import asyncio

import pytest

from tests.support.daemon import running
from tests.support.movements import lifts, session
from tests.support.programs import harken, until


async def counted(client, count, start_s):
    await client.play(lifts(("raise", count), seed=count, rest_s=1).starting_at(start_s))
    await client.play(session(("rest", 1), start_s=start_s + 90))

    async def look():
        events = await client.events(since=start_s, type="activity", model="exercises")
        return [(event["label"], event["count"]) for event in events if event["final"]]

    return await until(look)


@pytest.mark.usefixtures("either_backend", "quick_silence")
async def test_one_set_teaches_it_beside_another_model_and_outlasts_a_restart():
    async with running("wrist") as client:
        await client.play(session(("rest", 1)))
        flags = ["--port", client.port, "--countdown", 0, "--seconds", 20]
        command = asyncio.create_task(asyncio.to_thread(harken, "teach", "raise", *flags))
        await until(lambda: any(job.state == "recording" for job in client.daemon.jobs.records))
        await client.play(lifts(("raise", 8)).starting_at(1))
        await client.play(session(("rest", 2), start_s=21))
        assert (
            "exercises knows 1 label for anna; the take is an exercise of 8 rep"
            in (await command).stdout
        )
        await client.runs_latest_models("anna")
        assert await counted(client, 6, 100) == [("raise", 6)]
    async with running("wrist") as client:
        assert await counted(client, 9, 300) == [("raise", 9)]
        assert sorted((await client.stream("anna"))["models"]) == ["exercises", "wrist"]
