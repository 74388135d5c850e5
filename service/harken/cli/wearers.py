"""`harken log` and `harken erase`."""

import datetime as dt
import json
import sys
from typing import Annotated, Any

import typer
from typer import Argument, Option

from harken.cli.connection import Connection, Place, quoted, with_place_flags
from harken.cli.options import Json, Wearer
from harken.cli.terminal import print_table, printable
from harken.errors import UsageError


@with_place_flags
def log(
    wearer: Wearer = None,
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="By default, today.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Such as Europe/Rome; by default the wearer's.")
    ] = None,
    as_json: Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    *,
    place: Place,
) -> None:
    """Show a wearer's day: its steps, its timeline, and the time and repetitions of each label."""
    if as_json and as_csv:
        raise UsageError("give either --json or --csv")
    daemon, query = Connection(place), {"wearer": wearer, "date": date, "timezone": timezone}
    if as_csv:
        table = daemon.fetch("GET", "summary", **query, format="csv").content
        sys.stdout.buffer.write(table.decode("utf-8-sig").encode())
    elif as_json:
        typer.echo(json.dumps(daemon.ask("GET", "summary", **query), indent=2))
    else:
        _print_day(daemon.ask("GET", "summary", **query))


@with_place_flags
def erase(
    wearer: Annotated[str, Argument(metavar="WEARER")],
    yes: Annotated[bool, Option("--yes", help="Do not ask.")] = False,
    *,
    place: Place,
) -> None:
    """Erase a wearer, with all that a running daemon has stored about them."""
    question = printable(f"Erase all that is stored about {wearer}, for good?")
    if not (yes or (sys.stdin.isatty() and typer.confirm(question, err=True))):
        raise UsageError("nothing is erased; confirm with --yes")
    erased = Connection(place).ask("DELETE", f"wearers/{quoted(wearer)}")
    print_table((name, ", ".join(n) if isinstance(n, list) else n) for name, n in erased.items())


def _print_day(day: dict[str, Any]) -> None:
    has_steps = day.get("steps") is not None  # a daemon of release 1 sends no such field

    def row(entry: dict[str, Any], seconds: float) -> list[Any]:
        counted = entry["repetitions"] or ""
        duration = dt.timedelta(seconds=round(seconds))
        cells = [entry["label"], duration, counted, entry["type"], entry["model"]]
        if has_steps:
            cells.append("" if entry["steps"] is None else entry["steps"])
        return cells

    typer.echo(printable(f"{day['wearer']} on {day['date']} ({day['timezone']})") + "\n")
    header = ["LABEL", "TIME", "REPETITIONS", "TYPE", "MODEL"]
    if has_steps:
        header.append("STEPS")
    timeline = ([e["clock"], *row(e, e["end"] - e["start"])] for e in day["timeline"])
    print_table([["START", *header], *timeline])
    typer.echo()
    print_table([header, *(row(total, total["seconds"]) for total in day["totals"])])
    if has_steps:
        typer.echo(f"\nSteps: {day['steps']}")
