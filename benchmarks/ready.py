"""Measures the processor time that each ready model takes, beside `wrist` in the same run.

python -m benchmarks.ready

Each gets the demo's recordings, six channels at 50 Hz, in blocks of half a second.
"""

import statistics
import time

from harken.demo.wearers import in_one_recording, load_wearers
from harken_drivers import Block
from harken_models import Model, Recogniser, load_model
from harken_models.files.ready import ready_names

_ROUNDS = 5


def spent_s(model: Model, blocks: list[Block]) -> float:
    """Return the processor time for some blocks."""
    recogniser, began_s = Recogniser(model, discover=True), time.process_time()
    for block in blocks:
        recogniser.push(block.times, block.values, block.channels)
    return time.process_time() - began_s


def main() -> None:
    """Print a row for each model."""
    recording = in_one_recording(load_wearers()[0])
    blocks, models = list(recording.blocks(0.5)), [load_model(name) for name in ready_names()]
    for model in models:
        spent_s(model, blocks)  # which loads its kernels
    rounds = [{model.name: spent_s(model, blocks) for model in models} for _ in range(_ROUNDS)]
    print("| model | µs for a second of samples | beside `wrist` |\n|---|--:|--:|")
    for model in models:
        each_us = statistics.median(r[model.name] for r in rounds) / recording.duration_s * 1e6
        ratio = statistics.median(r[model.name] / r["wrist"] for r in rounds)
        print(f"| `{model.name}` | {each_us:.0f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
