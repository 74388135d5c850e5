"""Writes for people: tables on standard output, progress and remarks on standard error."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import typer

Report = Callable[[str, int, int], None]
"""Told what is being done, how many of its steps are done, and how many there are."""

_MOMENTS = ("start", "replaced", "created", "expires", "since", "until", "last_heard")


def printable(text: object) -> str:
    """Keep users' text from steering the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def remark(text: str) -> None:
    """Say something on standard error."""
    print(printable(text), file=sys.stderr)  # noqa: T201 - this way it goes above a progress bar


def say(text: str = "") -> None:
    """Print a line on standard output."""
    typer.echo(printable(text))


def print_json(value: object) -> None:
    """Print what `--json` asks for."""
    typer.echo(json.dumps(value, indent=2))


def print_table(rows: Iterable[Sequence[object]], indent: int = 0) -> None:
    """Print rows in aligned columns. No line is wrapped or cut, so they suit `grep` too."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        typer.echo(" " * indent + line.rstrip())


def print_records(rows: list[dict[str, Any]], columns: str, *, as_json: bool = False) -> None:
    """Print what a daemon listed: all of it as JSON, or some columns as a table."""

    def cell(column: str, value: Any) -> Any:
        if column in _MOMENTS and value is not None:
            return time.strftime("%F %T", time.localtime(value))
        return ", ".join(value) if isinstance(value, list) else "" if value is None else value

    if as_json:
        print_json(rows)
    else:
        cells = ([cell(column, row.get(column)) for column in columns.split()] for row in rows)
        print_table([columns.upper().split(), *cells])


@contextlib.contextmanager
def progress_bars(*, shown: bool = True) -> Iterator[Report]:
    """Show a bar for each stage of a job; where there is no terminal, a line as each one ends."""
    from rich.console import Console
    from rich.progress import Progress, TaskID

    console = Console(stderr=True)
    tasks: dict[str, TaskID] = {}
    disable = not (shown and console.is_terminal)
    with Progress(console=console, transient=True, redirect_stdout=False, disable=disable) as bars:

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)
            if done == total and shown and not console.is_terminal:
                remark(f"{stage}: {done} of {total}")

        yield report
