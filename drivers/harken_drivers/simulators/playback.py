"""Plays a recording at a simulated device's own rate."""

import asyncio
import time
from collections.abc import AsyncGenerator, Sequence

import numpy as np

from harken_drivers.block import Values
from harken_drivers.errors import InputError
from harken_drivers.recordings.recording import Recording
from harken_drivers.sensors import Readings, values_at

_TICK_S = 0.02


class Playback:
    """A recording that is played once or in a loop. It goes on from where it was last stopped."""

    def __init__(self, recording: Recording, *, speed: float = 1.0, loop: bool = False) -> None:
        self.recording, self._speed, self._loop = recording, speed, loop
        self.played_s = 0.0
        self.finished = asyncio.Event()

    @property
    def units(self) -> list[str]:
        """The prefix of each unit that has an accelerometer: `torso.`, or empty if not on a rig."""
        channels = self.recording.channels
        if found := [c.removesuffix("acc_x") for c in channels if c.rpartition(".")[2] == "acc_x"]:
            return found
        raise InputError(f"{self.recording.name} has no acc_x, so no device could have recorded it")

    async def play(
        self, channels: Sequence[str], rate_hz: float
    ) -> AsyncGenerator[tuple[int, Values], None]:
        """Yield each sample when it is due, with its number. A gap is passed over in silence.

        A channel that the recording lacks is 0, but for `quat_w`, which is 1.
        """
        samples = self.resampled(channels, rate_hz)
        present = np.asarray(np.isfinite(samples).any(axis=1))
        samples = np.nan_to_num(samples)
        first = number = round(self.played_s * rate_hz)
        began_s = time.monotonic()
        while self._loop or number < len(samples):
            early_s = began_s + (number - first) / rate_hz / self._speed - time.monotonic()
            if early_s > 0 or number % 16 == 0:
                await asyncio.sleep(max(early_s, _TICK_S) if early_s > 0 else 0)
            place, number = number % len(samples), number + 1
            self.played_s = number / rate_hz
            if present[place]:
                yield number - 1, samples[place]
        self.finished.set()

    def resampled(self, channels: Sequence[str], rate_hz: float) -> Values:
        """Return all of some channels at a rate. A gap is NaN."""
        recording = self.recording
        own_times = recording.times - recording.times[0]
        times = np.arange(int(recording.duration_s * rate_hz + 1e-3) + 1) / rate_hz
        columns = []
        for channel in channels:
            if channel in recording.channels:
                own = recording.values[:, [recording.channels.index(channel)]].astype(np.float64)
                real = np.isfinite(own[:, 0])
                columns.append(values_at(times, Readings(own_times[real], own[real])))
            else:
                made_up = np.full((len(own_times), 1), float(channel.endswith("quat_w")))
                columns.append(values_at(times, Readings(own_times, made_up)))
        return np.hstack(columns).astype(np.float32)
