"""Measures how far exported C agrees with Python. It needs a C compiler, `cc`.

python -m benchmarks.export FOLDER

Each person of utd_gestures teaches two models with three takes: one of five gestures, drawn at
random, and one of twelve, mirrored too. Both then hear the fourth take of all 21, shuffled and
with rest between: as recorded, tilted by 45 degrees, and at half as fast again.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from harken_drivers import read_recordings
from harken_models import train
from tools import datasets
from tools.scoring.exported import agreement, at_rate, compiled, events_of_c, events_of_python
from tools.scoring.gestures import at_speed, joined

RATES_HZ = (25, 50, 100)


def main() -> None:
    """Print a row for each rate."""
    takes, random = read_recordings(Path(sys.argv[1]) / "utd_gestures"), np.random.default_rng(0)
    tilt, counts = Rotation.from_euler("x", 45, degrees=True).as_matrix(), defaultdict(list)
    for who in sorted({take.subject or "" for take in takes}):
        own = [take for take in takes if take.subject == who]
        tried = [take for take in own if take.name[-1] == "4"]
        random.shuffle(tried)
        streams = (
            joined(tried),
            datasets.turned(joined(tried), tilt),
            joined(tried, 3, at_speed(1.5)),
        )
        for count, mirror in (5, False), (12, True):
            chosen = random.permutation([take.labels[0].label for take in tried])[:count].tolist()
            taught = [t for t in own if t.name[-1] != "4" and t.labels[0].label in chosen]
            model = train(taught, segment="match", settings={"mirror": mirror})
            for rate_hz in RATES_HZ:
                with tempfile.TemporaryDirectory() as folder:
                    program = compiled(model, rate_hz, Path(folder), "-O1")
                    for stream in (at_rate(stream, rate_hz) for stream in streams):
                        events = events_of_c(program, stream), events_of_python(model, stream)
                        counts[rate_hz].append(agreement(*events))
    print("| rate, Hz | events of both | of either | % |\n|--:|--:|--:|--:|")
    for rate_hz, each in counts.items():
        both, either = np.sum(each, axis=0)
        print(f"| {rate_hz} | {both} | {either} | {100 * both / either:.1f} |")


if __name__ == "__main__":
    main()
