"""Maps a stream's channels to its models': picks a unit of a rig, and turns or mirrors its axes."""

import re
from collections.abc import Sequence

import numpy as np

from harken.streams.settings import StreamSettings
from harken_drivers.block import Values
from harken_drivers.sensors import ACCELERATIONS, CHANNELS, Numbers, quaternions_of

_MIRROR = np.diag([-1.0, 1, 1])


class ChannelMapping:
    """Turns samples as they are in the ring into samples as the models see them."""

    def __init__(
        self, channels: Sequence[str], settings: StreamSettings, assumed_sign: str | None
    ) -> None:
        self.units = list(dict.fromkeys(c.rpartition(".")[0] for c in channels if "." in c))
        unit = settings.unit or (self.units[0] if len(self.units) == 1 else None)
        # The unit's channels get a second, plain name, so that a model of the whole rig still runs.
        plain = {c.removeprefix(f"{unit}."): c for c in channels if c.startswith(f"{unit}.")}
        sources = {channel: channel for channel in channels} | plain
        self.channels = tuple(sources)
        self._columns = [channels.index(source) for source in sources.values()]

        negate = bool(settings.sign and assumed_sign and settings.sign != assumed_sign)
        matrices = _matrices(settings, negate=negate)
        self._turns = [
            ([self.channels.index(name) for name in names], matrix.T.astype(np.float32))
            for prefix in ("", *(f"{name}." for name in self.units))
            for sensor, matrix in matrices.items()
            if set(names := [prefix + c for c in CHANNELS[sensor]]) <= set(self.channels)
            and not np.array_equal(matrix, np.eye(len(matrix)))
        ]
        turns = [(columns, matrix.tolist()) for columns, matrix in self._turns]
        self.key = (self.channels, self._columns, turns, settings.units)
        """Equal for two mappings that show the models the same."""

        self._changes = bool(self._turns) or self._columns != list(range(len(channels)))

    def __call__(self, values: Values) -> Values:
        """Return the samples of `channels`."""
        if not self._changes:
            return values
        values = values[:, self._columns]
        for columns, matrix in self._turns:
            values[:, columns] = values[:, columns] @ matrix
        return values


def _matrices(settings: StreamSettings, *, negate: bool) -> dict[str, Numbers]:
    """Return what to multiply each sensor's vectors by."""
    axes = np.zeros((3, 3))
    for row, (sign, axis) in enumerate(re.findall("(-?)([xyz])", settings.axes or "xyz")):
        axes[row, "xyz".index(axis)] = -1 if sign else 1
    axes = _MIRROR @ axes if settings.mirror else axes
    handedness = round(np.linalg.det(axes))
    matrices: dict[str, Numbers] = {
        s: -axes if negate else axes for s in ACCELERATIONS if s in CHANNELS
    }
    # In a mirror a turn goes the other way round, and the world is mirrored along with the sensor.
    matrices |= {"mag": axes, "gyro": handedness * axes}
    w, x, y, z = quaternions_of((axes if handedness > 0 else axes @ _MIRROR).T[np.newaxis])[0]
    then_turn = np.array([[w, -x, -y, -z], [x, w, z, -y], [y, -z, w, x], [z, y, -x, w]])
    matrices["quat"] = then_turn * [1, 1, handedness, handedness]
    matrices["euler"] = np.diag([1.0, handedness, handedness])
    return matrices
