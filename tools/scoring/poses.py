"""Scores a model of poses on the later holds of one sitting of `myo_poses`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from harken_drivers import Recording, read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import Activity, Model, Recogniser
from harken_models.signal.arrays import Labels

REST = "rest"
_SETTLED_S = 1.0
_FIRST_PUSH, _PUSH = 6, 20
"""Each push ends with the sample that completes a window, as if samples came one by one."""


def first_hold(recording: Recording) -> Recording:
    """Return a recording up to the end of its first hold; of rest alone, ten seconds."""
    end_s = next((end for _, end, label in recording.labels if label != REST), 10.0)
    rows = recording.times < end_s
    labels = tuple(
        LabelSpan(a, min(b, end_s), name) for a, b, name in recording.labels if a < end_s
    )
    return replace(
        recording, times=recording.times[rows], values=recording.values[rows], labels=labels
    )


def measure(model: Model, sitting: Sequence[Recording]) -> dict[str, float]:
    """Return the figures of a model on the later holds. An event counts from when it is given."""
    recogniser, said, delays_s, wrong, warned = Recogniser(model), [], [], 0, False
    for recording in sitting:
        from_s, begun = first_hold(recording).times[-1], [(0.0, "")]
        later = np.flatnonzero(recording.times >= from_s)
        for rows in np.split(later, range(_FIRST_PUSH, len(later), _PUSH)):
            begun += [
                (recording.times[rows][-1], "" if event.final else event.label)
                for event in recogniser.push(recording.times[rows], recording.values[rows])
                if isinstance(event, Activity) and (event.final or event.end - event.start < 1)
            ]
            warned |= bool(recogniser.warnings)
        recogniser.finish()
        at_s, names = np.array([at for at, _ in begun]), np.array([name for _, name in begun])
        said.append(names[at_s.searchsorted(recording.times, "right") - 1])
        wrong += int(
            np.sum(~np.isin(names, ["", REST, *(span.label for span in recording.labels)]))
        )
        for start_s, end_s, label in recording.labels:
            if label != REST and start_s > from_s:
                right = at_s[(names == label) & (at_s > start_s) & (at_s < end_s)]
                delays_s.append(right[0] - start_s if len(right) else np.inf)
            elif start_s > from_s:  # a pose that begins anew in a pause
                is_within = (at_s > start_s) & (at_s < end_s) & ~np.isin(names, ["", REST])
                wrong += int(
                    np.sum(is_within & np.isin(names, [s.label for s in recording.labels]))
                )
    return {
        "recall": recall_of(sitting, said),
        "wrong a hold": wrong / len(delays_s),
        "median delay": float(np.median(delays_s)),
        "warned": 100.0 * warned,
    }


def settled(recording: Recording, from_s: float) -> Labels:
    """Return each sample's label, from a second after its cue."""
    truth = np.full(len(recording.times), "", object)
    for start_s, end_s, label in recording.labels:
        first_s = max(start_s, from_s) + _SETTLED_S
        truth[(recording.times >= first_s) & (recording.times < end_s)] = label
    return truth


def recall_of(sitting: Sequence[Recording], said: Sequence[Labels]) -> float:
    """Return the labels' mean recall in percent, given what was said at each sample."""
    truth = np.concatenate([settled(each, first_hold(each).times[-1]) for each in sitting])
    given = np.concatenate([own[: len(r.times)] for own, r in zip(said, sitting, strict=True)])
    return 100 * float(np.mean([np.mean(given[truth == n] == n) for n in set(truth) - {""}]))


def sitting_of(folder: Path, person: int, number: int) -> list[Recording]:
    """Return the recordings of one sitting."""
    paths = sorted(folder.glob(f"s{person:02}_sitting{number}-*"))
    return [recording for path in paths for recording in read_recordings(path)]
