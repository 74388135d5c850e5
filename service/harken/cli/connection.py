"""How the commands reach a running daemon."""

from typing import Any

from harken.cli.options import (
    Config,
    Data,
    Host,
    Port,
    flag_group,
    text_flag,
)
from harken.client.connection import Connection, Place, quoted

with_place_flags = flag_group(
    "place",
    host=Host,
    port=Port,
    url=text_flag("URL", "The daemon's, such as https://clinic.example; instead of those two."),
    data=Data,
    config=Config,
)


def ask_for_each(place: Place, ids: list[str], method: str, path: str, body: Any = None) -> None:
    """Make one request for each id, which takes the place of the `{}` in `path`."""
    daemon = Connection(place)
    for each in ids:
        daemon.ask(method, path.format(quoted(each)), body)
