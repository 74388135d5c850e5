"""`harken log`."""

import datetime as dt
import sys
from collections import defaultdict
from typing import Annotated, Any

import typer

from harken.cli.declaring import switch
from harken.cli.options import Json, Remote
from harken.cli.sets import Days, print_sets
from harken.cli.terminal import print_json, print_table, printable, say
from harken.errors import UsageError
from harken.older_releases import whole_summary


def log(
    days: Days,
    daemon: Remote,
    as_json: Json = False,
    as_csv: Annotated[bool, switch("--csv", "Print CSV.")] = False,
    by_model: Annotated[
        bool, switch("--by-model", "List what each model said, in place of the bouts.")
    ] = False,
) -> None:
    """Show the bouts, totals, sets and steps of a wearer's days."""
    if as_json and as_csv:
        raise UsageError("give either --json or --csv")
    if as_csv:
        table = daemon.fetch("GET", "summary", **days, format="csv").content
        sys.stdout.buffer.write(table.decode("utf-8-sig").encode())
    elif as_json:
        print_json(daemon.ask("GET", "summary", **days))
    else:
        _print_day(whole_summary(daemon.ask("GET", "summary", **days)), by_model=by_model)


def _print_day(day: dict[str, Any], *, by_model: bool) -> None:
    has_steps, is_range = day["steps"] is not None, day["until"] != day["date"]
    bouts = [bout | {"type": "activity", "repetitions": bout["count"]} for bout in day["bouts"]]

    def row(entry: dict[str, Any], seconds: float) -> list[Any]:
        counted = entry["repetitions"] or ""
        duration = dt.timedelta(seconds=round(seconds))
        cells = [entry["label"], duration, counted, entry["type"], entry["model"]]
        if has_steps:
            cells.append("" if entry["steps"] is None else entry["steps"])
        return cells

    def timed(entry: dict[str, Any]) -> list[Any]:
        start = f"{entry['date']} {entry['clock']}" if is_range else entry["clock"]
        return [start, *row(entry, entry["end"] - entry["start"]), entry["stream"]]

    when = f"from {day['date']} to {day['until']}" if is_range else f"on {day['date']}"
    when += f" ({day['timezone']})"
    if day.get("status") == "no_such_wearer":
        say(f"No wearer {day['wearer']} is known; see `harken wearers list`")
        return
    if day.get("status") == "sent_nothing":
        say(f"{day['wearer']} sent nothing {when}")
        return
    typer.echo(printable(f"{day['wearer']} {when}") + "\n")
    header = ["LABEL", "TIME", "REPETITIONS", "TYPE", "MODEL"]
    if has_steps:
        header.append("STEPS")
    entries, totals = day["timeline"], day["totals"]
    if bouts and not by_model:
        entries = sorted(bouts + _beside_bouts(entries), key=lambda entry: entry["start"])
        totals = _totals_of(bouts) + _beside_bouts(totals)
    print_table([["START", *header, "STREAM"], *map(timed, entries)])
    say()
    print_table([header, *(row(total, total["seconds"]) for total in totals)])
    if day["sets"]:
        say()
        print_sets(day["sets"])
    if has_steps:
        typer.echo(f"\nSteps: {day['steps']}")


def _beside_bouts(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [row for row in rows if row["type"] != "activity"]


def _totals_of(bouts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add up the bouts by label. Each total names all the models that gave its label."""
    from harken.wearers.totals import Total, added_up

    models = defaultdict[str, set[str]](set)
    for bout in bouts:
        models[bout["label"]].add(bout["model"])
    parts = []
    for bout in bouts:
        names, seconds = ",".join(sorted(models[bout["label"]])), bout["end"] - bout["start"]
        parts.append(Total.model_validate(bout | {"model": names, "seconds": seconds}))
    return [dict(total) for total in added_up(parts)]
