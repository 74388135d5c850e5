"""The commands that run a daemon: `serve`, `cluster` and `demo`."""

import contextlib
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from harken.cli.declaring import Flags, flag, switch, text_flag
from harken.cli.options import MODEL_HELP, Config, Data, Host, MqttPort, Port
from harken.errors import LimitError, ServiceError, UsageError
from harken.system.logs import log_to_stderr

if TYPE_CHECKING:
    from harken.daemon import Daemon
    from harken.settings import Settings

_log = logging.getLogger(__name__)


def _repeated(metavar: str, text: str) -> Any:
    return Annotated[list[str] | None, flag(metavar, text)]


def _switch(name: str, text: str) -> Any:
    return Annotated[bool | None, switch(name, text)]


_SERVING = Flags(
    model=_repeated("MODEL", f"{MODEL_HELP} Without any, all stored ones."),
    source=_repeated("URL", "A device, a broker or a file to read."),
    output=_repeated("URL", "Send events on to mqtt://HOST, osc://HOST:PORT, lsl:// or http://..."),
    home_assistant=_switch("--home-assistant", "Announce the streams to it, over MQTT."),
    lan=_switch("--lan", "Listen on the network, with tokens, and print a QR code for a phone."),
    host=Host,
    port=Port,
    https_port=Annotated[int | None, flag("N", "For phones, with --lan; 8751.")],
    mqtt_port=MqttPort,
    no_broker=_switch("--no-broker", "Start no MQTT broker."),
    require_auth=_switch("--require-auth", "Ask for tokens on loopback too."),
    allow_origin=_repeated("URL", "Let the web pages of this origin in."),
    tls_cert=Annotated[Path | None, flag("FILE", "For HTTPS and MQTT; in PEM.")],
    tls_key=Annotated[Path | None, flag("FILE", "That certificate's key.")],
    log_json=_switch("--log-json", "Log a JSON object to a line."),
    data=Data,
    config=Config,
)
_NODE = Flags(
    cluster=_repeated("URL", "Be a node of the cluster on this NATS server."),
    role=text_flag("ROLE", "The node's: all, or any of ingest, worker and api."),
    partitions=Annotated[int | None, flag("N", "Those of a new cluster; 16.")],
)


def serve(
    flags: Annotated[dict[str, Any], _SERVING], node: Annotated[dict[str, Any], _NODE]
) -> None:
    """Run the daemon, which labels sensors live. Ctrl-C or SIGTERM stops it."""
    from harken.system import loop

    loop.run(_run_daemon(_settings_of(flags | node)), fast=True)


def cluster(
    flags: Annotated[dict[str, Any], _SERVING],
    workers: Annotated[int | None, flag("N", "By default, one to a core.", min=1)] = None,
) -> None:
    """Run a whole cluster on this machine, to use all its cores."""
    from harken.one_machine_cluster import servers_and_workers
    from harken.system import loop

    async def run(settings: "Settings") -> None:
        async with servers_and_workers(settings, workers) as front:
            await _run_daemon(front)

    loop.run(run(_settings_of(flags)), fast=True)


def _settings_of(flags: dict[str, Any]) -> "Settings":
    """Return the settings that some flags give, and start the log as they ask."""
    from harken.settings import load_settings

    if "mqtt_port" in flags and flags.setdefault("no_broker", False):
        raise UsageError("give either --mqtt-port or --no-broker")
    settings = load_settings(**{name: value for name, value in flags.items() if value != []})
    log_to_stderr(as_json=settings.log_json)
    return settings


async def _run_daemon(settings: "Settings") -> None:
    """Serve until cancelled."""
    from harken.server import serving
    from harken.system import process
    from harken_models.interface import on_compiling

    place = (
        "as a node of a cluster" if settings.cluster else f"with the data folder {settings.data}"
    )
    _log.info("Starting, %s", place)
    process.allow_many_files()
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(on_compiling(lambda: _log.info("Compiling kernels, only this once")))
        daemon, url = await stack.enter_async_context(serving(settings))
        process.settle_in()
        broker = f" and {daemon.broker.url}" if daemon.broker else ""
        models = ", ".join(dict.fromkeys(slot.name for slot, _ in daemon.models))
        _log.info("Ready on %s%s; models: %s", url, broker, models or "none")
        if not models and "api" in settings.role:
            _log.warning("No model is loaded; try --model everyday, or choose one at %s", url)
        if settings.lan and "api" in settings.role:
            await _offer_pairing(daemon)
        await process.keep_notifying()


async def _offer_pairing(daemon: "Daemon") -> None:
    from harken.access.pairings import PairingOrder
    from harken.cli.sensors import print_pairing

    # Whatever does not go to a terminal may be kept in a log, where no code belongs.
    if sys.stdout.isatty():
        with contextlib.suppress(ServiceError, LimitError):
            print_pairing(*await daemon.pairing_url(PairingOrder()))
            return
    _log.info("Phones reach it at %s; `harken pair` prints a code", daemon.phone_origins()[0])


def demo(port: Port = None, mqtt_port: MqttPort = None) -> None:
    """Watch it label recorded exercises and a simulated walk."""
    from harken.demo import MODELS
    from harken_models.interface import compiling_ahead, ready_file

    # First of all, so that one core compiles while the other imports the daemon.
    with compiling_ahead([ready_file(MODELS[0])]):
        from harken.demo.run import run_demo
        from harken.settings import load_settings
        from harken.system import loop

        settings = load_settings(port=port, mqtt_port=mqtt_port)
        log_to_stderr(logging.WARNING)
        loop.run(run_demo(settings))
