"""`harken serve` and `harken demo`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harken.cli.options import MODEL_HELP, Config, Host, MqttPort, Port
from harken.cli.terminal import log_to_stderr
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken.settings import Settings

_log = logging.getLogger(__name__)


def serve(
    model: Annotated[
        list[str] | None,
        Option(metavar="MODEL", help=f"{MODEL_HELP} Without any, all stored ones."),
    ] = None,
    source: Annotated[
        list[str] | None, Option(metavar="URL", help="A device, a broker or a file to read.")
    ] = None,
    host: Host = None,
    port: Port = None,
    mqtt_port: MqttPort = None,
    no_broker: Annotated[bool, Option("--no-broker", help="Start no MQTT broker.")] = False,
    data: Annotated[Path | None, Option(metavar="DIR", help="The data folder.")] = None,
    config: Config = None,
) -> None:
    """Run the daemon, until Ctrl-C or SIGTERM."""
    from harken import loop
    from harken.settings import load_settings

    if no_broker and mqtt_port is not None:
        raise UsageError("give either --mqtt-port or --no-broker")
    settings = load_settings(
        config,
        model=model or None,
        source=source or None,
        host=host,
        port=port,
        mqtt_port=mqtt_port,
        no_broker=no_broker or (None if mqtt_port is None else False),
        data=data,
    )
    log_to_stderr()
    loop.run(_serve(settings))


async def _serve(settings: "Settings") -> None:
    import asyncio

    from harken.server import serving

    _log.info("Starting, with the data folder %s", settings.data)
    async with serving(settings) as (daemon, address):
        broker = f" and {daemon.broker.url}" if daemon.broker else ""
        models = ", ".join(dict.fromkeys(slot.name for slot, _ in daemon.models)) or "none"
        _log.info("Ready on http://%s%s; models: %s", address, broker, models)
        await asyncio.Future()


def demo(port: Port = None, mqtt_port: MqttPort = None) -> None:
    """Play real smartwatch recordings through the daemon, and watch the labels."""
    from harken import loop
    from harken.demo import run_demo
    from harken.settings import load_settings

    settings = load_settings(port=port, mqtt_port=mqtt_port)
    log_to_stderr(logging.WARNING)
    loop.run(run_demo(settings))
