"""Rebuilds a ready model from a folder of its recordings; with `shoulder`, the demo's excerpt too.

python tools/rebuild.py shoulder|wrist|pocket FOLDER
"""

import argparse
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import msgspec

from harken.cli.inspect import print_model
from harken.demo.wearers import RECORDINGS_FOLDER
from harken_drivers import read_recordings
from harken_models import Model, save_model, train
from harken_models.ready import READY_FOLDER

_WISDM = (
    "recorded and labelled by Weiss, WISDM Smartphone and Smartwatch Activity and Biometrics "
    "Dataset, 2019, doi:10.24432/C5HK59 (CC BY 4.0)"
)


def shoulder(folder: Path) -> Model:
    """Train on all but the last two people of spar, who become the demo's wearers."""
    recordings = read_recordings(folder)
    left, right = sorted({recording.subject or "" for recording in recordings})[-2:]
    for old in RECORDINGS_FOLDER.glob("*.csv.gz"):
        old.unlink()
    for file in (*folder.glob(f"{left}_*-left.csv.gz"), *folder.glob(f"{right}_*-right.csv.gz")):
        shutil.copyfile(file, RECORDINGS_FOLDER / file.name)
    model = train(
        [r for r in recordings if r.subject not in (left, right)], method="sax", mirror=True
    )
    return _described(
        model,
        placement="a watch on either wrist, its x axis along the forearm",
        credit="recorded and labelled by Burns, Leung, Hardisty, Whyne, Henry and McLachlin, 2018, "
        "arXiv:1802.01489; from the seglearn package (BSD licence)",
    )


def wrist(folder: Path) -> Model:
    """Train on wisdm_watch, with few enough trees to stay under 3 MB."""
    model = train(read_recordings(folder), method="forest", mirror=True, settings={"trees": 30})
    placement = "a watch on either wrist, its x axis along the forearm"
    return _described(model, placement=placement, credit=_WISDM)


def pocket(folder: Path) -> Model:
    """Train on wisdm_pocket."""
    model = train(read_recordings(folder), method="forest", any_orientation=True)
    return _described(model, placement="a phone in a trouser pocket, any way up", credit=_WISDM)


def _described(model: Model, **about: str) -> Model:
    return replace(model, provenance=msgspec.structs.replace(model.provenance, about=about))


RECIPES: dict[str, Callable[[Path], Model]] = {
    "shoulder": shoulder,
    "wrist": wrist,
    "pocket": pocket,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=RECIPES)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    rebuilt = replace(RECIPES[arguments.model](arguments.folder), name=arguments.model)
    save_model(rebuilt, READY_FOLDER / f"{rebuilt.name}.harken")
    print_model(rebuilt)
