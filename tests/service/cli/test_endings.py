"""Programs and commands end, and end quietly."""

import asyncio
import subprocess
import sys
from pathlib import Path

import pytest

from harken.cli import recorder
from harken_drivers.errors import SourceError
from harken_drivers.sources import source_at
from tests.support.daemon import running
from tests.support.movements import session

FOLLOW_ONE = """
import asyncio, sys, harken

async def main():
    events = harken.connect(sys.argv[1], after=0)
    async for event in events:
        print(event.stream)
        break
    return events if sys.argv[2] == "kept" else None

asyncio.run(main())
"""


@pytest.mark.parametrize("generator", ["dropped", "kept"])
async def test_a_break_out_of_connect_prints_nothing(generator):
    async with running() as client:
        await client.play(session(("curl", 1)))
        command = [sys.executable, "-c", FOLLOW_ONE, client.address, generator]
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("anna\n", "")


async def test_a_recording_of_a_set_length_ends_though_no_sample_comes(mosquitto, monkeypatch):
    monkeypatch.setattr(recorder, "_FIRST_SAMPLE_S", 0.1)
    options = {"seconds": 0.1, "angles": False, "say": print}
    with (
        pytest.raises(SourceError, match="no samples came"),
        recorder.Recorder(Path("walk.csv"), {}, **options) as recording,
    ):
        await recording.record(source_at(mosquitto.url))
