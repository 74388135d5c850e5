"""Counts the discoveries that a daemon raises beside `everyday`: in daily life, and in exercises.

python -m benchmarks.discoveries FOLDER
(FOLDER holds bangle_life/, ha24_watch/, spar/ and utd_gestures/)

Each recording is a wearer of its own, so no discovery is saved by joining one of another recording.
"""

import asyncio
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harken.server import serving
from harken.settings import Settings
from harken_drivers import Recording, read_recordings
from harken_models import save_model, train

_BLOCK_S = 2
_TAUGHT = "abduction"
_GESTURES = ("clap", "knock", "swipe_left")


async def discoveries_in(recordings: Sequence[Recording], models: Sequence[str]) -> list[int]:
    """Send recordings to a new daemon, and count each one's discoveries."""
    with tempfile.TemporaryDirectory() as data:
        settings = Settings(port=0, data=Path(data), no_broker=True, model=list(models))
        async with serving(settings) as (daemon, _):
            counts = []
            for number, recording in enumerate(recordings):
                stream = f"w{number}"
                for block in replace(recording, name=stream).blocks(_BLOCK_S):
                    await daemon.streams.take(block)
                    await asyncio.sleep(0)  # the worker's turn
                view = await daemon.streams.view(stream)
                if view.dropped or len(view.models) != len(models):
                    raise RuntimeError(f"{recording.name} was not recognised whole: {view}")
                await daemon.streams.forget([stream])
                counts.append(len(daemon.discoveries.find(stream)))
            return counts


def taught_models(data: Path, folder: Path) -> list[str]:
    """Write the models that one set of an exercise, and three takes of three gestures, give."""
    one_set = read_recordings(data / "spar" / f"s01_{_TAUGHT}-right.csv.gz")
    takes = [data / "utd_gestures" / f"s01_{name}-{n}.csv.gz" for name in _GESTURES for n in "123"]
    models = {
        folder / "exercises.harken": train(one_set, segment="cycle", method="sax"),
        folder / "gestures.harken": train(read_recordings(*takes), segment="match"),
    }
    for path, model in models.items():
        save_model(model, path)
    return list(map(str, models))


async def main(data: Path, folder: Path) -> None:
    """Print the table of the accuracy page."""
    life, desk = (read_recordings(data / name) for name in ("bangle_life", "ha24_watch"))
    sets = read_recordings(*sorted((data / "spar").glob("s0[5-9]_*-right.csv.gz")))
    sets = [each for each in sets if each.labels[0].label != _TAUGHT]
    hours = [sum(each.duration_s for each in own) / 3600 for own in (life, desk)]
    print(
        f"| beside `everyday` | bangle_life, {hours[0]:.1f} h | ha24_watch, {hours[1]:.1f} h "
        f"| of {len(sets)} untaught sets, discovered | more than once |\n|---|--:|--:|--:|--:|"
    )
    taught = ["reps", *taught_models(data, folder)]
    for name, others in (
        ("nothing", []),
        ("`reps`, an exercise and three gestures", taught),
        ("`wrist`", ["wrist"]),
        ("all of these", [*taught, "wrist"]),
    ):
        models = ["everyday", *others]
        # The Bangle's 12.5 Hz is too slow for `wrist`.
        in_life = "" if "wrist" in others else sum(await discoveries_in(life, models))
        at_desk, real = sum(await discoveries_in(desk, models)), await discoveries_in(sets, models)
        once, again = (sum(count > least for count in real) for least in (0, 1))
        print(f"| {name} | {in_life} | {at_desk} | {once} | {again} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(sys.argv[1]), Path(scratch)))
