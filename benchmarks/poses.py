"""Measures poses on `myo_poses`, through the recogniser: `python -m benchmarks.poses FOLDER`.

Each sitting is taught the first hold of each pose, with the pause before it, and tested on the
five later ones. The constants were chosen on the odd-numbered people.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from harken_drivers import Recording
from harken_models import teach, train
from harken_models.signal.arrays import Floats
from tools.scoring.poses import first_hold, measure, recall_of, settled, sitting_of


def peer_recall(sitting: Sequence[Recording]) -> float:
    """Return the recall of Hudgins' four features with LDA, taught the same settled windows."""
    tables, truths = [], []
    for taught in map(first_hold, sitting):
        truth = settled(taught, 0.0)
        is_steady = (truth[39::20] == truth[:-39:20]) & (truth[39::20] != "")
        tables.append(_hudgins(taught)[is_steady])
        truths.append(truth[39::20][is_steady])
    lda = LinearDiscriminantAnalysis(priors=np.full(len(sitting), 1 / len(sitting)))
    lda.fit(np.vstack(tables), np.concatenate(truths))
    said = [np.append([""] * 39, lda.predict(_hudgins(each)).repeat(20)) for each in sitting]
    return recall_of(sitting, said)


def _hudgins(recording: Recording) -> Floats:
    windows = sliding_window_view(recording.values, 40, axis=0)[::20]
    steps = np.diff(windows)
    crossings = [(each[..., 1:] * each[..., :-1] < 0).sum(axis=2) for each in (windows, steps)]
    return np.hstack([np.abs(windows).mean(axis=2), np.abs(steps).sum(axis=2), *crossings])


def main(folder: Path, halves: Sequence[str]) -> None:
    """Print the mean of each figure over the sittings of each half of the people."""
    for half in halves:
        people = range({"odd": 1, "even": 2}[half], 13, 2)
        found = defaultdict(list)
        for person in people:
            sittings = [sitting_of(folder, person, number) for number in (1, 2)]
            takes = [[first_hold(each) for each in sitting] for sitting in sittings]
            models = [train(own) for own in takes]
            for own, sitting in enumerate(sittings):
                found["the peer"].append({"recall": peer_recall(sitting)})
                found["the same sitting"].append(measure(models[own], sitting))
            found["the other sitting"].append(measure(models[0], sittings[1]))
            found["taught again"].append(measure(teach(models[0], takes[1]), sittings[1]))
        for name, rows in found.items():
            usual = {"median delay": np.median}
            figures = (f"{k} {usual.get(k, np.mean)([r[k] for r in rows]):.2f}" for k in rows[0])
            print(f"{half}, {name}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1], "myo_poses"), sys.argv[2:] or ("even", "odd"))
