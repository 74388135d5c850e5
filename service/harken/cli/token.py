"""`harken token`. It asks the daemon or, if none is running, works on the data folder."""

import os
import sys
import time
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from harken.cli.declaring import Commands, argument, flag
from harken.cli.options import Json, OnlyWearer, Where, listed
from harken.cli.terminal import print_records, remark
from harken.client.connection import AbsentError, Connection, Place, quoted
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken.access.tokens import Tokens

_MOST_DAYS = 36_500

token = Commands("token", "Make, list and revoke the tokens that let others in.")


@token.command()
def create(
    place: Where,
    name: Annotated[str | None, argument("[NAME]", "Also its MQTT user name.")] = None,
    scope: Annotated[
        list[str] | None, flag("a,b", "Of send, read and manage; by default all.")
    ] = None,
    stream: Annotated[str | None, flag("ID", "Make it good for this alone.")] = None,
    wearer: Annotated[str | None, flag("NAME", "Make it good for their data alone.")] = None,
    days: Annotated[float | None, flag("N", "Let it expire after so many days.")] = None,
) -> None:
    """Make a token and print it. It is never shown again."""
    from pydantic import ValidationError

    from harken.access.tokens import SCOPES, Wish
    from harken.storage.blob_store import FolderBlobStore
    from harken.storage.enrolments import Enrolments

    if days is not None and not 0 < days <= _MOST_DAYS:
        raise UsageError(f"--days must be more than 0, and {_MOST_DAYS} at most")
    expires = None if days is None else time.time() + days * 86_400
    wish = {"name": name, "stream": stream, "wearer": wearer, "expires": expires}
    try:
        scopes = sorted(set(listed(",".join(scope or ())) or SCOPES))
        order = Wish.model_validate(wish | {"scopes": scopes})
    except ValidationError as error:
        fault = error.errors()[0]
        raise UsageError(f"the {fault['loc'][0]} cannot be that: {fault['msg']}") from None

    async def offline(tokens: "Tokens") -> Any:
        made = await tokens.create(order)
        if order.wearer:
            await Enrolments(FolderBlobStore(Connection(place).folder.root)).enrol(order.wearer)
        return made.model_dump()

    made = _either(place, offline, "POST", "tokens", order.model_dump())
    remark(f"The token {made['name']} may {', '.join(made['scopes'])}; that is its MQTT user")
    if "manage" in made["scopes"] and "read" not in made["scopes"]:
        remark("It cannot sign in to the dashboard; one with --scope read,manage can")
    typer.echo(made["token"])


@token.command("list")
def list_tokens(place: Where, wearer: OnlyWearer = None, as_json: Json = False) -> None:
    """List the tokens."""

    async def offline(tokens: "Tokens") -> Any:
        views = (view for view in tokens.views() if wearer in (None, view.wearer))
        return {"tokens": [view.model_dump() for view in views]}

    found = _either(place, offline, "GET", "tokens", wearer=wearer)["tokens"]
    print_records(found, "name scopes stream wearer created expires", as_json=as_json)


@token.command()
def revoke(place: Where, name: Annotated[str, argument("NAME")]) -> None:
    """Revoke a token."""
    _either(place, lambda tokens: tokens.revoke(name), "DELETE", f"tokens/{quoted(name)}")


def _either(
    place: Place, offline: Callable[["Tokens"], Awaitable[Any]], *request: Any, **query: Any
) -> Any:
    import asyncio

    from harken.access.tokens import Tokens
    from harken.storage.blob_store import FolderBlobStore

    daemon = Connection(place)

    async def on_the_folder() -> Any:
        tokens = Tokens(FolderBlobStore(daemon.folder.root))
        await tokens.records.load()
        return await offline(tokens)

    # A data folder that names no daemon has none; whoever has the usual port is another.
    is_elsewhere = bool(place.keys() & {"host", "port", "url"})
    if is_elsewhere or "data" not in place or daemon.folder.read(daemon.folder.url):
        try:
            return daemon.ask(*request, **query)
        except AbsentError:
            if is_elsewhere:
                raise
    root = daemon.folder.root
    if sys.platform != "win32" and root.exists() and root.stat().st_uid != os.geteuid():
        raise UsageError(f"{root} is another user's; run this with `sudo -u {root.owner()}`")
    with daemon.folder.claimed():
        return asyncio.run(on_the_folder())
