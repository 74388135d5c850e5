"""Rebuilds a ready model; with `shoulder`, the demo's excerpt too.

python -m tools.rebuild everyday|wrist|pocket|shoulder FOLDER

FOLDER holds a folder for each data set, in harken's format.
"""

import argparse
import shutil
from collections.abc import Callable
from pathlib import Path

from harken.cli.inspect import print_model
from harken.demo.wearers import RECORDINGS_FOLDER
from harken_drivers import read_recordings
from harken_models import Model, save_model, train
from harken_models.ready import READY_FOLDER
from tools.datasets import credit_of, described
from tools.everyday import everyday
from tools.wrist import pocket, wrist


def shoulder(folder: Path) -> Model:
    """Train on all but the last two people of spar, who become the demo's wearers."""
    folder /= "spar"
    recordings = read_recordings(folder)
    left, right = sorted({recording.subject or "" for recording in recordings})[-2:]
    for old in RECORDINGS_FOLDER.glob("*.csv.gz"):
        old.unlink()
    for file in (*folder.glob(f"{left}_*-left.csv.gz"), *folder.glob(f"{right}_*-right.csv.gz")):
        shutil.copyfile(file, RECORDINGS_FOLDER / file.name)
    model = train(
        [r for r in recordings if r.subject not in (left, right)], method="sax", mirror=True
    )
    placement = "a watch on either wrist, its x axis along the forearm"
    return described(model, "shoulder", placement=placement, credit=credit_of(["spar"]))


RECIPES: dict[str, Callable[[Path], Model]] = {
    "everyday": everyday,
    "shoulder": shoulder,
    "wrist": wrist,
    "pocket": pocket,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=RECIPES)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    rebuilt = RECIPES[arguments.model](arguments.folder)
    save_model(rebuilt, READY_FOLDER / f"{rebuilt.name}.harken")
    print_model(rebuilt)
