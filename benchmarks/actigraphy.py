"""Checks the wear, ENMO and sleep of `harken report`, on real nights and beside wristpy.

python -m benchmarks.actigraphy FOLDER [--wristpy PROGRAM] [--days 7]
python -m benchmarks.actigraphy --wristpy PROGRAM --time

wristpy pins other versions, so install it in a virtual environment of its own and name its program.
`tools/weeks.py` makes the week on which the two are compared.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas  # type: ignore[import-untyped]

from harken_drivers import read_recordings
from harken_models.actigraphy.epochs import EPOCH_S
from harken_models.actigraphy.measuring import epochs_of
from harken_models.actigraphy.rest import inactive_spells
from harken_models.actigraphy.spans import seconds_in
from harken_models.actigraphy.thresholds import Thresholds
from tools import weeks
from tools.loggers import write_bin, write_gt3x

_BEDTIME_S = weeks.MONDAY_S + 22 * 3600
"""The nights' files have no dates."""


def reported(path: Path, scratch: Path, *options: str) -> pandas.DataFrame:
    """Return the table of days that `harken report` makes of a file or a folder."""
    out = scratch / f"{path.name}-report"
    command = [sys.executable, "-m", "harken", "report", str(path), "-o", str(out)]
    subprocess.run([*command, "--timezone", "UTC", *options], check=True, stdout=subprocess.DEVNULL)
    return pandas.read_csv(out / "days.csv")


def print_nights(folder: Path, scratch: Path) -> None:
    """Print the share worn, and the error of each night's sleep against polysomnography."""
    (dated := scratch / "nights").mkdir()
    true_min, inactive_min = {}, {}
    for night in read_recordings(folder):
        table = pandas.DataFrame(night.values, columns=list(night.channels))
        table.insert(0, "time", night.starting_at(_BEDTIME_S).times)
        table.to_csv(dated / f"{night.name}.csv", index=False)
        asleep = [span.end_s - span.start_s for span in night.labels if span.label == "sleep"]
        true_min[night.name] = sum(asleep) / 60
        epochs = epochs_of(night)
        inactive = inactive_spells(epochs.start_s, epochs.angle_deg, Thresholds())
        inactive_min[night.name] = seconds_in(inactive) / 60

    days = reported(dated, scratch, "--subject-pattern", r"(p\d+_night\d)")
    shipped = days.groupby("wearer")[["recorded_min", "worn_min", "sleep_min"]].sum(min_count=1)

    def row(name: str, minutes: pandas.Series) -> None:
        errors = (minutes - pandas.Series(true_min)).dropna()
        print(f"| {name} | {len(errors)} | {errors.mean():+.0f} | {errors.abs().median():.0f} |")

    print(f"{100 * shipped.worn_min.sum() / shipped.recorded_min.sum():.1f}% of the nights is worn")
    print(
        f"{len(true_min)} nights, with a mean of {np.mean([*true_min.values()]):.0f} min of sleep"
    )
    print("\n| | nights | mean error, min | median absolute error, min |\n|---|--:|--:|--:|")
    row("`sleep_min`", shipped.sleep_min)
    row("all rest, with no night's window", pandas.Series(inactive_min))


def run_wristpy(program: str, path: Path) -> Path:
    """Have wristpy measure a file, and return its table of epochs."""
    out = path.with_name(f"{path.name}.csv")
    # Unless told, it does not calibrate, and it takes non-wear that ends in stillness for sleep.
    options = ["--calibrator", "gradient", "--no-adaptive-nonwear"]
    command = [program, str(path), "-o", str(out), *options]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return out


def by_wristpy(program: str, path: Path) -> pandas.DataFrame:
    """Return wristpy's minutes worn on each day, and its mean ENMO over them."""
    epochs = pandas.read_csv(run_wristpy(program, path))
    worn = epochs[~epochs.nonwear_status.astype(bool)]
    enmo_g = worn.groupby(worn.time.str[:10]).enmo
    return pandas.DataFrame(
        {"worn_min": enmo_g.size() * EPOCH_S / 60, "enmo_mg": 1000 * enmo_g.mean()}
    )


def print_week(program: str, days: int, scratch: Path) -> None:
    """Print each day of a made-up week in each format, and the greatest differences."""
    week = weeks.week(days)
    off_min = [
        sum(each.minutes for each in weeks.day(n) if each.kind == "off") for n in range(days)
    ]
    for name, write in (("week.gt3x", write_gt3x), ("week.bin", write_bin)):
        path = write(scratch / name, week.blocks(), week.rate_hz)
        theirs, ours = by_wristpy(program, path), reported(path, scratch).set_index("date")
        both = ours[["worn_min", "enmo_mg"]].join(theirs.add_suffix("_wristpy"))
        both.insert(0, "truly_worn_min", 24 * 60 - np.array(off_min))
        enmo = 100 * (both.enmo_mg / both.enmo_mg_wristpy - 1).abs().max(skipna=False)
        worn_min = (both.worn_min - both.worn_min_wristpy).abs().max(skipna=False)
        print(f"\n{name}\n{both.round(2).to_string()}")
        print(f"On the worst day, ENMO differs by {enmo:.2f}% and wear by {worn_min:.0f} min")


def print_times(program: str, days: int, scratch: Path) -> None:
    """Print the wall time of both on a week's `.gt3x`: the median of three, turn about."""
    week = weeks.week(days)
    path = write_gt3x(scratch / "timed.gt3x", week.blocks(), week.rate_hz)
    runs_s = []
    for _ in range(4):
        began_s = time.perf_counter()
        run_wristpy(program, path)
        between_s = time.perf_counter()
        reported(path, scratch, "--model", "everyday")
        runs_s.append((between_s - began_s, time.perf_counter() - between_s))
        shutil.rmtree(scratch / f"{path.name}-report")  # or the next run would read nothing
    theirs_s, ours_s = np.median(runs_s[1:], axis=0)  # the first may have compiled kernels
    print(f"harken {ours_s:.1f} s, wristpy {theirs_s:.1f} s: {ours_s / theirs_s:.2f} of its time")


def main() -> None:
    """Run the checks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--wristpy", metavar="PROGRAM")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--time", action="store_true", help="time both, and compare no figures")
    arguments = parser.parse_args()
    if not (arguments.wristpy if arguments.time else arguments.folder):
        parser.error("give FOLDER, or --wristpy with --time")
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.time:
            print_times(arguments.wristpy, arguments.days, Path(scratch))
            return
        print_nights(arguments.folder / "ichi_nights", Path(scratch))
        if arguments.wristpy:
            print_week(arguments.wristpy, arguments.days, Path(scratch))


if __name__ == "__main__":
    main()
