"""A program that is started again if it dies, and never outlives harken."""

import asyncio
import contextlib
import logging
import subprocess
import sys
import tempfile
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path

from harken.errors import ServiceError
from harken.system import guard
from harken.system.loop import in_background

_log = logging.getLogger(__name__)

_START_S = 120
_CHECK_S = 0.5


class Child:
    """`command` is given a private scratch folder. The program is up once it logs `sign`.

    If it logs `bad_sign` it is started again.
    """

    def __init__(
        self, name: str, command: Callable[[Path], Sequence[str]], sign: str, bad_sign: str = "\0"
    ) -> None:
        self._bad_sign = bad_sign
        self._name, self._command, self._sign = name, command, sign
        self._process: subprocess.Popen[str] | None = None
        self._folder = Path()
        self._restarts = 0
        self._fault: str | None = None

    @property
    def warnings(self) -> list[str]:
        """Whether it is down, or has been."""
        if self._fault:
            return [self._fault]
        return [f"{self._name} stopped and was started again; {self._restarts} in all"] * bool(
            self._restarts
        )

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Keep the program up for the length of a `with` block."""
        try:
            await self._start()
            async with in_background(self._keep_running()):
                yield
        finally:
            await self._stop()

    def reload(self) -> None:
        """Call `command` again, for the files that it writes, and make the program read them."""
        if self._process and self._process.stdin:
            try:
                self._command(self._folder)
                self._process.stdin.write("\n")
                self._process.stdin.flush()
            except (OSError, ValueError):
                self._process.kill()  # it must not go on with settings that no longer hold

    async def _start(self) -> None:
        try:
            self._folder = Path(tempfile.mkdtemp(prefix="harken-"))
            guarded = [sys.executable, "-I", "-S", guard.__file__, str(self._folder)]
            self._process = await asyncio.to_thread(
                _popen, [*guarded, *self._command(self._folder)]
            )
            async with asyncio.timeout(_START_S):
                fault = await asyncio.to_thread(self._await_sign, self._process)
        except OSError as error:
            fault = error.strerror or f"it was not ready in {_START_S} s"
        if fault:
            raise ServiceError(f"{self._name} did not start: {fault}")

    async def _keep_running(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_S)
            if self._process and self._process.poll() is None:
                continue
            await self._stop()
            try:
                await self._start()
            except ServiceError as error:
                if not self._fault:
                    _log.error("%s", error)
                self._fault = str(error)
            else:
                self._fault, self._restarts = None, self._restarts + 1
                _log.warning("%s", *self.warnings)

    async def _stop(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin:
            with contextlib.suppress(OSError):
                process.stdin.close()
            await asyncio.to_thread(process.wait)

    def _await_sign(self, process: subprocess.Popen[str]) -> str | None:
        """Read the program's log until it is up; if it ends instead, return its last words."""
        line = "it said nothing"
        for line in process.stderr or ():
            if self._sign in line:
                threading.Thread(target=self._pass_on_log, args=(process,), daemon=True).start()
                return None
        self._pass_on_log(process)
        return line.rpartition("] ")[2].strip()

    def _pass_on_log(self, process: subprocess.Popen[str]) -> None:
        if process.stderr:
            with process.stderr:
                for line in process.stderr:
                    level = logging.WARNING if " ERROR " in line else logging.DEBUG
                    _log.log(level, "%s: %s", self._name, line.strip())
                    if self._bad_sign in line and process.stdin:
                        process.stdin.close()


def _popen(command: Sequence[str]) -> subprocess.Popen[str]:
    # In a session of its own, Ctrl-C does not reach it before harken has finished with it.
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        errors="replace",
        start_new_session=True,
    )
