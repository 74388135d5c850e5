"""The figures of a day, as the pages name and round them."""

import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from harken.study.records import DayRow, mean_of


class Column(NamedTuple):
    """A column of `days.csv`. Its figures are in `unit` once they are divided by `divisor`."""

    name: str
    title: str
    unit: str = ""
    decimals: int = 0
    divisor: int = 1

    def of(self, row: DayRow) -> str:
        """Return a day's figure."""
        return self._shown(dict(row).get(self.name))

    def mean(self, wearers: Iterable[Sequence[DayRow]]) -> str:
        """Return the mean of each wearer's mean over their valid days."""
        means = [mean for rows in wearers if (mean := mean_of(rows, self.name)) is not None]
        return self._shown(statistics.fmean(means) if means else None)

    def _shown(self, value: float | None) -> str:
        if value is None:
            return "\N{EN DASH}"
        figure = value / self.divisor
        # A little is not nothing: a short recording or a rare label must not read as 0.
        decimals = 1 if figure < 10 and figure % 1 else self.decimals
        return "<0.1" if 0 < figure < 0.05 else f"{figure:,.{decimals}f}"


RECORDED = Column("recorded_min", "recorded", "h", 1, 60)
HEADLINE = (
    Column("worn_min", "worn", "h", 1, 60),
    Column("steps", "steps"),
    Column("mvpa_min", "MVPA", "min"),
    Column("enmo_mg", "ENMO", "mg", 1),
    Column("sleep_min", "estimated rest", "h", 1, 60),
)
WALKS = (
    Column("walks", "walks"),
    Column("longest_walk_min", "longest walk", "min"),
    Column("cadence_spm", "cadence", "steps/min"),
)
SETS = (Column("sets", "sets"), Column("repetitions", "repetitions"))

_USUAL_LABELS = ("stationary_min", "walking_min", "running_min", "active_min")


def in_words(label: str) -> str:
    """Return a label as the dashboard shows it."""
    return "unnamed" if label == "unknown" else label.replace("_", " ")


def known(columns: Iterable[Column], rows: Sequence[DayRow]) -> list[Column]:
    """Return the columns in which any day has a figure."""
    return [c for c in columns if any(dict(row).get(c.name) is not None for row in rows)]


def of_labels(rows: Sequence[DayRow], suffix: str) -> list[Column]:
    """Return a column for each label that came up, of those whose names end in a suffix."""
    names = [*_USUAL_LABELS, *sorted({name for row in rows for name in row.model_extra or ()})]
    return [
        Column(name, in_words(name.removesuffix(suffix)))
        for name in names
        if name.endswith(suffix) and any(dict(row).get(name) for row in rows)
    ]
