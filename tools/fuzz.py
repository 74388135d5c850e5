"""Damages recordings at random and reads them, to find what crashes a reader or is slow.

python -m tools.fuzz FOLDER --seconds 60
"""

import argparse
import contextlib
import faulthandler
import logging
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

from harken_drivers import InputError, read_recordings
from harken_drivers.recordings.summary import summarise

_log = logging.getLogger(__name__)

_SLOW_S, _HUNG_S = 2, 60
_LARGEST_BYTES = 2**17
_NUMBERS = [b"", b"0", b"-1", b"nan", b"inf", b"-inf", b"1e308", b"3e38", b"1e-320", b"9" * 400]
_MARKS = [
    *(bytes([byte]) for byte in b',;\t |:=."[]{}()@#-\0\r\n\xff'),
    *(b"\n\n", b"null", b"[]", b"{}", b"12:00:00", b"9999-99-99", b"\xef\xbb\xbf"),
]
_OPTIONS: list[dict[str, Any]] = [
    {"rate": 50},
    {"rate": 0.1, "acc_unit": "64"},
    {"rate": 50, "columns": "acc_x,acc_y,acc_z"},
    {"columns": "time,acc_x,acc_y,acc_z"},
    {"columns": "time,ignore,acc_x,label"},
    {"columns": "x=acc_x,y=acc_y,z=acc_z"},
    {"gravity": "removed", "sign": "apple"},
    {"acc_zero": 512, "time_unit": "ms", "gyro_unit": "131"},
    *[{}] * 8,
]


def damaged(data: bytes, chance: random.Random) -> bytes:
    """Return a file with one fault, which is most often near its start."""
    first = int(len(data) * chance.random() ** 4)
    before, after, length = data[:first], data[first:], chance.randrange(1, 60)
    match chance.randrange(9):
        case 0:
            return before
        case 1:
            return before + after[length:]
        case 2:
            return before + chance.randbytes(1) + after[1:]
        case 3:
            return before + chance.choice(_MARKS) + after
        case 4:
            return before + re.sub(rb"[\d.]+", chance.choice(_NUMBERS), after, count=length // 9)
        case 5:  # a long run of something is what slows a regular expression down
            piece = chance.choice([*_MARKS, after[:1], after[:length]])
            return before + piece * (30_000 // max(len(piece), 1)) + after
        case 6:
            column = rb"(?m)^((?:[^,\n]*,){%d})[-\d.e]+" % (length % 7)
            return re.sub(column, rb"\g<1>" + chance.choice(_NUMBERS), data)
        case 7:
            return before + after.replace(chance.choice(_MARKS), chance.choice(_MARKS))
        case _:
            return before + b"".join(chance.sample(lines := after.splitlines(True), len(lines)))


def fault_in(path: Path, options: dict[str, Any]) -> str | None:
    """Read a file, and say what went wrong, unless that was a refusal."""
    started_s = time.process_time()
    faulthandler.dump_traceback_later(_HUNG_S, exit=True)
    try:
        with contextlib.suppress(InputError), warnings.catch_warnings(action="error"):
            for recording in read_recordings(path, **options):
                summarise(recording)
    except Exception as error:  # noqa: BLE001 - any other is what is looked for
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "harken_drivers" in frame.filename][-1]
        return f"{type(error).__name__} at {Path(ours.filename).name}:{ours.lineno}"
    finally:
        faulthandler.cancel_dump_traceback_later()
    return f"slow on {path.name}" if time.process_time() - started_s > _SLOW_S else None


def main() -> int:
    """Run for a while, and return 1 if anything was found."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("harken_drivers").setLevel(logging.ERROR)
    files = sorted(path for folder in given.folders for path in folder.rglob("*") if path.is_file())
    chance, kept = random.Random(given.seed), Path(tempfile.mkdtemp(prefix="harken-fuzz-"))
    faults, tried, end_s = set[str](), 0, time.monotonic() + given.seconds
    while time.monotonic() < end_s:
        file, options, tried = chance.choice(files), chance.choice(_OPTIONS), tried + 1
        data = file.read_bytes()[:_LARGEST_BYTES]
        for _ in range(chance.randint(1, 3)):
            data = damaged(data, chance)[: 2 * _LARGEST_BYTES]
        (path := kept / str(tried) / file.name).parent.mkdir()
        path.write_bytes(data)
        if (fault := fault_in(path, options)) and fault not in faults:
            faults.add(fault)
            _log.info("%s: %s %s", fault, path, options)
        else:
            shutil.rmtree(path.parent)
    _log.info("Read %d files, and found %d faults", tried, len(faults))
    if not faults:
        kept.rmdir()
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
