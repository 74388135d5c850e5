"""The built-in MQTT broker: nats-server, as a child that never outlives the daemon."""

import asyncio
import json
import logging
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
from pathlib import Path
from typing import Any

import httpx

from harken import guard, network
from harken.errors import ServiceError
from harken_drivers.watch.messages import LARGEST_BYTES

_log = logging.getLogger(__name__)

_OTHER_BROKER = "or use another broker with --no-broker --source mqtt://HOST:1883"
_START_S = 20
_CHECK_S = 0.5


class Broker:
    """The broker on one port. It keeps nothing from one start to the next."""

    def __init__(
        self, host: str, port: int, *, ws_port: int | None = None, monitored: bool = False
    ) -> None:
        self._program = _find_program()
        with network.listen(host, port, f"--mqtt-port, {_OTHER_BROKER}") as listener:
            self._host, self.port = listener.getsockname()[:2]
        self._ws_port, self._monitor = ws_port, None
        if monitored:
            with network.listen("127.0.0.1", 0, "") as listener:
                self._monitor = network.address(*listener.getsockname())
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def url(self) -> str:
        """Where this machine reaches the broker."""
        return f"mqtt://{network.address(network.reachable(self._host), self.port)}"

    async def start(self) -> None:
        """Start the broker, and wait until it listens."""
        folder = Path(tempfile.mkdtemp(prefix="harken-broker-"))
        config = folder / "nats.conf"
        config.write_text(json.dumps(self._config(folder), ensure_ascii=False), "utf-8")
        process = self._process = _start_guarded(folder, self._program, "--config", str(config))
        try:
            async with asyncio.timeout(_START_S):
                fault = await asyncio.to_thread(_await_listening, process)
        except TimeoutError:
            fault = f"it was not ready in {_START_S} s"
        if fault:
            await self.stop()
            raise ServiceError(f"the broker did not start ({fault}); mend that, {_OTHER_BROKER}")

    async def keep_running(self) -> None:
        """Start the broker again whenever it has died."""
        failing = False
        while True:
            await asyncio.sleep(_CHECK_S)
            if self._process is None or self._process.poll() is not None:
                await self.stop()
                try:
                    await self.start()
                    _log.warning("The built-in broker had stopped, and was started again")
                    failing = False
                except (ServiceError, OSError) as error:
                    if not failing:
                        _log.error("The built-in broker has stopped: %s", error)
                    failing = True

    async def subscriber(self, topic: str) -> None:
        """Wait until someone subscribes to a topic of one word. The broker must be `monitored`."""
        url, query = f"http://{self._monitor}/subsz", {"subs": "true", "test": topic}
        async with httpx.AsyncClient(trust_env=False) as client:
            while not (await client.get(url, params=query)).json().get("subscriptions_list"):  # noqa: ASYNC110
                await asyncio.sleep(0.1)

    async def stop(self) -> None:
        """Stop the broker, and wait until it has gone."""
        process, self._process = self._process, None
        if process and process.stdin:
            process.stdin.close()
            await asyncio.to_thread(process.wait)

    def _config(self, folder: Path) -> dict[str, Any]:
        config: dict[str, Any] = {
            "server_name": "harken",
            # Unless told otherwise, its port for NATS clients is open on every interface.
            "listen": "127.0.0.1:-1",
            "max_payload": LARGEST_BYTES,
            "jetstream": {"store_dir": folder.as_posix()},
            "mqtt": {"listen": network.address(self._host, self.port)},
        }
        if self._ws_port:
            config["websocket"] = {
                "listen": network.address(self._host, self._ws_port),
                "no_tls": True,
            }
        return config | ({"http": self._monitor} if self._monitor else {})


def _find_program() -> str:
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    for folder in (*(sysconfig.get_path("scripts", scheme) for scheme in schemes), None):
        if program := shutil.which("nats-server", path=folder):
            return program
    raise ServiceError(f"the built-in broker needs nats-server: put it on PATH, {_OTHER_BROKER}")


def _start_guarded(folder: Path, *command: str) -> subprocess.Popen[bytes]:
    # In a session of its own, Ctrl-C does not reach it before the daemon has finished with it.
    return subprocess.Popen(
        [sys.executable, "-I", "-S", guard.__file__, str(folder), *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )


def _await_listening(process: subprocess.Popen[bytes]) -> str | None:
    """Read the broker's log until it is ready; if it ends instead, return its last words."""
    line = b"it said nothing"
    for line in process.stderr or ():
        if b"Server is ready" in line:
            threading.Thread(target=_pass_on_log, args=(process,), daemon=True).start()
            return None
    _pass_on_log(process)
    return line.decode(errors="replace").rpartition("] ")[2].strip()


def _pass_on_log(process: subprocess.Popen[bytes]) -> None:
    if process.stderr:
        with process.stderr:
            for line in process.stderr:
                _log.debug("nats-server: %s", line.decode(errors="replace").strip())
