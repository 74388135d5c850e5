"""`harken takes`, `discoveries`, `models` and `streams`: what a running daemon keeps."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from harken.cli.connection import Connection, Place, quoted, with_place_flags
from harken.cli.options import (
    Json,
    Wearer,
    check_output,
    command_group,
    flag_group,
    listed,
    text_flag,
)
from harken.cli.teach import Everyone, Routine, follow
from harken.cli.terminal import print_records, remark
from harken.cli.training_options import arguments_of, with_training_flags

takes = command_group("takes", "List, export, disable and delete a running daemon's takes.")
discoveries = command_group("discoveries", "List, name and ignore unknown movements.")
models = command_group("models", "List, train and restore a running daemon's models.")
streams = command_group("streams", "List a running daemon's streams, and change their settings.")

_Id = Annotated[str, Argument(metavar="ID")]
_Ids = Annotated[list[str], Argument(metavar="ID...")]
_Name = Annotated[str, Argument(metavar="NAME")]


@takes.command("list")
@with_place_flags
def list_takes(wearer: Wearer = None, as_json: Json = False, *, place: Place) -> None:
    """List the takes."""
    found = Connection(place).ask("GET", "takes", wearer=wearer)["takes"]
    print_records(found, "id wearer model kind labels seconds enabled warnings", as_json=as_json)


@takes.command()
@with_place_flags
def export(
    folder: Annotated[Path, Argument(metavar="FOLDER")], wearer: Wearer = None, *, place: Place
) -> None:
    """Write the enabled takes into a folder, as recordings that `harken train` reads."""
    daemon = Connection(place)
    found = [t for t in daemon.ask("GET", "takes", wearer=wearer)["takes"] if t["enabled"]]
    folder.mkdir(parents=True, exist_ok=True)
    for take in found:
        check_output(path := folder / f"{take['id']}.csv", replaces=(".csv",))
        path.write_bytes(daemon.fetch("GET", f"takes/{take['id']}/file").content)
    remark(f"Wrote {len(found)} takes to {folder}")


@takes.command()
@with_place_flags
def disable(ids: _Ids, *, place: Place) -> None:
    """Leave takes out of the next training."""
    _each(place, ids, "PATCH", "takes/{}", {"enabled": False})


@takes.command()
@with_place_flags
def enable(ids: _Ids, *, place: Place) -> None:
    """Use takes again."""
    _each(place, ids, "PATCH", "takes/{}", {"enabled": True})


@takes.command()
@with_place_flags
def delete(ids: _Ids, *, place: Place) -> None:
    """Delete takes."""
    _each(place, ids, "DELETE", "takes/{}")


@discoveries.command("list")
@with_place_flags
def list_discoveries(
    wearer: Wearer = None,
    only_open: Annotated[bool, Option("--open", help="Only those that wait for a name.")] = False,
    as_json: Json = False,
    *,
    place: Place,
) -> None:
    """List the discoveries."""
    state = "open" if only_open else None
    found = Connection(place).ask("GET", "discoveries", wearer=wearer, state=state)["discoveries"]
    print_records(found, "id wearer model state start sightings label", as_json=as_json)


@discoveries.command()
@with_place_flags
def name(
    discovery: _Id,
    label: Annotated[str, Argument(metavar="LABEL")],
    routine: Routine = None,
    seconds: Annotated[float, Option(metavar="S", help="How much more to collect.")] = 60,
    everyone: Everyone = False,
    *,
    place: Place,
) -> None:
    """Name a discovery, collect more of it, and train."""
    daemon = Connection(place)
    naming = {"label": label, "routine": routine, "seconds": seconds, "everyone": everyone}
    job = daemon.ask("POST", f"discoveries/{quoted(discovery)}/name", naming)["job"]
    remark("Keep making the movement")
    follow(daemon, daemon.ask("GET", f"jobs/{job}"))


@discoveries.command()
@with_place_flags
def ignore(ids: _Ids, *, place: Place) -> None:
    """Do not ask about these movements again."""
    _each(place, ids, "POST", "discoveries/{}/ignore")


@discoveries.command("delete")
@with_place_flags
def delete_discoveries(ids: _Ids, *, place: Place) -> None:
    """Forget discoveries, so that their movements can be discovered again."""
    _each(place, ids, "DELETE", "discoveries/{}")


@models.command("list")
@with_place_flags
def list_models(as_json: Json = False, *, place: Place) -> None:
    """List the loaded models, and the wearers' own versions."""
    found = Connection(place).ask("GET", "models")["models"]
    print_records(found, "name wearer method segmenter labels", as_json=as_json)


@models.command()
@with_place_flags
@with_training_flags
def train(
    model: _Name,
    wearer: Wearer = None,
    only: Annotated[str | None, Option("--takes", metavar="a,b", help="Add these takes.")] = None,
    everyone: Everyone = False,
    *,
    training: dict[str, Any],
    place: Place,
) -> None:
    """Teach a model its enabled takes, or make a new one of them with training's flags."""
    daemon = Connection(place)
    order = {"model": model, "wearer": wearer, "takes": listed(only), "everyone": everyone}
    follow(daemon, daemon.ask("POST", "jobs", order | {"options": arguments_of(training) or None}))


@models.command()
@with_place_flags
def versions(model: _Name, wearer: Wearer = None, as_json: Json = False, *, place: Place) -> None:
    """List a model's earlier versions."""
    found = Connection(place).ask("GET", f"models/{quoted(model)}/versions", wearer=wearer)
    print_records(found["versions"], "version replaced takes labels", as_json=as_json)


@models.command()
@with_place_flags
def restore(
    model: _Name,
    version: Annotated[int, Argument(metavar="VERSION")],
    wearer: Wearer = None,
    *,
    place: Place,
) -> None:
    """Swap an earlier version in again."""
    path = f"models/{quoted(model)}/versions/{version}/restore"
    Connection(place).ask("POST", path, wearer=wearer)


@models.command("delete")
@with_place_flags
def delete_model(model: _Name, wearer: Wearer = None, *, place: Place) -> None:
    """Stop running a model, or with --wearer go back from their own version to the shared one."""
    Connection(place).ask("DELETE", f"models/{quoted(model)}", wearer=wearer)


@streams.command("list")
@with_place_flags
def list_streams(as_json: Json = False, *, place: Place) -> None:
    """List the streams."""
    found = Connection(place).ask("GET", "streams")["streams"]
    print_records(found, "id wearer state rate_hz models warnings", as_json=as_json)


@streams.command("set")
@with_place_flags
@flag_group(
    "change",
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
def set_stream(stream: _Id, *, change: dict[str, Any], place: Place) -> None:
    """Change a stream's settings, for good. An empty text brings the default back."""
    change = {name: None if value == "" else value for name, value in change.items()}
    if "models" in change:
        change["models"] = listed(change["models"])
    found = Connection(place).ask("PATCH", f"streams/{quoted(stream)}", change)
    print_records([found], "id wearer models warnings", as_json=False)


def _each(place: Place, ids: list[str], method: str, path: str, body: Any = None) -> None:
    daemon = Connection(place)
    for each in ids:
        daemon.ask(method, path.format(quoted(each)), body)
