"""`harken wearers`, `harken archive` and `harken erase`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from harken.cli.declaring import Commands, argument, flag, output_flag, switch
from harken.cli.options import Json, OnlyWearer, Remote, Wearer, check_output, listed
from harken.cli.terminal import print_records, print_table, printable, remark
from harken.client.archive import file_name_for, save_archive
from harken.client.connection import quoted
from harken.errors import UsageError

wearers = Commands("wearers", "List a running daemon's wearers, and enrol new ones.")

_COLUMNS = "wearer timezone streams last_heard"


@wearers.command("list")
def list_wearers(daemon: Remote, wearer: OnlyWearer = None, as_json: Json = False) -> None:
    """List the wearers, with their streams and when they were last heard."""
    found = daemon.ask("GET", "wearers", wearer=wearer)["details"]
    print_records(found, _COLUMNS, as_json=as_json)


@wearers.command()
def add(
    daemon: Remote,
    wearer: Annotated[str, argument("WEARER")],
    timezone: Annotated[str | None, flag("ZONE", "Theirs, such as Europe/Rome.")] = None,
    stream: Annotated[list[str] | None, flag("a,b", "Their streams, from now on.")] = None,
) -> None:
    """Enrol a wearer before they send, or change one."""
    enrolment = {"timezone": timezone, "streams": listed(",".join(stream or ()))}
    found = daemon.ask("PUT", f"wearers/{quoted(wearer)}", enrolment)
    print_records([found], _COLUMNS)


def archive(
    daemon: Remote,
    name: Annotated[str | None, argument("[WEARER]", "Or give --wearer.")] = None,
    wearer: Wearer = None,
    output: Annotated[Path | None, output_flag("FILE", "The zip; harken-WEARER.zip.")] = None,
) -> None:
    """Save all that a daemon has stored about a wearer, as a zip."""
    if not (whose := name or wearer) or (name and wearer):
        raise UsageError("name one wearer; `harken wearers list` shows them")
    output = output or Path(file_name_for(whose))
    check_output(output)
    save_archive(daemon, whose, output)
    remark(f"Wrote {output}; the README.txt in it explains its files")


def erase(
    daemon: Remote,
    wearer: Annotated[str, argument("WEARER")],
    yes: Annotated[bool, switch("--yes", "Do not ask.")] = False,
    revoke: Annotated[bool, switch("--revoke", "Also revoke their streams' tokens.")] = False,
) -> None:
    """Erase a wearer, with all that a daemon has stored about them."""
    question = printable(f"Erase all that is stored about {wearer}, for good?")
    if not (yes or (sys.stdin.isatty() and typer.confirm(question, err=True))):
        raise UsageError("nothing is erased; confirm with --yes")
    erased = daemon.ask("DELETE", f"wearers/{quoted(wearer)}", revoke=revoke or None)
    remark(f"Erased {wearer}, with their own models and all of these:")
    rows = [(kind, erased[kind]) for kind in ("events", "takes", "discoveries")]
    rows.append(("retrained", ", ".join(erased["retrained"]) or "no other model"))
    # A daemon of an earlier release gives none of the fields below.
    if revoked := erased.get("revoked"):
        rows.append(("revoked", ", ".join(revoked)))
    print_table(rows)
    if not any(erased[kind] for kind in ("events", "takes", "discoveries")):
        remark(f"Nothing was found of {wearer}. If that is a slip, see `harken wearers list`.")
    if names := erased.get("came_back_as"):
        remark(f"That includes what has come back as {', '.join(names)}.")
    if names := erased.get("can_still_send"):
        remedy = "see `harken token revoke`" if revoke else "run this again with --revoke"
        remark(f"Their sensors can still send with the tokens {', '.join(names)}; {remedy}.")
    for text in erased.get("unreached", ()):
        remark(f"Not reached: {text}.")
