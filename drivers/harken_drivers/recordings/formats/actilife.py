"""What ActiLife's raw CSV has in common with the `.gt3x` that it was made of.

In idle sleep a still ActiGraph records nothing, and ActiLife fills those seconds with the last
sample or with 0, 0, 0.
"""

import re

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Values, rate_hz_of
from harken_drivers.recordings import spill
from harken_drivers.recordings.preamble import stated_in
from harken_drivers.recordings.recording import LoggerFacts, Recording
from harken_drivers.sensors import CHANNELS

FORMAT = "ActiGraph"

_DEVICE = re.compile(r"(?i)created by (actigraph(?: (?!actilife|date)[\w+-]+)?)")
_SERIAL = re.compile(r"(?i)serial number: *(\w+)")


def fill_idle_sleep(rows: Recording, preamble: str, notes: set[str]) -> LoggerFacts | None:
    """Put the last sample in place of each row of zeros, and return what is known of the logger."""
    rate_hz = stated_in(preamble).rate_hz or rate_hz_of(rows.times[: spill.ROWS_AT_ONCE])
    if rows.channels[:3] != CHANNELS["acc"] or not rate_hz:
        return None
    times = rows.times
    firsts, ends = _idle_rows(rows.values[:, :3], max(round(rate_hz), 1))
    filled = tuple(
        zip(times[firsts].tolist(), (times[ends - 1] + 1 / rate_hz).tolist(), strict=True)
    )
    if filled:
        seconds = np.sum(ends - firsts) / rate_hz
        notes.add(f"its idle sleep is filled with the sample before it: {seconds:.0f} s")
    device, serial = _DEVICE.search(preamble), _SERIAL.search(preamble)
    return LoggerFacts(
        device=device[1] if device else FORMAT,
        serial=serial[1] if serial else "",
        set_rate_hz=rate_hz,
        filled=filled,
    )


def _idle_rows(acc: Values, per_second: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Fill the zeros, and return the first row and the end of each idle sleep."""
    awake = (acc[rows][acc[rows].any(axis=1)] for rows in spill.slices(len(acc)))
    last = next((some[0] for some in awake if len(some)), acc[0])
    edges, was_idle = list[int](), False
    step = per_second * (spill.ROWS_AT_ONCE // per_second)
    for first in range(0, len(acc), step):
        some = np.vstack([last, acc[first : first + step]])
        is_zero = np.asarray(~some.any(axis=1))
        some = some[np.maximum.accumulate(np.where(is_zero, 0, np.arange(len(some))))]
        acc[first : first + step], last = some[1:], some[-1]
        # The device sleeps by whole seconds. A sample that is measured often repeats for less.
        repeats = (some[1:] == some[:-1]).all(axis=1)
        seconds = np.pad(repeats, (0, -len(repeats) % per_second)).reshape(-1, per_second)
        is_idle = is_zero[1:] | seconds.all(axis=1).repeat(per_second)[: len(repeats)]
        edges += (np.flatnonzero(np.diff(is_idle, prepend=was_idle)) + first).tolist()
        was_idle = bool(is_idle[-1])
        spill.release()
    bounds = np.array([*edges, len(acc)] if was_idle else edges, np.int64)
    return bounds[::2], bounds[1::2]
