"""The `harken` command.

Each command imports what it needs when it runs, so that `--help` does not wait for numba.
"""

import atexit
import gc
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from harken import __version__
from harken.cli import (
    archive,
    backup,
    convert,
    demo,
    discoveries,
    erase,
    evaluate,
    export,
    gestures,
    inspect,
    label,
    log,
    models,
    pair,
    record,
    recordings,
    report,
    scan,
    serve,
    sets,
    simulate,
    status,
    streams,
    tail,
    takes,
    teach,
    token,
    train,
    wearers,
)
from harken.cli.compile import compile_kernels
from harken.cli.options import NotingCommand
from harken.errors import HarkenError, NotFoundError, RefusedError, UsageError

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    demo.demo,
    serve.serve,
    pair.pair,
    train.train,
    label.label,
    report.report,
    evaluate.evaluate,
    inspect.inspect,
    convert.convert,
    export.export,
    scan.scan,
    record.record,
    simulate.simulate,
    status.status,
    tail.tail,
    teach.teach,
    log.log,
    archive.archive,
    erase.erase,
    backup.backup,
    serve.cluster,
):
    app.command(cls=NotingCommand)(command)
app.command("compile", cls=NotingCommand)(compile_kernels)
for group in (
    wearers.wearers,
    gestures.gestures,
    sets.sets,
    recordings.recordings,
    takes.takes,
    discoveries.discoveries,
    models.models,
    streams.streams,
    token.token,
):
    app.add_typer(group)


@app.callback(invoke_without_command=True)
def harken(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Turn the motion of body-worn sensors into named gestures and activities, live.

    New here? Run `harken demo`.
    """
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
        _fail(f"{error.format_message()} See --help.", 2)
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
