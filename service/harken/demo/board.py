"""Shows each wearer's bout beside what they are truly doing."""

from collections.abc import Sequence
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from harken.client.events import Event
from harken.demo.simulated import STEPS

_INTRODUCTION = """\
harken is ready. Open the dashboard:  {url}

The watches play real shoulder exercises, about 20 repetitions of each, by
people whom the model `shoulder` never saw. A label comes after two or three.
Once `everyday` is compiled, simulated-walker joins: with a SIMULATED walk of
{steps} steps, a borrowed real set, and a made-up movement. After 90 seconds the
dashboard asks for that movement's name.

  events    harken tail --port {port}   or   ws://{address}/v1/events
  routes    {url}/docs
  samples   {broker}/harken/samples/<stream>

Recordings: Burns, Leung, Hardisty, Whyne, Henry and McLachlin, 2018.
Ctrl-C stops.
"""


class Board:
    """A table that changes in place; where there is no terminal, a line for each change."""

    def __init__(self, url: str, broker: str, wearers: Sequence[str]) -> None:
        self._truths = dict.fromkeys(wearers, "(not begun)")
        self._bouts: dict[str, Event] = {}
        self._console = Console(highlight=False, markup=False, soft_wrap=True)
        self._url, address = url, url.partition("//")[2]
        self._introduction = _INTRODUCTION.format(
            url=url, address=address, port=address.rpartition(":")[2], broker=broker, steps=STEPS
        )
        self._live = Live(console=self._console, auto_refresh=False)

    def __enter__(self) -> Self:
        self._console.print(self._introduction)
        if self._console.is_interactive:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def expect(self, wearer: str, truth: str) -> None:
        """Note what a wearer is truly starting."""
        self._truths[wearer] = truth
        self._draw()

    def show(self, event: Event) -> None:
        """Take in a bout or a discovery."""
        wearer = event.wearer or event.stream
        if wearer not in self._truths:
            return
        before = self._bouts.get(wearer)
        if event.type == "discovery":
            self._console.print(f"{wearer} made a new movement; name it at {self._url}")
        elif not event.final:
            self._bouts[wearer] = event
            if not self._console.is_interactive and _in_words(event) != _in_words(before):
                self._console.print(f"{wearer}: {_in_words(event)} (true: {self._truths[wearer]})")
        elif before and before.start == event.start:
            del self._bouts[wearer]
        self._draw()

    def _draw(self) -> None:
        if not self._console.is_interactive:
            return
        table = Table("wearer", "true", "harken says", box=None)
        for wearer, truth in self._truths.items():
            bout = self._bouts.get(wearer)
            colour = "green" if bout and bout.label == truth else "yellow"
            table.add_row(wearer, truth, Text(_in_words(bout), colour))
        self._live.update(table, refresh=True)


def _in_words(bout: Event | None) -> str:
    if bout is None:
        return ""
    if bout.count is not None:
        return f"{bout.label}, count {bout.count}"
    return f"{bout.label}, {bout.steps} steps" if bout.steps else f"{bout.label}"
