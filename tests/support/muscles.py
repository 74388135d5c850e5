"""Made-up EMG: noise whose strength round the forearm depends on the pose."""

import zlib

import numpy as np

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan

POSES = ("fist", "point", "spread")
_NOISE = 2.0


def emg(pose, count, *, electrodes=8, seed=0):
    """Return samples of a pose of any name, in a Myo's counts. `rest` and None are a slack hand."""
    own = zlib.crc32(str(pose).encode())
    random = np.random.default_rng([seed, own])
    sizes = np.full(electrodes, _NOISE)
    if pose not in ("rest", None):
        sizes += 4 + 36 * np.random.default_rng(own).random(electrodes) ** 2
    sizes *= random.uniform(0.95, 1.05, electrodes)
    return (sizes * random.normal(size=(count, electrodes))).round().astype(np.float32)


def holds(*poses, hold_s=5.0, rest_s=3.0, late_s=0.0, rest_label=None, rate_hz=200, **options):
    """Return a recording of each pose in turn amid rest. The hand is `late_s` behind the labels.

    `options` are those of `emg`.
    """
    parts = [(None, rest_s)]
    for pose in poses:
        parts += [(pose, hold_s), (None, rest_s)]
    seed, labels, at_s = options.pop("seed", 0), [], 0.0
    values = [emg(None, round(late_s * rate_hz), seed=seed, **options)]
    for number, (pose, seconds) in enumerate(parts):
        values.append(emg(pose, round(seconds * rate_hz), seed=100 * seed + number, **options))
        if seconds and (label := pose or rest_label):
            labels.append(LabelSpan(at_s, at_s + seconds, label))
        at_s += seconds
    values = np.concatenate(values)[: round(at_s * rate_hz)]
    return Recording(
        name="-".join(poses),
        times=np.arange(len(values)) / rate_hz,
        values=values,
        channels=tuple(f"emg_{n + 1}" for n in range(values.shape[1])),
        labels=tuple(labels),
    )
