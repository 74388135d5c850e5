"""Collects the samples of a take from a live stream."""

import time
from collections.abc import Callable

import numpy as np

from harken.streams.tap import Tap
from harken.teaching.takes import steps_s
from harken_drivers import Block, Recording

PATIENCE_S = 12.0
"""A recording ends early after this long without progress. Some watches send every 10 s."""
_NEAR_ENOUGH_S = 0.06


async def collect(tap: Tap, seconds: float, report: Callable[[float], None]) -> list[Block]:
    """Return so many seconds of samples; fewer if they stop, or their channels change."""
    blocks: list[Block] = []
    collected_s, give_up_s = 0.0, time.monotonic() + PATIENCE_S
    while collected_s < seconds - _NEAR_ENOUGH_S and (left_s := give_up_s - time.monotonic()) > 0:
        for block in await tap.read(left_s):
            if blocks and block.channels != blocks[0].channels:
                return blocks
            steps = steps_s(np.append(blocks[-1].times[-1] if blocks else np.inf, block.times))
            reached_s = collected_s + np.cumsum(steps)
            if end := int(reached_s.searchsorted(seconds + 1e-6)):
                blocks.append(block.part(0, end))
            if reached_s[-1] > collected_s:
                collected_s, give_up_s = float(reached_s[-1]), time.monotonic() + PATIENCE_S
        report(min(collected_s / seconds, 1))
    return blocks


def joined(blocks: list[Block]) -> Recording:
    """Return blocks as one recording, without the samples whose time went back."""
    times = np.concatenate([block.times for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    rising = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
    return Recording(
        name="take", times=times[rising], values=values[rising], channels=blocks[0].channels
    )
