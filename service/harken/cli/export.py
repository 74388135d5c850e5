"""`harken export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from harken.cli.declaring import argument, flag, output_flag, switch
from harken.cli.options import MODEL_HELP, Where, find_model
from harken.cli.terminal import remark
from harken.client.connection import Connection, Place, quoted
from harken.errors import UsageError
from harken.export import USUAL_RATE_HZ, Target, files_for, zipped

if TYPE_CHECKING:
    from harken_models import Model


def export(
    place: Where,
    name: Annotated[str, argument("MODEL", MODEL_HELP)],
    to: Annotated[Target, Option(help="Plain C99, or a library with sketches.")] = "c",
    rate: Annotated[float, flag("HZ", "The board's samples a second.")] = USUAL_RATE_HZ,
    output: Annotated[
        Path | None, output_flag("DIR", "Or a .zip; MODEL-c, or MODEL-arduino.zip.")
    ] = None,
    wearer: Annotated[str | None, flag("NAME", "Their own version, in a running daemon.")] = None,
    force: Annotated[bool, switch("--force", "Replace files that differ.")] = False,
) -> None:
    """Turn a model of gestures into code for a microcontroller."""
    model = _in_daemon(name, wearer, place) if wearer or place else _at_hand(name)
    files = files_for(model, to, rate)
    output = output or Path(f"{model.name}-c" if to == "c" else f"{model.name}-arduino.zip")
    is_zip = output.suffix.lower() == ".zip"
    if is_zip:
        _write({output: zipped(files)}, force=force)
    else:
        _write({output / path: text.encode() for path, text in files.items()}, force=force)
    remark(f"Wrote {output}, for {', '.join(model.channels)} at {rate:g} Hz")
    if to == "c":
        remark("The top of harken.h says how to call it, and how much memory it needs")
    elif is_zip:
        remark("In the Arduino IDE, choose Sketch > Include Library > Add .ZIP Library")
    else:
        remark("The Arduino IDE finds it once it is in your sketchbook's folder `libraries`")


def _at_hand(name: str) -> "Model":
    from harken_models import ModelError

    try:
        return find_model(name)
    except ModelError as error:
        if Path(name).is_file():
            raise
        raise UsageError(f"{error}; for one that a wearer taught, add --wearer") from None


def _in_daemon(name: str, wearer: str | None, place: Place) -> "Model":
    from harken_models.interface import decode_model

    if name.endswith(".harken") and Path(name).is_file():
        raise UsageError(f"{name} is a file, so give neither --wearer nor a daemon's address")
    daemon, path = Connection(place), f"models/{quoted(name)}"
    if wearer and not daemon.ask("GET", path, wearer=wearer)["wearer"]:
        remark(f"{wearer} has no version of their own, so this is the shared {name}")
    return decode_model(daemon.fetch("GET", f"{path}/file", wearer=wearer).content, name)


def _write(files: dict[Path, bytes], *, force: bool) -> None:
    """Write all the files, or none if something is in the way of one."""
    from harken_models.interface import written_aside

    for path, data in files.items():
        if blocking := next((each for each in path.parents if each.is_file()), None):
            raise UsageError(f"{blocking} is a file, and not a folder; choose another with -o")
        if path.is_dir():
            raise UsageError(f"{path} is a folder; choose another name with -o")
        if not force and path.exists() and path.read_bytes() != data:
            raise UsageError(f"{path} exists and differs; replace it with --force, or change -o")
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with written_aside(path) as aside:
            aside.write_bytes(data)
