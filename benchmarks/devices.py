"""Measures `wrist` and `pocket` on devices that they were not trained on.

python -m benchmarks.devices FOLDER [--ready-only]

The ready `wrist` labels the data sets that no ready model learns from. Then each model is built
again without some studies, and labels those. Only the labels that a data set shares are scored.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from harken_drivers import Recording
from harken_models import Model, load_model
from harken_models.evaluation.measures import calibration_error
from harken_models.training.replay import Answer, Truth, replay
from harken_models.training.scores import confusion_of
from tools import datasets, wrist

_SHARED = wrist.LABELS | datasets.by_label(
    clapping="clapping",
    drinking="drinking",
    eating="eating",
    typing="typing typing_on_the_keyboard",
    writing="writing_with_a_pen",
)
_EATING = datasets.by_label(eating="eating_chips eating_pasta eating_sandwich eating_soup")


def measure(model: Model, name: str, recordings: Iterable[Recording]) -> list[Answer]:
    """Print a data set's row: shares of its time, and then of its walking."""
    names = sorted({_EATING.get(label, label) for label in model.labels})
    confusion = np.zeros((len(names), len(names) + 1))
    answers: list[Answer] = []
    for recording in (datasets.relabelled(each, _SHARED) for each in recordings):
        if recording.labels:
            truth = Truth.of(recording, names)
            said = replay(model, truth, timed=False, renamed=_EATING)
            confusion += confusion_of(truth.targets, said.given, truth.durations_s, len(names))
            answers += said.answers
    walking = names.index("walking")
    right, unknown = confusion.trace() / confusion.sum(), confusion[:, -1].sum() / confusion.sum()
    shares = [right, 1 - right - unknown, unknown]
    cells = [f"{100 * share:.1f}" for share in shares]
    walked_s = confusion[walking].sum()
    cells.append(f"{100 * confusion[walking, walking] / walked_s:.1f}" if walked_s else "")
    print(f"| `{model.name}` | {name} | {' | '.join(cells)} |", flush=True)
    return answers


def main() -> None:
    """Print the table of the accuracy page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ready-only", action="store_true")
    arguments = parser.parse_args()
    folder, answers = arguments.folder, []
    print("| model | device | right | wrongly named | unknown | walking right |")
    print("|---|---|--:|--:|--:|--:|")
    for name in ("ha24_watch", "umafall_wrist", "bangle_life"):
        answers += measure(load_model("wrist"), name, wrist.on_a_watch(folder / name))
    if not arguments.ready_only:
        model = wrist.wrist(folder, ["wisdm", "pebble", "jarchi"])
        for name in ("selfback_wrist", "galaxyppg_wrist", "dsads"):
            answers += measure(model, name, wrist.on_a_watch(folder / name))
        model = wrist.pocket(folder, ["wisdm", "dsads"])
        for name in ("selfback_thigh", "oxford_pocket"):
            answers += measure(model, name, datasets.read(folder / name))
    print(f"\nConfidence is off by {calibration_error(answers):.1%}")


if __name__ == "__main__":
    main()
