"""Measures the memory that `harken report` takes for made-up weeks at 100 Hz.

python -m benchmarks.report [FORMAT:DAYS[:FILES] ...]
"""

import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import psutil

from harken_drivers import Block
from tools import loggers, weeks

_WRITERS: dict[str, Callable[..., Path]] = {
    "cwa": loggers.write_cwa,
    "gt3x": loggers.write_gt3x,
    "bin": loggers.write_bin,
}
_CASES = ["cwa:7", "cwa:14", "gt3x:7", "bin:7", "cwa:7:2"]


def cost_of(*arguments: object) -> str:
    """Run a command, and return the peak of all its processes' memory, and their processor time."""
    command = [sys.executable, "-m", "harken", *map(str, arguments)]
    before_s, peak_bytes = _children_s(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        for turn in itertools.takewhile(lambda _: process.poll() is None, itertools.count()):
            with contextlib.suppress(psutil.Error):
                if turn % 10 == 0:  # finding them costs far more than measuring them
                    family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(map(_own_bytes, family)))
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return f"{peak_bytes / 1e6:.0f} MB, {_children_s() - before_s:.0f} s"


def _own_bytes(process: psutil.Process) -> int:
    """Count once the pages that forks share, where the system tells of them."""
    return int(process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss)


def _children_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _days(count: int) -> Iterator[Block]:
    """Yield a made-up day again and again, which is far quicker than making up each."""
    day = list(weeks.week(1, 100).blocks())
    for number in range(count):
        yield from (replace(block, times=block.times + 86_400 * number) for block in day)


def measure(suffix: str, days: str, files: str = "1") -> str:
    """Return the cost of a first and a second report of some wearers' files."""
    with tempfile.TemporaryDirectory() as folder:
        first = _WRITERS[suffix](Path(folder, f"0.{suffix}"), _days(int(days)))
        for number in range(1, int(files)):
            shutil.copy(first, first.with_stem(str(number)))
        costs = [cost_of("report", folder, "-o", Path(folder, "out")) for _ in range(2)]
    return f"{files} .{suffix} of {days} days: {costs[0]}; from the cache: {costs[1]}"


if __name__ == "__main__":
    for case in sys.argv[1:] or _CASES:
        print(measure(*case.split(":")), flush=True)
