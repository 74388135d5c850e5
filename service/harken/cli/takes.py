"""`harken takes`."""

from pathlib import Path
from typing import Annotated

from harken.cli.declaring import Commands, argument
from harken.cli.options import Ids, Json, Remote, Wearer, ask_for_each, check_output
from harken.cli.terminal import print_records, remark

takes = Commands("takes", "List, export, disable and delete a running daemon's takes.")


@takes.command("list")
def list_takes(daemon: Remote, wearer: Wearer = None, as_json: Json = False) -> None:
    """List the takes."""
    found = daemon.ask("GET", "takes", wearer=wearer)["takes"]
    print_records(found, "id wearer model kind labels seconds enabled warnings", as_json=as_json)


@takes.command()
def export(
    daemon: Remote, folder: Annotated[Path, argument("FOLDER")], wearer: Wearer = None
) -> None:
    """Write the enabled takes into a folder, as recordings that `harken train` reads."""
    found = [t for t in daemon.ask("GET", "takes", wearer=wearer)["takes"] if t["enabled"]]
    folder.mkdir(parents=True, exist_ok=True)
    for take in found:
        check_output(path := folder / f"{take['id']}.csv", replaces=(".csv",))
        path.write_bytes(daemon.fetch("GET", f"takes/{take['id']}/file").content)
    remark(f"Wrote {len(found)} takes to {folder}")


@takes.command()
def disable(daemon: Remote, ids: Ids) -> None:
    """Leave takes out of the next training."""
    ask_for_each(daemon, ids, "PATCH", "takes/{}", {"enabled": False})


@takes.command()
def enable(daemon: Remote, ids: Ids) -> None:
    """Use takes again."""
    ask_for_each(daemon, ids, "PATCH", "takes/{}", {"enabled": True})


@takes.command()
def delete(daemon: Remote, ids: Ids) -> None:
    """Delete takes."""
    ask_for_each(daemon, ids, "DELETE", "takes/{}")
