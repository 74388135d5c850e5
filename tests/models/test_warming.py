"""Once a model is warm, no wearer waits for a kernel to be compiled or loaded."""

import functools
import json
import os
import subprocess
import sys

import filelock
import pytest

from harken_models import save_model, train
from harken_models.warming import helpers
from tests.support.movements import KNOWN, gestures
from tests.support.paths import FIXTURES, ROOT

# In a process of its own, for in this one other tests have loaded the kernels.
SCRIPT = """
import gc, sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from harken_models import Recogniser
from harken_models.interface import decode_warm, find_model_file
from harken_models.warming.runs import run_discovery
from tests.support.movements import gestures, session

kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
def loaded():
    return {f"{kernel.__name__}{types}" for kernel in kernels for types in kernel.signatures}

for name in sys.argv[1:]:
    model = decode_warm(find_model_file(name).read_bytes(), name)
    run_discovery(model)
    before, recogniser = loaded(), Recogniser(model, discover=True)
    recordings = [session(("wave", 20), ("rest", 9), ("stir", 30), rate_hz=r) for r in (20, 50, 99)]
    for recording in [*recordings, gestures("curl", *["sweep"] * 4)]:
        recording.values[500:503, 1] = np.nan
        for block in recording.blocks(0.5):
            recogniser.push(block.times, block.values, block.channels)
        recogniser = Recogniser.restore(model, recogniser.state(), discover=True)
    recogniser.finish()
    assert before and not loaded() - before, (name, loaded() - before)
"""


@pytest.mark.parametrize("first", ["shoulder", "everyday", "gestures.harken", "matches.harken"])
def test_warming_loads_every_kernel_that_a_stream_needs(first, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    if segment := {"gestures.harken": "burst", "matches.harken": "match"}.get(first):
        save_model(train([gestures(*KNOWN)], segment=segment, method="sax"), first)
    done = subprocess.run([sys.executable, "-c", SCRIPT, first], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()[-2000:]


def test_a_part_that_another_has_taken_is_left_to_it(tmp_path, monkeypatch):
    monkeypatch.setattr(helpers, "cache_folder", lambda: tmp_path)
    done = []
    parts = {name: functools.partial(done.append, name) for name in ("taken", "free")}
    monkeypatch.setattr(helpers.runs, "parts_of", lambda _: parts)
    with filelock.FileLock(tmp_path / "taken.lock"):
        helpers.compile_ahead([None])
    assert done == ["free"]
    helpers.compile_ahead([None])
    assert done == ["free", "taken", "free"]


def test_the_demo_has_a_right_label_and_stops_before_its_kernels_are_compiled(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONUNBUFFERED": "1"}
    command = [sys.executable, "-m", "harken", "demo", "--port", "0", "--mqtt-port", "0"]
    with subprocess.Popen(command, env=cold, stdout=subprocess.PIPE, text=True) as demo:
        line = next(line for line in demo.stdout if "count" in line)
        demo.terminate()
    assert demo.returncode == 0
    assert line.endswith(f"(true: {line.split()[1].strip(',')})\n")
    assert not any(tmp_path.glob("*/vote.*")), "the last part of the model was compiled"


def test_a_model_gives_its_labels_with_numba_switched_off():
    fixture = FIXTURES / "format-1"
    script = (
        "import sys, harken_drivers, harken_models\n"
        "(take,) = harken_drivers.read_recordings(sys.argv[1])\n"
        "live = harken_models.Recogniser(harken_models.load_model(sys.argv[2]))\n"
        "events = live.push(take.times, take.values, take.channels) + live.finish()\n"
        "print(*(event.label for event in events))"
    )
    name, labels = min(json.loads((fixture / "labels.json").read_text()).items())
    command = [sys.executable, "-c", script, fixture / "recording.csv", fixture / name]
    without = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output(command, env=without, text=True).split() == labels
