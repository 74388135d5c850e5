"""`harken models`."""

from typing import Annotated

from harken.cli.declaring import Commands, argument, flag
from harken.cli.options import Everyone, Json, OnlyWearer, Remote, Wearer, listed
from harken.cli.teach import follow
from harken.cli.terminal import print_records
from harken.cli.train import Training
from harken.client.connection import quoted

models = Commands("models", "List, train and restore a running daemon's models.")
_Name = Annotated[str, argument("NAME")]


@models.command("list")
def list_models(daemon: Remote, wearer: OnlyWearer = None, as_json: Json = False) -> None:
    """List the loaded models, and the wearers' own versions."""
    found = daemon.ask("GET", "models", wearer=wearer)["models"]
    print_records(found, "name wearer method segmenter labels enabled", as_json=as_json)


@models.command()
def train(
    training: Training,
    daemon: Remote,
    model: _Name,
    wearer: Wearer = None,
    only: Annotated[str | None, flag("a,b", "Add these takes.", "--takes")] = None,
    everyone: Everyone = False,
) -> None:
    """Teach a model its enabled takes, or make a new one of them with training's flags."""
    order = {"model": model, "wearer": wearer, "takes": listed(only), "everyone": everyone}
    follow(daemon, daemon.ask("POST", "jobs", order | {"options": training or None}))


@models.command()
def versions(daemon: Remote, model: _Name, wearer: Wearer = None, as_json: Json = False) -> None:
    """List a model's earlier versions."""
    found = daemon.ask("GET", f"models/{quoted(model)}/versions", wearer=wearer)
    print_records(found["versions"], "version replaced takes labels change", as_json=as_json)


@models.command()
def restore(
    daemon: Remote,
    model: _Name,
    version: Annotated[int, argument("VERSION")],
    wearer: Wearer = None,
) -> None:
    """Swap an earlier version in again, with its takes."""
    daemon.ask("POST", f"models/{quoted(model)}/versions/{version}/restore", wearer=wearer)


@models.command()
def off(daemon: Remote, model: _Name, wearer: Wearer = None) -> None:
    """Switch a model off. It keeps all that it knows."""
    daemon.ask("PATCH", f"models/{quoted(model)}", {"enabled": False}, wearer=wearer)


@models.command()
def on(daemon: Remote, model: _Name, wearer: Wearer = None) -> None:
    """Switch a model on again."""
    daemon.ask("PATCH", f"models/{quoted(model)}", {"enabled": True}, wearer=wearer)


@models.command("delete")
def delete_model(daemon: Remote, model: _Name, wearer: Wearer = None) -> None:
    """Stop running a model, or with --wearer go back from their own version to the shared one."""
    daemon.ask("DELETE", f"models/{quoted(model)}", wearer=wearer)
