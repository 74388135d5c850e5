"""`harken erase`."""

import sys
from typing import Annotated

import typer
from typer import Argument, Option

from harken.cli.connection import with_place_flags
from harken.cli.terminal import print_table, printable, remark
from harken.client.connection import Connection, Place, quoted
from harken.errors import UsageError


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
    remark(f"Erased {wearer}, with their own models and all of these:")
    erased["retrained"] = ", ".join(erased["retrained"]) or "no other model"
    print_table(erased.items())
