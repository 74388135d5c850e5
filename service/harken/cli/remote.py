"""`harken status` and `harken tail`, which ask a running daemon."""

import json
import sys
from typing import Annotated, Any
from urllib.parse import urlencode

import typer

from harken.cli.connection import TIMEOUT_S, Connection, Place, with_place_flags
from harken.cli.options import Json
from harken.cli.terminal import print_table, printable, remark
from harken.errors import UsageError

_Only = Annotated[str | None, typer.Option(metavar="a,b", help="Only the events of these.")]


@with_place_flags
def status(as_json: Json = False, *, place: Place) -> None:
    """Show a running daemon's sources, streams and models."""
    daemon = Connection(place)
    report = daemon.ask("GET", "status")
    if as_json:
        typer.echo(json.dumps(report, indent=2))
    else:
        _print_status(report, daemon.address)


@with_place_flags
def tail(
    stream: _Only = None,
    type: _Only = None,  # noqa: A002
    model: _Only = None,
    after: Annotated[
        int | None, typer.Option(metavar="ID", min=0, help="First print those since this one.")
    ] = None,
    *,
    place: Place,
) -> None:
    """Print a running daemon's events as JSON lines, until Ctrl-C."""
    from harken import loop

    query = {"stream": stream, "type": type, "model": model, "after": after}
    loop.run(_tail(Connection(place), query))


async def _tail(daemon: Connection, query: dict[str, Any]) -> None:
    import asyncio

    from websockets import ConnectionClosed, InvalidStatus, WebSocketException
    from websockets.asyncio.client import connect

    address, was_connected = daemon.address, False
    while True:
        given = urlencode({name: value for name, value in query.items() if value is not None})
        url = f"ws://{address}/v1/events?{given}"
        try:
            async with connect(url, proxy=None, open_timeout=TIMEOUT_S) as events:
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
                raise daemon.absent() from None
        await asyncio.sleep(0.5)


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
