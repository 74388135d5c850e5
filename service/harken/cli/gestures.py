"""`harken gestures`: the dials of a running daemon's gestures, and their false events."""

from typing import Annotated, Any

from harken.cli.declaring import Commands, argument, flag
from harken.cli.options import Everyone, Json, LiveStream, Remote, Wearer
from harken.cli.teach import follow, only_live_stream
from harken.cli.terminal import print_records, say
from harken.client.connection import Connection, quoted
from harken.errors import UsageError

gestures = Commands("gestures", "Make taught gestures stricter or more lenient, or delete them.")


@gestures.command("list")
def list_gestures(daemon: Remote, wearer: Wearer = None, as_json: Json = False) -> None:
    """List the gestures that have a dial."""
    print_records(_dials(daemon, wearer), "label leniency model wearer", as_json=as_json)


@gestures.command()
def dial(
    daemon: Remote,
    label: Annotated[str, argument("LABEL")],
    leniency: Annotated[float, argument("LENIENCY", "0 is strict; 0.5 at first.", min=0, max=1)],
    wearer: Wearer = None,
    model: Annotated[list[str] | None, flag("NAME", "Needed if several have it.")] = None,
) -> None:
    """Set how readily a gesture matches. It takes effect at once, with no training."""
    dials = [each for each in _dials(daemon, wearer) if each["label"] == label]
    chosen = [_only_dial(dials, label, name) for name in model or [""]]
    for each in chosen:
        path, change = f"models/{quoted(each['model'])}", {"leniency": {label: leniency}}
        daemon.ask("PATCH", path, change, wearer=wearer or each["wearer"])
    say(f"{label} now has a leniency of {leniency:g}")


@gestures.command("delete")
def delete_gesture(
    daemon: Remote, label: Annotated[str, argument("LABEL")], wearer: Wearer = None
) -> None:
    """Delete a gesture, or any taught movement. `harken models restore` brings it back."""
    takes = daemon.ask("GET", "takes", wearer=wearer)["takes"]
    wearers = {wearer} if wearer else {t["wearer"] for t in takes if label in t["labels"]}
    if not wearers:
        raise UsageError(f"there are no takes of {label}; see `harken takes list`")
    if len(wearers) > 1:
        raise UsageError(f"several wearers have taught {label}; choose one with --wearer")
    for job in daemon.ask("DELETE", "takes", wearer=wearers.pop(), label=label)["jobs"]:
        follow(daemon, job)


@gestures.command("not-it")
def not_it(
    daemon: Remote,
    stream: LiveStream = None,
    event: Annotated[int | None, flag("ID", "By default, the latest.")] = None,
    everyone: Everyone = False,
) -> None:
    """Say that a gesture of the last minute was false, so that it is not heard again."""
    order = {"stream": stream or only_live_stream(daemon), "event": event, "everyone": everyone}
    follow(daemon, daemon.ask("POST", "takes/counter-example", order))


def _only_dial(dials: list[dict[str, Any]], label: str, model: str) -> dict[str, Any]:
    found = [each for each in dials if model in ("", each["model"])]
    if not found:
        where = f" in {model}" if model else ""
        raise UsageError(f"no gesture {label} has a dial{where}; see `harken gestures list`")
    if len(found) > 1:
        raise UsageError(f"several models have {label}; choose one with --wearer or --model")
    return found[0]


def _dials(daemon: Connection, wearer: str | None) -> list[dict[str, Any]]:
    models = daemon.ask("GET", "models")["models"]
    if wearer:  # their own version comes after the shared one, and stands in for it
        models = list({m["name"]: m for m in models if m["wearer"] in (None, wearer)}.values())
    return [
        {"label": label, "leniency": leniency, "model": model["name"], "wearer": model["wearer"]}
        for model in models
        for label, leniency in model["leniency"].items()
    ]
