"""Compiles a model's export, and compares its events with those of the model itself."""

import io
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np

from harken_drivers import Recording
from harken_models import Model, Recogniser
from harken_models.events import UNKNOWN
from harken_models.interface import export_model
from harken_models.signal.arrays import interpolated

Events = list[tuple[float, str]]
"""When each gesture was announced, and its label."""

_PROGRAM = Path(__file__).parents[2] / "examples" / "exported_gestures.c"
_STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic")
_BLOCK_S, _APART_S = 0.1, 0.5


def compiled(model: Model, rate_hz: float, folder: Path, *flags: str) -> Path:
    """Return the example program, built in a folder with a model's export."""
    for name, text in export_model(model, rate_hz).files.items():
        (folder / name).write_text(text, "utf-8")
    command = ["cc", *_STRICT, *flags, "-I.", str(_PROGRAM), "harken.c", "-lm", "-o", "program"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "program"


def at_rate(stream: Recording, rate_hz: float) -> Recording:
    """Return an even stream as a board would sample it."""
    step = 1 / (rate_hz * (stream.times[1] - stream.times[0]))
    values = interpolated(stream.values, np.arange(0, len(stream.times) - 1, step))
    return replace(stream, times=np.arange(len(values)) / rate_hz, values=values.astype(np.float32))


def events_of_c(program: Path, stream: Recording) -> Events:
    """Run a program on a stream that has just its model's channels."""
    lines = io.BytesIO()
    np.savetxt(lines, stream.values, "%.9g")
    said = subprocess.check_output([program], input=lines.getvalue()).decode()
    _, *fields = re.split(r"(?m)^([\d.]+) s: ", said)
    return [(float(at), label[:-1]) for at, label in zip(fields[::2], fields[1::2], strict=True)]


def events_of_python(model: Model, stream: Recording) -> Events:
    """Run a model on a stream, as it would come from a sensor."""
    recogniser = Recogniser(model)
    return [
        (block.times[-1], event.label)
        for block in stream.blocks(_BLOCK_S)
        for event in recogniser.push(block.times, block.values, block.channels)
        if event.label != UNKNOWN
    ]


def agreement(ours: Events, theirs: Events) -> tuple[int, int]:
    """Return how many events both give, within half a second, and how many either gives."""
    left = list(theirs)
    for at_s, label in ours:
        if same := [e for e in left if e[1] == label and abs(e[0] - at_s) <= _APART_S]:
            left.remove(same[0])
    return len(theirs) - len(left), len(ours) + len(left)
