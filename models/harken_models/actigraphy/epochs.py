"""Epochs: what is kept of every five seconds of acceleration."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.actigraphy.calibration import Calibration
from harken_models.signal.arrays import Doubles, Floats, Integers, Times, no_doubles, no_samples

EPOCH_S = 5
QUARTER_S = 900
_POOLED_AT_ONCE = 2**13

Flags = NDArray[np.bool_]


def _no_axes() -> Floats:
    return no_samples(3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Epochs:
    """The epochs that have samples, in order. Each starts at a multiple of five seconds."""

    start_s: Times = field(default_factory=no_doubles)
    recorded_s: Floats = field(default_factory=no_doubles)
    """Five seconds, less any gaps. Totals and means are weighted by this."""
    enmo_mg: Floats = field(default_factory=no_doubles)
    angle_deg: Floats = field(default_factory=no_doubles)
    """Of the z axis above the horizontal."""
    mean_g: Floats = field(default_factory=_no_axes)
    sd_g: Floats = field(default_factory=_no_axes)
    lowest_g: Floats = field(default_factory=_no_axes)
    highest_g: Floats = field(default_factory=_no_axes)
    calibration: Calibration = field(default_factory=Calibration)
    """That of one recording. Joined epochs have none of their own."""
    notes: tuple[str, ...] = ()
    """What was left out, or why there are no epochs."""

    def __len__(self) -> int:
        return len(self.start_s)

    def select(self, rows: Flags | Integers | slice) -> Self:
        """Return some of the epochs."""
        columns = {name: getattr(self, name)[rows] for name in _COLUMNS}
        return type(self)(**columns, calibration=self.calibration, notes=self.notes)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return it all as arrays of numbers, which `np.savez` stores with no pickle."""
        about = np.frombuffer(msgspec.json.encode([self.calibration, self.notes]), np.uint8)
        return {name: getattr(self, name) for name in _COLUMNS} | {"about": about}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Undo `to_arrays`. Arrays by other names are ignored."""
        about = arrays["about"].tobytes()
        calibration, notes = msgspec.json.decode(about, type=tuple[Calibration, tuple[str, ...]])
        columns = {name: arrays[name] for name in _COLUMNS}
        return cls(**columns, calibration=calibration, notes=notes)


_COLUMNS = [each.name for each in fields(Epochs) if each.name not in ("calibration", "notes")]


def join_epochs(parts: Iterable[Epochs]) -> Epochs:
    """Join one wearer's epochs. Where they overlap the fuller epoch counts, or else the first."""
    filled = [part for part in parts if len(part)]
    if not filled:
        return Epochs()
    # Weeks of epochs are large, so they are copied no more often than they must be.
    every = replace(filled[0], calibration=Calibration(), notes=())
    if len(filled) > 1:
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in filled]) for name in _COLUMNS
        }
        every = Epochs(**columns)
    if np.all(every.start_s[1:] > every.start_s[:-1]):
        return every
    order = np.lexsort((-every.recorded_s, every.start_s))
    return every.select(order[firsts_of(every.start_s[order])])


def firsts_of(keys: NDArray[Any]) -> Integers:
    """Return where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))


class Windows(NamedTuple):
    """Epochs pooled into longer windows."""

    start_s: Times
    recorded_s: Doubles
    mean_g: Doubles
    sd_g: Doubles
    range_g: Floats


def pooled(epochs: Epochs, every_s: float, length_s: float) -> Windows:
    """Pool the epochs into windows that start at those multiples of `every_s` that have any."""
    starts_s = np.unique(epochs.start_s // every_s) * every_s
    shares = np.array_split(starts_s, min(len(epochs) // _POOLED_AT_ONCE + 1, len(starts_s)))
    parts = [_windows(epochs, some_s, length_s) for some_s in shares]
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


def _windows(every: Epochs, starts_s: Times, length_s: float) -> Windows:
    rows = np.searchsorted(every.start_s, [starts_s[0], starts_s[-1] + length_s])
    epochs = every.select(slice(*rows))
    edges_s = np.column_stack([starts_s, starts_s + length_s]).ravel()
    bounds = np.searchsorted(epochs.start_s, edges_s)

    def reduced(how: np.ufunc, values: Floats) -> Any:
        # One more row lets a window end with the last epoch. Every other result is of no window.
        return how.reduceat(np.concatenate([values, values[-1:]]), bounds)[::2]

    weights = epochs.recorded_s.astype(np.float64)[:, np.newaxis]
    means = epochs.mean_g.astype(np.float64)
    recorded_s = reduced(np.add, weights)
    mean_g = reduced(np.add, weights * means) / recorded_s
    square_g = reduced(np.add, weights * (means**2 + epochs.sd_g**2)) / recorded_s
    sd_g = np.sqrt(np.maximum(square_g - mean_g**2, 0))
    range_g = reduced(np.maximum, epochs.highest_g) - reduced(np.minimum, epochs.lowest_g)
    return Windows(starts_s, recorded_s[:, 0], mean_g, sd_g, range_g)
