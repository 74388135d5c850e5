"""Lays out `--help`: the commands by task, and the examples of each."""

import textwrap
from collections import Counter, defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption

from harken.cli.terminal import remark

_WAYS_IN = """\
harken demo
harken serve --lan --model everyday --model reps
harken serve --source ble:// --model everyday --model reps
harken report study/ -o report
"""
_EXAMPLES = f"""{_WAYS_IN}\
harken scan
harken pair --wearer anna
harken record --source ble:// -o squat.csv --label squat --seconds 60
harken simulate polar-h10 walk.csv --loop
harken streams list
harken streams set anna-watch --wearer anna --timezone Europe/Rome
harken status
harken tail --type bout --wearer anna
harken log --wearer anna --date 2026-03-01 --until 2026-03-31
harken sets list --wearer anna
harken sets correct 1774778400-55791c0e7a42 --label curl --count 12
harken teach flick
harken teach curl --kind exercise --seconds 30
harken gestures list
harken gestures delete flick
harken gestures dial flick 0.3
harken gestures not-it
harken takes list --wearer anna
harken takes export takes/ --wearer anna
harken takes disable 5e1f09c2a7b4
harken takes enable 5e1f09c2a7b4
harken takes delete 5e1f09c2a7b4
harken discoveries list --open
harken discoveries name 8d27c4e90b13 lunge
harken discoveries ignore 8d27c4e90b13
harken discoveries delete 8d27c4e90b13
harken models list
harken models train gestures --wearer anna
harken models versions gestures --wearer anna
harken models off everyday
harken models on everyday
harken models restore gestures 2 --wearer anna
harken models delete gestures --wearer anna
harken report -o march --wearer anna --date 2026-03-01 --until 2026-03-31
harken label walk.csv --model everyday --model reps --type bout
harken inspect export.zip --plot signal.png
harken inspect everyday
harken convert export.zip -o walk.csv
harken train recordings/ -o mine.harken
harken evaluate recordings/ --method forest,sax --report report.html
harken evaluate others/ --model mine.harken
harken export mine.harken --to c --rate 100 -o firmware/gestures
harken export gestures --wearer anna --to arduino
harken wearers list
harken wearers add anna --timezone Europe/Rome --stream anna-watch
harken archive anna -o anna.zip
harken erase anna --revoke
harken recordings list
harken recordings export anna-watch --since 14:00 --until 15:00 -o hour.csv
harken recordings delete anna-watch
harken token create watch --scope send --stream anna-watch
harken token list
harken token revoke watch
harken backup backups/monday
harken cluster --workers 4 --model everyday
harken compile
"""


class Command(TyperCommand):
    """A command with examples, which says so when a flag's later value replaces an earlier one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Read the arguments as usual, after a first pass that counts the flags."""
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for flag, times in Counter(given).items():
            if times > 1 and isinstance(flag, TyperOption) and not flag.multiple:
                remark(f"{flag.opts[0]} is given {times} times, and only the last counts")
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """End the help with examples."""
        _write_examples(ctx, formatter)


class Group(TyperGroup):
    """A command with commands of its own."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:  # noqa: ARG002
        """List them by task, each with its first sentence. That is wrapped, but never cut."""
        width, tasks = max(map(len, self.commands)), defaultdict(list)
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0].partition(". ")[0].removesuffix(".")
            task = getattr(command, "rich_help_panel", None) or "Commands"
            tasks[task].append((name.ljust(width), summary))
        for task, rows in tasks.items():
            with formatter.section(task):
                formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """End the help with examples."""
        _write_examples(ctx, formatter)


def _write_examples(context: Any, formatter: Any) -> None:
    """They are not wrapped, so that they can be copied."""
    lines = (_EXAMPLES if context.parent else _WAYS_IN).splitlines(keepends=True)
    path = context.command_path.split()
    own = [line for line in lines if line.split()[: len(path)] == path]
    with formatter.section("Examples" if len(own) > 1 else "Example"):
        formatter.write(textwrap.indent("".join(own), "  "))
