"""A take and `harken record` wait for a sender by its own rhythm. No real time passes."""

import asyncio
import contextlib
from pathlib import Path
from types import SimpleNamespace

import pytest

from harken.cli import recorder
from harken.streams.tap import Tap
from harken.system.tasks import in_background
from harken.teaching import collecting
from harken_drivers import read_recordings
from tests.support.movements import session


class HurriedLoop(asyncio.SelectorEventLoop):
    """Its clock jumps to the next timer instead of waiting for it."""

    def __init__(self):
        super().__init__()
        self._now_s, select = 0.0, self._selector.select

        def jump(seconds):
            self._now_s += seconds or 0
            return select(0)

        self._selector.select = jump

    def time(self):
        return self._now_s


@pytest.fixture
def loop(monkeypatch):
    with contextlib.closing(HurriedLoop()) as loop:
        monkeypatch.setattr(collecting, "time", SimpleNamespace(monotonic=loop.time))
        yield loop


async def sent(seconds, batch_s, message_s, late_s=0):
    """Yield each batch once it is full, as messages. Those after the first are late."""
    blocks = list(session(("curl", seconds)).blocks(message_s))
    for first in range(0, len(blocks), size := round(batch_s / message_s)):
        await asyncio.sleep(batch_s + (late_s if first else 0))
        for block in blocks[first : first + size]:
            yield block
            await asyncio.sleep(0.001)


async def seconds_taken(blocks, seconds):
    async def fill():
        async with contextlib.aclosing(blocks):
            async for block in blocks:
                tap.offer(block)

    tap = Tap()
    async with in_background(fill()):
        return sum(map(len, await collecting.collect(tap, seconds, lambda _: None))) / 50


@pytest.mark.parametrize(("batch_s", "message_s"), [(1, 1), (10, 10), (30, 30), (30, 1), (60, 60)])
def test_a_take_is_whole_however_long_the_batches(loop, batch_s, message_s):
    taking = seconds_taken(sent(120, batch_s, message_s, late_s=0.2 * batch_s), 100)
    assert round(loop.run_until_complete(taking)) == 100


@pytest.mark.parametrize(
    ("sent_s", "batch_s", "ended_s"), [(20, 1, 20 + 12), (60, 30, 60 + 45), (0, 1, 90)]
)
def test_a_take_ends_once_its_sender_is_overdue(loop, sent_s, batch_s, ended_s):
    blocks = sent(sent_s, batch_s, batch_s) if sent_s else sent(1, 1000, 1)
    assert loop.run_until_complete(seconds_taken(blocks, 100)) == sent_s
    assert loop.time() == pytest.approx(ended_s, abs=0.5)


@pytest.mark.parametrize(("batch_s", "seconds"), [(30, 5), (60, 5), (30, 31)])
def test_record_waits_for_long_batches(loop, monkeypatch, batch_s, seconds):
    monkeypatch.setattr(recorder, "stay_connected", lambda _: sent(60, batch_s, batch_s, late_s=9))
    with recorder.Recorder(Path("a.csv"), {}, seconds=seconds, angles=False, say=print) as saving:
        loop.run_until_complete(saving.record(None))
    assert len(read_recordings("a.csv")[0].times) == 50 * seconds
