"""The real programs and files that tests use, and how to wait for them."""

import asyncio
import contextlib
import functools
import inspect
import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import pytest

from tests.support.forks import forked
from tests.support.paths import ROOT

PATIENCE_S = 90

# Below the ports that the system deals out.
_PORT_BLOCKS = range(21_000, 32_500, 500)


_TO_INSTALL = {
    "cc": "a C and C++ compiler (gcc and g++)",
    "gcc": "a C and C++ compiler (gcc and g++)",
    "g++": "a C and C++ compiler (gcc and g++)",
    "ip": "iproute2",
    "mosquitto_passwd": "mosquitto",
    "node": "Node.js with npm",
    "systemd-analyze": "systemd",
    "unshare": "util-linux",
}


def shared(path):
    found = ROOT.parent / "shared" / path
    if not found.exists():
        pytest.skip("Put the real recordings in ../shared; they are not part of the project.")
    return found


def program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    return found or pytest.skip(f"Install {_TO_INSTALL.get(name, name)}.")


def harken(*arguments, status=0):
    """Run a command to its end, in a process of its own."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        with forked(arguments, stdout=out, stderr=errors) as process:
            ended = process.wait()
        out.seek(0)
        errors.seek(0)
        texts = out.read().decode(), errors.read().decode()
    done = subprocess.CompletedProcess(arguments, ended, *texts)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


@functools.cache
def _own_ports():
    """Claim a block of ports by holding its first, or two runs at once would share daemons."""
    claim = socket.socket()
    for first in _PORT_BLOCKS:
        with contextlib.suppress(OSError):
            claim.bind(("127.0.0.1", first))
            claim.detach()  # it stays bound until this process ends
            return itertools.cycle(range(first + 1, first + _PORT_BLOCKS.step))
    raise OSError("too many processes are running tests")


def free_port():
    return next(port for port in _own_ports() if not listens(port))


def listens(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def wait_until(condition, every_s=0.02):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(every_s)
    return found


async def until(condition):
    """Wait for a function, plain or async, to give something true, and return that."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            found = condition()
            if found := await found if inspect.isawaitable(found) else found:
                return found
            await asyncio.sleep(0.01)


class Mosquitto:
    """A broker that can be stopped, and started again on the same port."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / f"mosquitto-{self.port}.conf"
        # Started by root it would become another user, who cannot read the test's files.
        self._config.write_text(f"user root\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(lambda: listens(self.port))
        return self

    def reload(self):
        self._process.send_signal(signal.SIGHUP)

    def stop(self):
        self._process.kill()
        self._process.wait()


def captured(name):
    """Return the records of a text file of captured bytes, by name."""
    lines = shared(f"devices/captures/{name}").read_text().splitlines()
    records = (line.split(maxsplit=1) for line in lines if line.strip())
    return {name: bytes.fromhex(data) for name, data in records}
