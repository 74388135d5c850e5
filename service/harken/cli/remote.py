"""`harken status` and `harken tail`, which ask a running daemon."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

import typer

from harken.cli.options import Config, Host, Json, Port
from harken.cli.terminal import print_table, printable, remark
from harken.errors import ServiceError, UsageError

_Only = Annotated[str | None, typer.Option(metavar="a,b", help="Only the events of these.")]
_TIMEOUT_S = 60
"""Long, because a daemon on its first start answers only once its kernels are compiled."""


def status(
    host: Host = None, port: Port = None, config: Config = None, as_json: Json = False
) -> None:
    """Show a running daemon's sources, streams and models."""
    import httpx

    address = _address(config, host, port)
    try:
        answer = httpx.get(f"http://{address}/v1/status", timeout=_TIMEOUT_S, trust_env=False)
        report = answer.raise_for_status().json()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError):
        raise _no_daemon(address) from None
    if as_json:
        typer.echo(json.dumps(report, indent=2))
    else:
        _print_status(report, address)


def tail(
    stream: _Only = None,
    type: _Only = None,  # noqa: A002
    model: _Only = None,
    after: Annotated[
        int | None, typer.Option(metavar="ID", min=0, help="First print those since this one.")
    ] = None,
    host: Host = None,
    port: Port = None,
    config: Config = None,
) -> None:
    """Print a running daemon's events as JSON lines, until Ctrl-C."""
    from harken import loop

    query = {"stream": stream, "type": type, "model": model, "after": after}
    loop.run(_tail(_address(config, host, port), query))


async def _tail(address: str, query: dict[str, Any]) -> None:
    import asyncio

    from websockets import ConnectionClosed, InvalidStatus, WebSocketException
    from websockets.asyncio.client import connect

    was_connected = False
    while True:
        given = urlencode({name: value for name, value in query.items() if value is not None})
        url = f"ws://{address}/v1/events?{given}"
        try:
            async with connect(url, proxy=None, open_timeout=_TIMEOUT_S) as events:
                was_connected = True
                remark(f"Following {address}")
                while True:
                    frame = await events.recv(decode=False)
                    sys.stdout.buffer.write(frame + b"\n")
                    sys.stdout.flush()
                    query["after"] = json.loads(frame)["id"]
        except BrokenPipeError:
            raise
        except ConnectionClosed:
            remark("The connection has closed; waiting to resume")
        except (OSError, WebSocketException) as error:
            if isinstance(error, InvalidStatus) and error.response.status_code == 400:
                raise UsageError(json.loads(error.response.body)["detail"]) from None
            if not was_connected:
                raise _no_daemon(address) from None
        await asyncio.sleep(0.5)


def _address(config: Path | None, host: str | None, port: int | None) -> str:
    from harken import network
    from harken.settings import load_settings

    settings = load_settings(config, host=host, port=port)
    return network.address(network.reachable(settings.host), settings.port)


def _no_daemon(address: str) -> ServiceError:
    return ServiceError(f"no daemon answers at {address}; run `harken serve`, or give its --port")


def _print_status(report: dict[str, Any], address: str) -> None:
    history = report["history"]
    why_off = f" ({history['error']})" if history["error"] else ""
    typer.echo(
        f"harken {report['version']} at http://{address}, up {report['uptime_s']:.0f} s, "
        f"history {history['state']}{why_off}"
    )
    sources = [
        (s["url"], s["state"], s["rejected"], s["error"] or s["last_rejection"] or "")
        for s in report["sources"]
    ]
    models = [(m["name"], m["method"], " ".join(m["labels"])) for m in report["models"]]
    streams = [
        (s["id"], s["state"], s["rate_hz"] or "", s["samples"], s["dropped"], _activities(s))
        for s in report["streams"]
    ]
    for header, rows in (
        (("SOURCE", "STATE", "REJECTED", ""), sources),
        (("MODEL", "METHOD", "LABELS"), models),
        (("STREAM", "STATE", "HZ", "SAMPLES", "DROPPED", "ACTIVITY"), streams),
    ):
        typer.echo()
        print_table([header, *rows] if rows else [(f"no {header[0].lower()}s",)])
    for named, key in (("sources", "url"), ("streams", "id")):
        for entry in report[named]:
            for warning in entry["warnings"]:
                typer.echo(printable(f"{entry[key]}: {warning}"))


def _activities(stream: dict[str, Any]) -> str:
    return ", ".join(
        f"{model}: {now['label']}" + (f" x{now['count']}" if now["count"] else "")
        for model, now in stream["activities"].items()
    )
