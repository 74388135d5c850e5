"""`harken status` and `harken tail`: what a running daemon is doing now."""

import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from harken.cli.declaring import flag, switch
from harken.cli.options import Json, OnlyWearer, Remote
from harken.cli.terminal import print_json, print_table, remark, say
from harken.client.connection import Connection
from harken.client.events import Feed, joined
from harken.older_releases import whole_status
from harken.streams.muscles import has_emg

_Only = Annotated[str | None, flag("a,b", "Only the events of these.")]


def status(
    daemon: Remote,
    wearer: OnlyWearer = None,
    as_json: Json = False,
    ready: Annotated[bool, switch("--ready", "Print nothing; fail unless it is.")] = False,
) -> None:
    """Show a running daemon's sources, streams and models."""
    if ready:
        daemon.fetch("GET", "/readyz")
        return
    report = daemon.ask("GET", "status", wearer=wearer)
    if as_json:
        print_json(report)
    else:
        _print_status(whole_status(report), daemon.url)


def _print_status(report: dict[str, Any], url: str) -> None:
    typer.echo(f"harken {report['version']} at {url}, up {report['uptime_s']:.0f} s")
    for warning in report["warnings"]:
        say(f"warning: {warning}")
    outputs = [
        (o["url"], o["state"], o["waiting"], o["dropped"], o["error"] or "")
        for o in report["outputs"]
    ]
    sources = [
        (s["url"], s["state"], s["rejected"], s["error"] or s["last_rejection"] or "")
        for s in report["sources"]
    ]
    models = [
        (m["name"], m["method"], " ".join(m["labels"]))
        for m in report["models"]
        if m.get("enabled", True)
    ]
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
        say()
        print_table([header, *rows] if rows else [(f"no {header[0].lower()}s",)])
    for each in report["refusals"]:
        who = f"{each['address']} ({each['token']})" if each["token"] else each["address"]
        what = f"over {each['protocol'].upper()}, x{each['count']}: {each['reason']}"
        say(f"refused {who} {what}. {each['remedy']}")
    if cluster := report["cluster"]:
        say()
        print_table([("NODE", "ROLES", "PARTITIONS", "STREAMS", "LAG"), *_nodes(cluster)])
    for named, key in (("sources", "url"), ("streams", "id")):
        for entry in report[named]:
            for warning in entry["warnings"]:
                say(f"{entry[key]}: {warning}")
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


def tail(
    daemon: Remote,
    stream: _Only = None,
    type: _Only = None,  # noqa: A002
    model: Annotated[list[str] | None, flag("a,b", "Only the events of these.")] = None,
    wearer: OnlyWearer = None,
    after: Annotated[int | None, flag("ID", "First print those since this one.", min=0)] = None,
) -> None:
    """Print a running daemon's events as JSON lines. Ctrl-C stops it."""
    from harken.system import loop

    loop.run(_tail(daemon, joined(stream, type, model, wearer), after))


async def _tail(daemon: Connection, filters: dict[str, str], after: int | None) -> None:
    was_up = None

    def tell(is_up: bool) -> None:
        nonlocal was_up
        if was_up is None and not is_up:
            raise daemon.absent()
        if is_up != was_up:
            remark(f"Following {daemon.url}" if is_up else "The connection has closed; waiting")
        was_up = is_up

    async for frame in Feed(daemon.url, daemon.token, filters, daemon.ssl).follow(after, str, tell):
        sys.stdout.buffer.write(f"{frame}\n".encode())
        sys.stdout.flush()
