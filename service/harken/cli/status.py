"""`harken status`."""

import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from harken.cli.connection import with_place_flags
from harken.cli.options import Json, OnlyWearer
from harken.cli.terminal import print_table, printable
from harken.client.connection import Connection, Place
from harken.older_releases import whole_status
from harken.streams.muscles import has_emg


@with_place_flags
def status(
    wearer: OnlyWearer = None,
    as_json: Json = False,
    ready: Annotated[
        bool, typer.Option("--ready", help="Print nothing; fail unless it is.")
    ] = False,
    *,
    place: Place,
) -> None:
    """Show a running daemon's sources, streams and models."""
    daemon = Connection(place)
    if ready:
        daemon.fetch("GET", "/readyz")
        return
    report = daemon.ask("GET", "status", wearer=wearer)
    if as_json:
        typer.echo(json.dumps(report, indent=2))
    else:
        _print_status(whole_status(report), daemon.url)


def _print_status(report: dict[str, Any], url: str) -> None:
    typer.echo(f"harken {report['version']} at {url}, up {report['uptime_s']:.0f} s")
    for warning in report["warnings"]:
        typer.echo(printable(f"warning: {warning}"))
    outputs = [
        (o["url"], o["state"], o["waiting"], o["dropped"], o["error"] or "")
        for o in report["outputs"]
    ]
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
        (("OUTPUT", "STATE", "WAITING", "DROPPED", ""), outputs),
        (("MODEL", "METHOD", "LABELS"), models),
        (("STREAM", "STATE", "HZ", "SAMPLES", "DROPPED", "ACTIVITY"), streams),
    ):
        typer.echo()
        print_table([header, *rows] if rows else [(f"no {header[0].lower()}s",)])
    for each in report["refusals"]:
        who = f"{each['address']} ({each['token']})" if each["token"] else each["address"]
        what = f"over {each['protocol'].upper()}, x{each['count']}: {each['reason']}"
        typer.echo(printable(f"refused {who} {what}. {each['remedy']}"))
    if cluster := report["cluster"]:
        typer.echo()
        print_table([("NODE", "ROLES", "PARTITIONS", "STREAMS", "LAG"), *_nodes(cluster)])
    for named, key in (("sources", "url"), ("streams", "id")):
        for entry in report[named]:
            for warning in entry["warnings"]:
                typer.echo(printable(f"{entry[key]}: {warning}"))
                if has_emg(entry.get("channels", ())) and _says_the_band_moved(warning):
                    typer.echo(f"  To do so, run `harken teach --again --stream={entry[key]}`")


def _says_the_band_moved(warning: str) -> bool:
    from harken_models.interface import BAND_MOVED  # slow, so only where there is EMG

    return BAND_MOVED in warning


def _activities(stream: dict[str, Any]) -> str:
    texts = []
    for model, now in stream["activities"].items():
        count = f" x{now['count']}" if now["count"] else ""
        steps = f" ({now['steps']} steps)" if now.get("steps") else ""
        texts.append(f"{model}: {now['label']}{count}{steps}")
    return ", ".join(texts)


def _nodes(cluster: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    for node in cluster["nodes"]:
        own = [each for each in cluster["partitions"] if each["worker"] == node["name"]]
        sums = (sum(each[name] for each in own) for name in ("streams", "lag"))
        yield node["name"], ",".join(node["roles"]), len(own), *sums
