"""Writes the files of a small, made-up study: two people who wore a logger on the wrist.

python examples/made_up_study.py FOLDER
"""

import sys
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

RATE_HZ, G = 12.5, 9.81

# Each file's start, and the minutes of each thing that was done.
EVENING = "sit 10, walk 20, sit 10, curl 0.5, sit 2, curl 0.5, sit 12"
FILES = {
    "p01_visit1.csv": ("2025-03-03 22:30", f"{EVENING}, sleep 110, walk 2, sleep 103"),
    "p02_visit1.csv": ("2025-03-04 09:00", "sit 10, run 15, sit 5, off 60, sit 5"),
    "p02_visit2.csv": ("2025-03-04 11:00", "sit 5, walk 10, sit 5"),
}

random = np.random.default_rng(1)


def wander(seconds: np.ndarray, every_s: float, size: float) -> np.ndarray:
    """Return a curve that drifts to a new random value every so often."""
    turns = np.arange(0, seconds[-1] + every_s, every_s)
    return np.interp(seconds, turns, random.normal(0, size, len(turns)))


def acceleration(doing: str, minutes: float) -> np.ndarray:
    """Return gravity as the forearm tilts and rolls, with the bounce of each step."""
    seconds = np.arange(round(60 * minutes * RATE_HZ)) / RATE_HZ
    tilt, roll, felt = 0 * seconds, 0 * seconds, G + 0 * seconds  # off: it lies on a table
    if doing == "sit":
        tilt, roll = wander(seconds, 12, 0.4), wander(seconds, 20, 0.8)
    elif doing == "sleep":  # a new posture every ten minutes
        postures = random.uniform(-np.pi, np.pi, (2, round(minutes)))
        tilt, roll = postures[:, (seconds // 600).astype(int)]
    elif doing == "curl":
        tilt = -np.cos(2 * np.pi * seconds / 3)
    elif doing in ("walk", "run"):
        steps_hz, bounce, hang = (1.8, 3.5, -1.2) if doing == "walk" else (2.7, 11, -0.4)
        stride = np.pi * steps_hz * seconds
        tilt = hang + 0.25 * np.sin(stride)
        felt += bounce * np.sin(2 * stride) + 0.3 * bounce
    up = np.column_stack([np.sin(tilt), np.cos(tilt) * np.sin(roll), np.cos(tilt) * np.cos(roll)])
    noise = 0.02 if doing in ("off", "sleep") else 0.12
    return felt[:, np.newaxis] * up + random.normal(0, noise, up.shape)


def write(path: Path, start: str, plan: str) -> None:
    """Save what was done in harken's own format."""
    parts = (part.split() for part in plan.split(","))
    values = np.concatenate([acceleration(doing, float(minutes)) for doing, minutes in parts])
    began = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo("Europe/London"))
    times = began.timestamp() + np.arange(len(values)) / RATE_HZ
    rows = np.column_stack([times, values])
    np.savetxt(path, rows, "%.2f", ",", header="time,acc_x,acc_y,acc_z", comments="")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for name, (start, plan) in FILES.items():
        write(folder / name, start, plan)
        print(f"Wrote {folder / name}")
