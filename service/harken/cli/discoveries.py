"""`harken discoveries`."""

from typing import Annotated

from harken.cli.declaring import Commands, argument, flag, switch
from harken.cli.options import Everyone, Id, Ids, Json, Remote, Routine, Wearer, ask_for_each
from harken.cli.teach import follow
from harken.cli.terminal import print_records, remark
from harken.client.connection import quoted

discoveries = Commands("discoveries", "List, name and ignore unknown movements.")


@discoveries.command("list")
def list_discoveries(
    daemon: Remote,
    wearer: Wearer = None,
    only_open: Annotated[bool, switch("--open", "Only those that wait for a name.")] = False,
    as_json: Json = False,
) -> None:
    """List the discoveries."""
    state = "open" if only_open else None
    found = daemon.ask("GET", "discoveries", wearer=wearer, state=state)["discoveries"]
    print_records(found, "id wearer model state start sightings label", as_json=as_json)


@discoveries.command()
def name(
    daemon: Remote,
    discovery: Id,
    label: Annotated[str, argument("LABEL")],
    routine: Routine = None,
    seconds: Annotated[float, flag("S", "How much more to collect.")] = 60,
    everyone: Everyone = False,
) -> None:
    """Name a discovery, collect more of it, and train."""
    naming = {"label": label, "routine": routine, "seconds": seconds, "everyone": everyone}
    job = daemon.ask("POST", f"discoveries/{quoted(discovery)}/name", naming)["job"]
    remark("Keep making the movement")
    follow(daemon, daemon.ask("GET", f"jobs/{job}"))


@discoveries.command()
def ignore(daemon: Remote, ids: Ids) -> None:
    """Do not ask about these movements again."""
    ask_for_each(daemon, ids, "POST", "discoveries/{}/ignore")


@discoveries.command("delete")
def delete_discoveries(daemon: Remote, ids: Ids) -> None:
    """Forget discoveries, so that their movements can be discovered again."""
    ask_for_each(daemon, ids, "DELETE", "discoveries/{}")
