"""The epochs of the samples that a daemon has kept, read a few hours at a time."""

import asyncio
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harken.recordings.spans import KeptSpan
from harken_drivers import Block
from harken_models.interface import Epochs, Spans, epochs_of, join_epochs, runs_of, union

_AXES = ("acc_x", "acc_y", "acc_z")
_PIECE_S = 3 * 3600
_GAP_S = 1.0


@dataclass
class Measured:
    """What the samples of a stretch of time give."""

    epochs: Epochs = field(default_factory=Epochs)
    recorded: Spans = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def measure(
    streams: Sequence[KeptSpan], loop: asyncio.AbstractEventLoop, *, calibrates: bool
) -> Measured:
    """Measure a wearer's streams. Call this in a thread: it has the `loop` read the samples.

    The stream with the most acceleration speaks for them, and the others only fill its gaps.
    Epochs of a wrist and of a pocket in turn would look like endless movement.
    """
    found, parts = Measured(), []
    for span in streams:
        source = _InOrder(span, loop)
        parts.append((span.stream, epochs_of(source, calibrated=calibrates)))
        found.recorded = union([*found.recorded, *source.recorded], _GAP_S)
    for stream, epochs in sorted(parts, key=lambda part: len(part[1]), reverse=True):
        more = epochs.select(~np.isin(epochs.start_s, found.epochs.start_s))
        if len(more) or (found.recorded and not len(found.epochs)):
            found.notes += [f"{stream}: {note}" for note in epochs.notes]
        if len(more) and calibrates and not epochs.calibration.applied:
            reason = epochs.calibration.reason
            found.notes.append(f"{stream}: on some days it is not calibrated, as {reason}")
        found.epochs = join_epochs([found.epochs, more])
    return found


class _InOrder:
    """A stream's acceleration in rising time, though it may have come late, or twice."""

    def __init__(self, span: KeptSpan, loop: asyncio.AbstractEventLoop) -> None:
        self._span, self._loop = span, loop
        self.recorded: Spans = []

    def blocks(self, block_s: float) -> Iterator[Block]:  # noqa: ARG002 - any length will do
        """Yield it up to the span's end, which is left out."""
        span = self._span
        for since_s in np.arange(span.since_s, span.until_s, _PIECE_S).tolist():
            until_s = math.nextafter(min(since_s + _PIECE_S, span.until_s), -math.inf)
            reading = _acceleration_in(replace(span, since_s=since_s, until_s=until_s))
            if blocks := asyncio.run_coroutine_threadsafe(reading, self._loop).result():
                every = np.concatenate([block.times for block in blocks])
                times, rows = np.unique(every, return_index=True)
                self.recorded += runs_of(times, np.diff(times) <= _GAP_S, 0)
                values = np.concatenate([block.values for block in blocks])[rows]
                yield Block(span.stream, times, values, _AXES)


async def _acceleration_in(span: KeptSpan) -> list[Block]:
    found = []
    async for _, block in span.blocks():
        if set(_AXES) <= set(block.channels):
            values = block.values[:, [block.channels.index(axis) for axis in _AXES]]
            found.append(Block(block.stream, block.times, values, _AXES))
    return found
