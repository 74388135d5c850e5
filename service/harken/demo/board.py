"""Shows each wearer's activity and count beside the true one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from harken.client.events import Event

_INTRODUCTION = """\
harken is ready. Open the dashboard:  {url}

People whom the model never saw are doing shoulder exercises, about 20 repetitions of each.
The first labels come after two or three. Each round ends with a made-up movement that the
model does not know: the first comes within two minutes, and the dashboard asks for its name.

  events    harken tail --port {port}   or   ws://{address}/v1/events
  routes    {url}/docs
  samples   {broker}/harken/samples/<stream>

Recordings: Burns, Leung, Hardisty, Whyne, Henry and McLachlin, 2018. Ctrl-C stops.
"""


@dataclass
class _Row:
    truth: str = ""
    gesture: str = ""
    activity: str = ""
    count: str = ""


class Board:
    """A table that changes in place; where there is no terminal, a line for each activity."""

    def __init__(self, url: str, broker: str, streams: Sequence[str]) -> None:
        self._rows = {stream: _Row() for stream in streams}
        self._console = Console(highlight=False, markup=False)
        self._url, address = url, url.partition("//")[2]
        self._introduction = _INTRODUCTION.format(
            url=url, address=address, port=address.rpartition(":")[2], broker=broker
        )
        self._live = Live(console=self._console, auto_refresh=False)

    def __enter__(self) -> Self:
        self._console.print(self._introduction, soft_wrap=True)
        if self._console.is_interactive:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def expect(self, stream: str, truth: str) -> None:
        """Note what a wearer is truly starting."""
        row = self._rows[stream]
        row.truth, row.gesture, row.activity, row.count = truth, "", "", ""
        self._draw()

    def show(self, event: Event) -> None:
        """Take in an event."""
        row = self._rows.get(event.stream)
        if row is None:
            return
        if event.type == "discovery":
            self._console.print(f"{event.stream} made a new movement; name it at {self._url}")
        elif event.type == "gesture":
            row.gesture = event.label or ""
        elif event.type == "activity":
            row.activity, row.count = event.label or "", str(event.count)
            if not self._console.is_interactive and not event.final:
                line = f"{event.stream}: {row.activity}, count {row.count} (true: {row.truth})"
                self._console.print(line, soft_wrap=True)
        self._draw()

    def _draw(self) -> None:
        if not self._console.is_interactive:
            return
        table = Table("wearer", "true", "activity", "count", "last gesture", box=None)
        for stream, row in self._rows.items():
            activity, gesture = (
                Text(label, "green" if label == row.truth else "yellow")
                for label in (row.activity, row.gesture)
            )
            table.add_row(stream, row.truth, activity, row.count, gesture)
        self._live.update(table, refresh=True)
