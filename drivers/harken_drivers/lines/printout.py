"""From what a board prints, on a serial port or over Bluetooth, to blocks and notices."""

import numpy as np

from harken_drivers.errors import InputError
from harken_drivers.lines.decoder import Decoded, LineDecoder, PrintedRows, Skipped
from harken_drivers.lines.syntax import Columns
from harken_drivers.notices import Details, Item, Rejected, Remark
from harken_drivers.payloads.delivery import ROWS, Delivery
from harken_drivers.payloads.fields import clock_and_times
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.sensors import Readings
from harken_drivers.units import UnitOptions, UnitsOf, factors_of

_BOOT_LINES = 100
"""More lines than this without a sample are no boot message."""


class LineOptions(UnitOptions, frozen=True, kw_only=True):
    """`columns` names the numbers of a line, in order."""

    columns: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            self.named_columns()
        except ValueError as error:
            raise ValueError(f"in columns, {error}") from None

    def named_columns(self) -> Columns | None:
        """Return the columns, if they are given."""
        return Columns.named(self.columns.split(",")) if self.columns else None


class Printout:
    """Follows one connection, with no I/O. With `mid_line` its first line may lack its start."""

    def __init__(
        self, stream: str, options: LineOptions, units_of: UnitsOf, *, mid_line: bool
    ) -> None:
        self._stream, self._options, self._units_of = stream, options, units_of
        self._decoder = LineDecoder(options.named_columns(), mid_line=mid_line)
        self._receiver = Receiver(units_of, in_order=True)
        self._to_check = "baud= and columns=" if hasattr(options, "baud") else "columns="
        self._skipped = self._skipped_lately = 0
        self._remarks: dict[str, str | None] = {}

    def push(self, data: bytes, now_s: float) -> list[Item]:
        """Take the next bytes, if any, and return all that is ready."""
        items = [item for each in self._decoder.push(data) for item in self._take(each, now_s)]
        return items + self._receiver.release(now_s)

    def _take(self, decoded: Decoded, now_s: float) -> list[Item]:
        if isinstance(decoded, Skipped):
            return self._skip(decoded)
        receiver, guess = self._receiver, None
        try:
            if isinstance(decoded, PrintedRows):
                items = receiver.take([self._batch(decoded)], now_s, self._options, self._stream)
                guess = _guess_in_words(decoded.columns) if decoded.are_guessed else None
            else:
                items = receiver.receive(decoded, now_s, self._options, self._stream)
        except InputError as error:
            return [Rejected(f"from the board: {error}")]
        self._skipped_lately = 0
        return [*self._remark("lines", None), *self._remark("columns", guess), *items]

    def _batch(self, table: PrintedRows) -> Delivery:
        numbers, columns, options = table.numbers, table.columns, self._options
        units = self._units_of(self._stream).before(options.units).before(columns.units)
        channels = tuple(columns.channels)
        factors = factors_of(channels, units, options.sign)
        values = numbers[:, list(columns.channels.values())] * factors
        if columns.time is None:
            rows = {ROWS: Readings(np.empty(0), values)}
            return Delivery(rows, "none", channels, options.rate, units=units)
        clock, times = clock_and_times(numbers[:, columns.time], units.time_unit, "the time")
        return Delivery({ROWS: Readings(times, values)}, clock, channels, units=units)

    def _skip(self, skipped: Skipped) -> list[Item]:
        self._skipped += skipped.lines
        self._skipped_lately += skipped.lines
        facts = {"skipped_lines": self._skipped, "last_skipped": skipped.text}
        items: list[Item] = [Details(facts)]
        if self._skipped_lately > _BOOT_LINES and not self._remarks.get("lines"):
            text = f"its lines are no samples, such as {skipped.text!r}; check {self._to_check}"
            items += self._remark("lines", text)
        return items

    def _remark(self, topic: str, text: str | None) -> list[Item]:
        is_news, self._remarks[topic] = text != self._remarks.get(topic), text
        return [Remark(None, topic, text)] if is_news else []


def _guess_in_words(columns: Columns) -> str:
    names = [*([] if columns.time is None else ["time"]), *columns.channels]
    return f"its numbers are taken to be {','.join(names)}; if they are not, give columns="
