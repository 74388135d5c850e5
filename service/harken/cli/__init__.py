"""The `harken` command.

Each command imports what it needs when it runs, so that `--help` does not wait for numba.
"""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from harken import __version__
from harken.cli import (
    convert,
    evaluate,
    export,
    inspect,
    label,
    log,
    report,
    sensors,
    serve,
    status,
)
from harken.cli.declaring import Commands, switch
from harken.cli.discoveries import discoveries
from harken.cli.gestures import gestures
from harken.cli.models import models
from harken.cli.recordings import recordings
from harken.cli.sets import sets
from harken.cli.streams import streams
from harken.cli.takes import takes
from harken.cli.teach import teach
from harken.cli.token import token
from harken.cli.train import train
from harken.cli.upkeep import backup, compile_kernels
from harken.cli.wearers import archive, erase, wearers
from harken.errors import HarkenError, NotFoundError, RefusedError, UsageError

_TASKS: dict[str, list[Callable[..., None]]] = {
    "Start": [serve.demo, serve.serve],
    "Connect sensors": [sensors.scan, sensors.pair, sensors.record, sensors.simulate, streams],
    "See what wearers do": [status.status, status.tail, log.log, sets],
    "Teach a running daemon": [teach, gestures, takes, discoveries, models],
    "Work with files": [report.report, label.label, inspect.inspect, convert.convert],
    "Make models": [train, evaluate.evaluate, export.export],
    "Look after wearers' data": [archive, erase, wearers, recordings],
    "Run it for others": [backup, serve.cluster, compile_kernels, token],
}

app = Commands(
    "harken", "Turn the motion of body-worn sensors into named gestures and activities, live."
)
for task, commands in _TASKS.items():
    for each in commands:
        if isinstance(each, Commands):
            app.add_typer(each, rich_help_panel=task)
        else:
            app.command(each.__name__.removesuffix("_kernels"), rich_help_panel=task)(each)


@app.callback(invoke_without_command=True)
def harken(
    context: typer.Context,
    version: Annotated[bool, switch("--version", "Print the version.")] = False,
) -> None:
    """Answer `harken` alone, and `harken --version`."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"harken {__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> NoReturn:
    """Run a command. Exit with 0 if it is done, 1 if it failed, 2 for wrong usage or bad input."""
    # Otherwise a quarter of a short command goes on collecting what its libraries import.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a label that the locale lacks
    try:
        status = app(prog_name="harken", standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        text = error.format_message()  # for a group with no command, that is its help
        _fail(text if text.startswith("Usage:") else f"{text} See --help.", 2)
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python must not try to flush the rest.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except Exception as error:
        if os.environ.get("HARKEN_DEBUG"):
            raise
        _fail(*_explain(error))
    sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    from harken_drivers.errors import InputError, SourceError

    if isinstance(error, UsageError | RefusedError | NotFoundError | InputError):
        return str(error), 2
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}", 1
    if isinstance(error, HarkenError | SourceError | OSError):
        return str(error), 1

    from harken_models import ModelError

    if isinstance(error, ModelError):
        return str(error), 2
    return f"failed unexpectedly with {error!r}; HARKEN_DEBUG=1 shows where", 1


def _fail(text: str, status: int) -> NoReturn:
    typer.echo(f"harken: {text}", err=True)
    sys.exit(status)
