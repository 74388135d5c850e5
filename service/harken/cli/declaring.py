"""What commands are declared with: flags, groups of flags, and groups of commands."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option, Typer

from harken.cli.help import Command, Group


def argument(metavar: str, text: str | None = None, **limits: Any) -> Any:
    """Describe an argument."""
    return Argument(metavar=metavar, help=text, **limits)


def flag(metavar: str, text: str, *names: str, **limits: Any) -> Any:
    """Describe a flag that takes a value. With no `names`, it has that of its parameter."""
    return Option(*names, metavar=metavar, help=text, **limits)


def switch(name: str, text: str) -> Any:
    """Describe a flag that takes no value."""
    return Option(name, help=text)


def output_flag(metavar: str, text: str) -> Any:
    """Describe `--output`."""
    return flag(metavar, text, "--output", "-o")


def text_flag(metavar: str, text: str) -> Any:
    """Return the whole annotation of a flag that takes any text."""
    return Annotated[str | None, flag(metavar, text)]


class Flags:
    """Several flags that make one parameter, as in `Annotated[dict, Flags(unit=text_flag(...))]`.

    The parameter gets what `make` returns for a dictionary of those that were given.
    """

    def __init__(self, make: Callable[[dict[str, Any]], Any] = dict, /, **annotations: Any) -> None:
        self.make, self.annotations = make, annotations


class Commands(Typer):
    """A group of commands, whose parameters may be `Flags`."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(
            name=name,
            help=text,
            cls=Group,
            no_args_is_help=name != "harken",
            add_completion=False,
            rich_markup_mode=None,
            pretty_exceptions_enable=False,
        )

    def command(self, name: str | None = None, **options: Any) -> Callable[[Any], Any]:
        """Return the decorator that adds a command."""
        add = super().command(name, cls=Command, **options)
        return lambda command: add(_with_flags_spread(command))


def _with_flags_spread(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command as typer must see it: with a parameter for each flag of its `Flags`."""
    own, groups = [], {}
    for name, parameter in inspect.signature(command).parameters.items():
        match getattr(parameter.annotation, "__metadata__", None):
            case [Flags() as group]:
                groups[name] = group
            case _:
                own.append(parameter)

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        gathered = {}
        for name, group in groups.items():
            values = {each: arguments.pop(each) for each in group.annotations}
            gathered[name] = group.make({k: v for k, v in values.items() if v is not None})
        command(**arguments, **gathered)

    every = own + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for group in groups.values()
        for name, annotation in group.annotations.items()
    ]
    gathering.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    gathering.__annotations__ = {each.name: each.annotation for each in every}
    return gathering
