"""The D-Bus on which simulated Bluetooth sensors are found (Linux). It is never the system's."""

import asyncio
import contextlib
import fcntl
import os
import shutil
import signal
import socket
import sys
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from subprocess import PIPE
from urllib.parse import quote

from harken_drivers.errors import SourceError

assert sys.platform == "linux"  # for mypy, which checks each system

_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/> <allow own="*"/> <allow send_destination="*"/> <allow receive_sender="*"/>
  </policy>
</busconfig>"""


def users_bus() -> contextlib.AbstractAsyncContextManager[Path]:
    """Join the bus of all this user's simulators. Its socket is the same each time."""
    place = os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir()
    folder = Path(place, f"harken-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise SourceError(f"{folder} belongs to another user; set XDG_RUNTIME_DIR to your own")
    return bus_in(folder)


@contextlib.asynccontextmanager
async def bus_in(folder: Path) -> AsyncIterator[Path]:
    """Start the bus if nobody has, and end it if nobody else still holds a lock on `users`."""
    path = folder / "bus"
    with (folder / "door").open("w") as door, (folder / "users").open("w") as users:
        await asyncio.to_thread(fcntl.flock, door, fcntl.LOCK_EX)
        fcntl.flock(users, fcntl.LOCK_SH)
        if not _answers(path):
            await _start(path)
        fcntl.flock(door, fcntl.LOCK_UN)
        try:
            yield path
        finally:
            await asyncio.to_thread(fcntl.flock, door, fcntl.LOCK_EX)
            with contextlib.suppress(BlockingIOError), users:
                fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if _answers(path):
                    # A gentler signal would have it remove, later, the socket of its successor.
                    os.kill(int(path.with_suffix(".pid").read_bytes()), signal.SIGKILL)
                    path.unlink()


async def _start(path: Path) -> None:
    program, config = shutil.which("dbus-daemon"), path.with_suffix(".conf")
    if not program:
        raise SourceError("simulated Bluetooth needs dbus-daemon; install the package dbus")
    await asyncio.to_thread(config.write_text, _CONFIG.format(socket=quote(str(path))), "utf-8")
    # It forks once it listens, and so outlives a Ctrl-C that is meant for one simulator.
    arguments = ("--fork", "--nopidfile", "--print-pid", f"--config-file={config}")
    process = await asyncio.create_subprocess_exec(program, *arguments, stdout=PIPE, stderr=PIPE)
    process_id, complaint = await process.communicate()
    if process.returncode:
        raise SourceError(f"dbus-daemon did not start: {os.fsdecode(complaint).strip()}")
    await asyncio.to_thread(path.with_suffix(".pid").write_bytes, process_id)


def _answers(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe, contextlib.suppress(OSError):
        probe.connect(str(path))
        return True
    return False
