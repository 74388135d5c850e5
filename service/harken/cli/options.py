"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from harken.cli.declaring import Flags, argument, flag, switch, text_flag
from harken.client.connection import Connection, Place, quoted
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_models import Model

MODEL_HELP = "A model file, or the name of a stored or ready model."
MODELS_FLAG = flag("MODEL", f"{MODEL_HELP} Give it for each.", "--model")

Paths = Annotated[list[Path], argument("PATH...", "Recordings, or folders of them.")]
Host = Annotated[str | None, flag("H", "The daemon's address; 127.0.0.1.")]
Port = Annotated[int | None, flag("N", "The daemon's HTTP port; 8750.")]
MqttPort = Annotated[int | None, flag("N", "The built-in broker's port; 1883.")]
Config = Annotated[Path | None, flag("FILE", "The settings; harken.toml.")]
Data = Annotated[Path | None, flag("DIR", "The data folder.")]
Stream = Annotated[str | None, flag("ID", "Which, if the file holds several.")]
Wearer = Annotated[str | None, flag("NAME", "Whose.")]
OnlyWearer = Annotated[str | None, flag("NAME", "Only this wearer's.")]
Json = Annotated[bool, switch("--json", "Print JSON.")]
Id = Annotated[str, argument("ID")]
Ids = Annotated[list[str], argument("ID...")]
LiveStream = Annotated[str | None, flag("ID", "Needed if several are live.")]
Everyone = Annotated[bool, switch("--everyone", "Change the shared model, not the wearer's own.")]
Routine = Annotated[str | None, flag("NAME", "The routine that it is part of.")]

_PLACE = {
    "host": Host,
    "port": Port,
    "url": text_flag("URL", "The daemon's, such as https://clinic.example; instead of those two."),
    "data": Data,
    "config": Config,
}
Remote = Annotated[Connection, Flags(Connection, **_PLACE)]
"""The running daemon that a command asks."""
Where = Annotated[Place, Flags(**_PLACE)]
"""The same flags, for a command that can do without a daemon."""


def find_model(model: str) -> "Model":
    """Load the model that a MODEL argument names."""
    from harken.settings import load_settings
    from harken.storage.folder import DataFolder
    from harken_models import load_model

    stored = None if Path(model).is_file() else DataFolder(load_settings().data).models
    return load_model(model, stored)


def find_models(names: list[str]) -> list["Model"]:
    """Load the models that a repeated `--model` names. Events tell them apart by their names."""
    models: dict[str, Model] = {}
    for model in map(find_model, names):
        if models.setdefault(model.name, model).digest != model.digest:
            raise UsageError(f"two models are called {model.name}; rename the file of one")
    return list(models.values())


def check_output(path: Path, *, replaces: tuple[str, ...] = ()) -> None:
    """Find out before the work that its result has nowhere to go, or would replace something."""
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"{path} must be a file in a folder that exists")
    if path.exists() and path.stat().st_size and path.suffix.lower() not in replaces:
        raise UsageError(f"{path} exists; choose another name")


def listed(text: str | None) -> list[str] | None:
    """Return the names in a flag such as `--labels a,b`."""
    return [name.strip() for name in text.split(",") if name.strip()] if text else None


def ask_for_each(daemon: Remote, ids: list[str], method: str, path: str, body: Any = None) -> None:
    """Make one request for each id, which takes the place of the `{}` in `path`."""
    for each in ids:
        daemon.ask(method, path.format(quoted(each)), body)
