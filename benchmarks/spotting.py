"""Measures `spot` on gestures amid other movement, by the segmental F1 at 50% overlap.

python -m benchmarks.spotting FOLDER    (FOLDER holds actrectut_gesture/)
"""

import sys
from pathlib import Path

from tools.scoring.spotting import measure

if __name__ == "__main__":
    print("| person | taught their own first half | taught by the other |\n|---|--:|--:|")
    for subject, *f1s in measure(Path(sys.argv[1]) / "actrectut_gesture"):
        print(f"| {subject} | {' | '.join(f'{100 * f1:.1f}' for f1 in f1s)} |")
