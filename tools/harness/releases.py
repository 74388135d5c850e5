"""Runs the last release from the history of this clone, as the peer of today's daemon."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

TODAY = ("-m", "harken")
_RELEASE_2 = "1332df2"
_FOLDER = Path(__file__).parents[2] / "build" / "release-2"


def launcher_of_release_2() -> tuple[str, ...]:
    """Unpack and compile release 0.2, and return the arguments with which Python runs it."""
    if not _FOLDER.exists():
        archive = subprocess.check_output(["git", "archive", _RELEASE_2])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(_FOLDER, filter="data")
    paths = [str(_FOLDER / part) for part in ("drivers", "models", "service")]
    launcher = "-c", f"import sys; sys.path[:0] = {paths!r}; from harken.cli import main; main()"
    subprocess.run([sys.executable, *launcher, "compile"], check=True, capture_output=True)
    return launcher
