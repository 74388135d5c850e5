"""What `--help` shows, in a terminal of 80 columns."""

import re
import shlex

import typer

from harken.cli import app

HARKEN = typer.main.get_command(app)


def contexts(parent=None):
    parent = parent or typer.Context(HARKEN, info_name="harken", terminal_width=78)
    yield parent
    for name, command in getattr(parent.command, "commands", {}).items():
        yield from contexts(typer.Context(command, parent, info_name=name))


def parsed(example):
    """Read a line as the real command would, but run nothing. Return the command's path."""
    _, *words = shlex.split(example)
    context = HARKEN.make_context("harken", list(words))
    while hasattr(context.command, "commands"):
        name, command, words = context.command.resolve_command(context, words)
        context = command.make_context(name, list(words), context)
    return context.command_path


def test_every_command_has_an_example_that_it_accepts():
    for context in contexts():
        _, *examples = re.split(r"\nExamples?:\n", context.get_help())
        assert examples, f"{context.command_path} needs a line in cli/help.py"
        for example in examples[0].splitlines():
            assert f"{parsed(example)} ".startswith(f"{context.command_path} ")


def test_no_line_is_too_long_or_cut_short():
    for context in contexts():
        text = context.get_help()
        assert max(map(len, text.splitlines())) <= 80, context.command_path
        for name, command in getattr(context.command, "commands", {}).items():
            sentence = re.split(r"\.\s|\.$", command.help)[0]
            assert f" {name} {sentence} " in " ".join(text.split())


def test_each_command_is_listed_under_one_task_on_one_line():
    _, _, _options, *tasks, _examples = next(contexts()).get_help().split("\n\n")
    names = [[line.split()[0] for line in task.splitlines()[1:]] for task in tasks]
    assert sorted(name for own in names for name in own) == sorted(HARKEN.commands)
    assert names[0] == ["demo", "serve"]
    assert max(map(len, names)) <= 7
