"""How well a stream's units are told: `python -m benchmarks.units FOLDER`.

FOLDER holds a folder for each data set. Stretches of each recording are judged as they are, and
as a board would send them in other units.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from harken.streams.suggestion import suggest
from harken_drivers import read_recordings
from harken_drivers.block import Values, rate_hz_of
from harken_drivers.plausibility import examine
from harken_drivers.sensors import CHANNELS, DEGREE, G

_SIX = CHANNELS["acc"] + CHANNELS["gyro"]
_LENGTHS = (128, 1024)
"""Of a stream that has just begun, and of one that has gone on."""
_MOST_STRETCHES = 6
_COUNTS = {"16384": 131, "8192": 65.5, "4096": 32.8, "2048": 16.4}


def stretches(folder: Path) -> Iterator[tuple[Values, Values, float]]:
    """Yield stretches of every unit's samples, the same without gravity, and their rate."""
    for recording in read_recordings(*sorted(folder.glob("*.csv.gz"))):
        rate_hz, channels = rate_hz_of(recording.times) or 50, recording.channels
        for prefix in (c.removesuffix("acc_x") for c in channels if c.endswith("acc_x")):
            columns = [channels.index(prefix + c) for c in _SIX if prefix + c in channels]
            values = recording.values[:, columns if len(columns) == 6 else columns[:3]]
            values = values[np.isfinite(values).all(axis=1)]
            if len(values) < _LENGTHS[0]:
                continue
            linear, slow = values.copy(), butter(2, 0.3, fs=rate_hz, output="sos")
            linear[:, :3] -= sosfiltfilt(slow, values[:, :3], axis=0)
            for length in _LENGTHS:
                starts = range(0, len(values) - length + 1, length)
                for start in starts[:: len(starts) // _MOST_STRETCHES + 1]:
                    yield values[start : start + length], linear[start : start + length], rate_hz


def judge(values: Values, linear: Values, rate_hz: float) -> Iterator[tuple[str, str]]:
    """Yield each way of sending some samples, and what comes of it."""
    width = values.shape[1]

    def offered(sent: Values) -> tuple[dict[str, str], list[str]]:
        warnings, suggestion = suggest("board", examine(sent, _SIX[:width], rate_hz=rate_hz))
        return suggestion.settings if suggestion else {}, warnings

    def verdict(found: str | None, wanted: str) -> str:
        return "nothing" if found is None else "right" if found == wanted else "WRONG"

    settings, warnings = offered(values)
    yield "right data", "OFFER" if settings else "warning" if warnings else "quiet"
    yield "no gravity", "OFFER" if offered(linear)[0] else "no offer"
    settings, _ = offered(values / np.repeat([G, DEGREE], 3)[:width])
    yield "g", verdict(settings.get("acc_unit"), "g")
    if width == 6:
        yield "deg/s", verdict(settings.get("gyro_unit"), "deg/s")
    for unit, gyro_counts in _COUNTS.items():
        sizes = np.repeat([G / int(unit), DEGREE / gyro_counts], 3)[:width]
        settings, _ = offered(np.clip(np.rint(values / sizes), -32768, 32767))
        yield unit, verdict(settings.get("acc_unit"), unit)
        if width == 6:
            yield "gyro counts", verdict(settings.get("gyro_unit"), "131")


def main() -> None:
    """Print the outcomes, and the data sets of those in capitals."""
    outcomes = defaultdict[tuple[int, str], Counter[str]](Counter)
    faults = Counter[str]()
    for folder in sorted(filter(Path.is_dir, Path(sys.argv[1]).iterdir())):
        for values, linear, rate_hz in stretches(folder):
            for sent, outcome in judge(values, linear, rate_hz):
                outcomes[len(values), sent][outcome] += 1
                if outcome.isupper() or outcome == "warning":
                    faults[f"{folder.name}, {len(values)}, {sent}: {outcome}"] += 1
    for (length, sent), counts in sorted(outcomes.items()):
        print(f"{length} samples, {sent}: {dict(counts)} of {counts.total()}")
    print(*(f"{fault} x{count}" for fault, count in faults.items()), sep="\n")


if __name__ == "__main__":
    main()
