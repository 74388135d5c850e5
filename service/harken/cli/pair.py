"""`harken pair`."""

import time
from typing import Annotated

import typer
from typer import Option

from harken.cli.connection import with_place_flags
from harken.cli.options import Wearer
from harken.client.connection import Connection, Place


@with_place_flags
def pair(
    wearer: Wearer = None,
    stream: Annotated[
        str | None, Option(metavar="ID", help="The phone's stream; by default a new one.")
    ] = None,
    origin: Annotated[
        str | None, Option(metavar="URL", help="Where the phone reaches harken, over HTTPS.")
    ] = None,
    *,
    place: Place,
) -> None:
    """Print a QR code that makes a phone a sensor."""
    order = {"wearer": wearer, "stream": stream, "origin": origin and origin.rstrip("/")}
    made = Connection(place).ask("POST", "pairings", order)
    print_pairing(made["url"], made["expires"])


def print_pairing(url: str, expires: float) -> None:
    """Show a pairing's address as a QR code, and say what to do with it."""
    import segno

    rows = ["".join(map(str, row)) for row in segno.make_qr(url).matrix_iter(border=2)]
    # A character is twice as high as it is wide, so it holds two rows.
    halves = {"00": " ", "10": "▀", "01": "▄", "11": "█"}
    for upper, lower in zip(rows[::2], [*rows[1::2], "0" * len(rows)], strict=True):
        line = "".join(halves[a + b] for a, b in zip(upper, lower, strict=True))
        typer.secho(line, fg="black", bg="bright_white")
    until = time.strftime("%H:%M", time.localtime(expires))
    typer.echo(
        f"Scan this with a phone on the same network, or open\n{url}\n"
        "If the browser warns that the connection is not private, choose to go on.\n"
        f"The code works once, until {until}; `harken pair` prints another."
    )
