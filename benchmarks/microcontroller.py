"""Measures exported gestures on an emulated Cortex-M4: their memory, and their instructions.

python -m benchmarks.microcontroller FOLDER [--people N]

It needs arm-none-eabi-gcc with newlib, and qemu-system-arm. Each person of utd_gestures teaches
five gestures with three takes each: five drawn at random, and then their five longest. Each build
hears their fourth take of all 21, with rest between, at 50 Hz. It fails if a budget is missed.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harken.export import files_for
from harken_drivers import Recording, read_recordings
from harken_models import Model, train
from tools.scoring.gestures import joined, named_gestures

RATE_HZ = 50
GESTURES = 5
MOST_RAM, MOST_FLASH = 96_000, 128_000
MOST_INSTRUCTIONS = 64_000_000 // 4 // RATE_HZ
"""For one sample: a quarter of a 64 MHz core, at one instruction to a cycle."""

_LATEST_S = 2
_BOARD = Path(__file__).parent.resolve() / "cortex_m4"
_COMPILE = (
    "arm-none-eabi-gcc -std=c99 -Os -Wall -Wextra -Werror -mcpu=cortex-m4 -mthumb -mfloat-abi=hard "
    "-mfpu=fpv4-sp-d16 -ffunction-sections -fdata-sections -Wl,--gc-sections -nostartfiles "
    "--specs=nano.specs -I. -o image"
)
# With -icount, the board's clock moves on by the same time for each instruction.
_EMULATE = "qemu-system-arm -M mps2-an386 -display none -semihosting -icount shift=7 -kernel image"


class Measured(NamedTuple):
    """One build's figures. Sizes are in bytes, and `mean` and `worst` in instructions a push."""

    ram: int
    stack: int
    stated_ram: int
    flash: int
    stated_flash: int
    mean: int
    worst: int
    found: int
    false: int
    python_found: int
    python_false: int


def stated(header: str, memory: str) -> int:
    """Return the bytes that a line of the header's comment states. For RAM, stack is added."""
    (line,) = re.findall(rf"\* {memory}: .*", header)
    return round(1000 * sum(map(float, re.findall(r"([\d.]+) kB", line))))


def scored(events: list[tuple[float, str]], stream: Recording) -> tuple[int, int]:
    """Return how many gestures are named during or soon after them, and how many other events."""
    found = sum(
        any(said == label and start_s <= time_s <= end_s + _LATEST_S for time_s, said in events)
        for start_s, end_s, label in stream.labels
    )
    return found, len(events) - found


def measure(model: Model, stream: Recording, folder: Path) -> Measured:
    """Build a model's export in a folder, and run it on a stream."""
    files = files_for(model, "c", RATE_HZ)
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    sources = [str(_BOARD / "main.c"), *(name for name in files if name.endswith(".c"))]
    command = [*_COMPILE.split(), "-T", str(_BOARD / "image.ld"), *sources, "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    sizes = subprocess.check_output(["arm-none-eabi-size", "image"], cwd=folder, text=True)
    code, data, zeroed = map(int, sizes.splitlines()[1].split()[:3])

    columns = [stream.channels.index(channel) for channel in model.channels]
    stream.values[:, columns].astype("<f4").tofile(folder / "samples")
    subprocess.run(_EMULATE.split(), cwd=folder, check=True, timeout=600)
    results = np.fromfile(folder / "results", "<i4").reshape(-1, 2)
    (turns, loop_ticks), (answers, ticks), stack = results[0], results[1:-1].T, int(results[-1, 0])
    if len(answers) != len(stream.times):
        raise SystemExit(f"the board took {len(answers)} of {len(stream.times)} samples")
    instructions = ticks * (2 * turns / loop_ticks)
    events = [(row / RATE_HZ, model.labels[n]) for row, n in enumerate(answers) if n >= 0]
    return Measured(
        data + zeroed + stack,
        stack,
        stated(files["harken.h"], "RAM"),
        code + data,
        stated(files["harken.h"], "Flash"),
        round(instructions.mean()),
        round(instructions.max()),
        *scored(events, stream),
        *scored([(event.end, event.label) for event in named_gestures(model, stream)], stream),
    )


def misses(each: Measured) -> list[str]:
    """Return the promises that a build does not keep."""
    kept = {
        "RAM": each.ram <= MOST_RAM,
        "flash": each.flash <= MOST_FLASH,
        "the header's RAM": each.ram <= each.stated_ram,
        "the header's flash": each.flash <= each.stated_flash,
        "the mean push": each.mean <= MOST_INSTRUCTIONS,
        "the worst push": each.worst <= MOST_INSTRUCTIONS,
        "naming the gestures": each.found >= max(each.python_found, 1),
    }
    return [promise for promise, is_kept in kept.items() if not is_kept]


def main() -> None:
    """Print a row for each build."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--people", type=int, help="only the first so many")
    arguments = parser.parse_args()
    takes, random = read_recordings(arguments.folder / "utd_gestures"), np.random.default_rng(0)
    missed = []
    print("| build |", " | ".join(Measured._fields), "|")
    for who in sorted({take.subject or "" for take in takes})[: arguments.people]:
        own = [take for take in takes if take.subject == who]
        tried = [take for take in own if take.name[-1] == "4"]
        labels = [take.labels[0].label for take in tried]
        by_length = [take.labels[0].label for take in sorted(tried, key=lambda t: -t.duration_s)]
        for choice, order in ("drawn", random.permutation(labels).tolist()), ("longest", by_length):
            taught = [t for t in own if t.name[-1] != "4" and t.labels[0].label in order[:GESTURES]]
            with tempfile.TemporaryDirectory() as folder:
                measured = measure(train(taught), joined(tried), Path(folder))
            print(f"| {who}, {choice} |", " | ".join(map(str, measured)), "|", flush=True)
            missed += [f"{who}, {choice}: misses {promise}" for promise in misses(measured)]
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
