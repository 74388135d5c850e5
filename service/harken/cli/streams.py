"""`harken streams`."""

from typing import Annotated, Any

from typer import Option

from harken.cli.declaring import Commands, Flags, text_flag
from harken.cli.options import Id, Json, OnlyWearer, Remote, Wearer, listed
from harken.cli.terminal import print_records
from harken.client.connection import quoted

_CHANGE = Flags(
    wearer=Wearer,
    timezone=text_flag("ZONE", "Where the wearer's days begin, such as Europe/Rome."),
    models=text_flag("a,b", "The models to run on it."),
    unit=text_flag("NAME", "The unit of a rig that a model of one unit reads."),
    axes=text_flag("x,y,z", "Its axes that are the models' x, y and z."),
    mirror=Annotated[bool | None, Option(help="For the other wrist.")],
    sign=text_flag("apple|android", "The sign in which a phone sends acceleration."),
    acc_unit=text_flag("UNIT", "A board's: m/s2, g, mg, or its counts for one g."),
    gyro_unit=text_flag("UNIT", "A board's: rad/s, deg/s, or its counts for one deg/s."),
    time_unit=text_flag("UNIT", "A board's: s, ms, us or ns."),
    record=Annotated[bool | None, Option(help="Keep its samples; see `harken recordings`.")],
)

streams = Commands("streams", "List a running daemon's streams, and change their settings.")


@streams.command("list")
def list_streams(daemon: Remote, wearer: OnlyWearer = None, as_json: Json = False) -> None:
    """List the streams."""
    found = daemon.ask("GET", "streams", wearer=wearer)["streams"]
    print_records(found, "id wearer state rate_hz models warnings", as_json=as_json)


@streams.command("set")
def set_stream(change: Annotated[dict[str, Any], _CHANGE], daemon: Remote, stream: Id) -> None:
    """Change a stream's settings, for good. An empty text brings the default back."""
    change = {name: None if value == "" else value for name, value in change.items()}
    if "models" in change:
        change["models"] = listed(change["models"])
    found = daemon.ask("PATCH", f"streams/{quoted(stream)}", change)
    print_records([found], "id wearer models warnings")
