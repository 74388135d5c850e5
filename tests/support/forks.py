"""Starts `harken` in a copy of a process that has done its imports and loaded its kernels.

That spares seconds each time. To test how it starts, or what it imports, use `fresh`.
"""

import contextlib
import functools
import multiprocessing
import os
import signal
import subprocess
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT
from unittest import mock

from harken import cli
from tests.support.paths import ROOT


def fresh(arguments, **options):
    """Run `harken` in a new interpreter."""
    command = [sys.executable, "-m", "harken", *map(str, arguments)]
    return subprocess.Popen(command, encoding="utf-8", **options)


class Forked:
    """A running command, with as much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, *, stdin=DEVNULL, stdout=1, stderr=2, env=None):
        self._files = contextlib.ExitStack()
        self.stdin, reading = self._ends(stdin, "w")
        self.stdout, writing = self._ends(stdout, "r")
        self.stderr, warning = self._ends(writing if stderr == STDOUT else stderr, "r")
        ends = [reading, writing, warning]
        given = (list(map(str, arguments)), Path.cwd(), dict(env or os.environ), ends)
        self._process = _context().Process(target=_run, args=given, daemon=True)
        self._process.start()
        for end in ends:
            end.close()
        self.pid = self._process.pid

    def _ends(self, wanted, mode):
        """Return our end of a standard stream, if we have one, and the command's."""
        if wanted == PIPE:
            ours, theirs = os.pipe() if mode == "r" else reversed(os.pipe())
            file = os.fdopen(ours, mode, buffering=1, encoding="utf-8")
            return self._files.enter_context(file), Connection(theirs)
        if wanted == DEVNULL:
            return None, Connection(os.open(os.devnull, os.O_RDWR))
        return None, Connection(os.dup(wanted if isinstance(wanted, int) else wanted.fileno()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._files.close()
        self.wait()

    def poll(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def suspend(self):
        self.send_signal(signal.SIGSTOP)

    def resume(self):
        self.send_signal(signal.SIGCONT)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("harken", timeout)
        return self.poll()


forked = fresh if sys.platform == "win32" else Forked


@functools.cache
def _context():
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["tests.support.preloaded"])
    # Older Pythons do not give the server this process's path.
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join([str(ROOT), *sys.path])):
        forkserver.ensure_running()
    return multiprocessing.get_context("forkserver")


def _run(arguments, folder, variables, ends):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    for descriptor, end in enumerate(ends):
        os.dup2(end.fileno(), descriptor)
        end.close()
    sys.stdin = os.fdopen(0, encoding="utf-8")
    sys.stdout = os.fdopen(1, "w", encoding="utf-8")
    sys.stderr = os.fdopen(2, "w", buffering=1, encoding="utf-8", errors="backslashreplace")
    sys.argv = ["harken", *arguments]
    cli.main()
