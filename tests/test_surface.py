"""Pins what users' programs rely on. Run as a module, it adds what is new to surface.txt."""

import dataclasses
import inspect
import re
from pathlib import Path
from types import SimpleNamespace

import typer

import harken
import harken_drivers
import harken_models
from harken.api import make_app
from harken.cli import app
from harken.events import TYPES
from harken.settings import Settings
from harken.streams.settings import StreamSettings
from harken_drivers.sources import SOURCES
from harken_models.kinds import SEGMENTERS
from harken_models.methods import METHODS

PINNED = Path(__file__).parent / "surface.txt"
MEMBERS = (
    *("push", "finish", "state", "restore", "labels", "summary", "blocks", "duration_s"),
    *("fit", "predict", "predict_proba", "novelty", "explain", "get_params"),
    *("events", "history", "send", "accuracy", "macro_f1"),
)


def exports():
    for package in (harken, harken_drivers, harken_models):
        for name in package.__all__:
            found, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path
            yield from (f"{path}.{member}" for member in MEMBERS if hasattr(found, member))
            if callable(found) and not name.endswith(("Error", "Model", "Evaluation")):
                yield from (f"{path}({p})" for p in inspect.signature(found).parameters)
    for name in (name for name in vars(harken.Client) if not name.startswith("_")):
        arguments = inspect.signature(getattr(harken.Client, name)).parameters
        yield from (f"harken.Client.{name}({p})" for p in arguments if p != "self")


def flags(command, path):
    yield path
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, each in getattr(command, "commands", {}).items():
        yield from flags(each, f"{path} {name}")


def routes():
    document = make_app(SimpleNamespace(settings=Settings())).openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield f"{route} -> {min(operation['responses'])}"
            yield from (f"{route} ?{each['name']}" for each in operation.get("parameters", ()))
    for name, schema in document["components"]["schemas"].items():
        yield from (f"schema {name}.{field}" for field in schema.get("properties", ()))


def javascript():
    source = (Path(harken.__file__).parent / "dashboard/harken.js").read_text(encoding="utf-8")
    for name, body in re.findall(r"(?ms)^export class (\w+)(.*?)^}", source):
        yield f"harken.js {name}"
        members = re.findall(r"(?m)^  (?:async |get )?\*?(\w+)\(", body)
        yield from (f"harken.js {name}.{member}" for member in members)


def surface():
    tables = {
        "event type": TYPES,
        "event field": [field.name for field in dataclasses.fields(harken.Event)],
        "setting": Settings.model_fields,
        "stream setting": StreamSettings.model_fields,
        "source": SOURCES,
        "method": METHODS,
        "segmenter": SEGMENTERS,
    }
    named = (f"{kind} {name}" for kind, names in tables.items() for name in names)
    commands = flags(typer.main.get_command(app), "$ harken")
    return {*exports(), *commands, *routes(), *javascript(), *named}


def test_nothing_is_removed_and_all_that_is_new_is_pinned():
    pinned, present = set(PINNED.read_text().splitlines()), surface()
    assert pinned - present == set(), "users rely on these"
    assert present - pinned == set(), "pin these with `python -m tests.test_surface`"


if __name__ == "__main__":
    before = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*before, *surface()})))
