"""A study's pages. Each is one file, which needs no network and no script."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence

from harken.report.templates import templates
from harken.study.pages import columns
from harken.study.pages.columns import HEADLINE, RECORDED, SETS, WALKS
from harken.study.pages.methods import methods_of
from harken.study.pages.strips import CELLS, Axis, looks_of, strips_of
from harken.study.records import Study, WearerResult, WearerRows

_GRAVEST_FIRST = ("failed", "warning", "skipped")
_LABELS_TO_A_TABLE = 10
"""More than these would not fit on paper."""


def study_page(study: Study, wearers: Sequence[WearerRows]) -> str:
    """Return `index.html`."""
    rows = [row for wearer in wearers for row in wearer.rows]
    notes = Counter(note for wearer in wearers for note in dict.fromkeys(wearer.notes))
    return templates.get_template("study/pages/index.html").render(
        common_notes=[note for note, count in notes.items() if count == len(wearers) > 1],
        study=study,
        wearers=wearers,
        rows=rows,
        columns=columns.known([*HEADLINE, *SETS], rows),
        read=sum(file.status in ("ok", "warning") for file in study.files),
        troubled=[
            file for status in _GRAVEST_FIRST for file in study.files if file.status == status
        ],
        valid_hours=f"{study.thresholds.valid_hours:g} h",
        methods=methods_of(study, wearers),
    )


def wearer_page(study: Study, wearer: WearerResult) -> str:
    """Return a wearer's page."""
    rows, axis = [day.row for day in wearer.days], Axis.of(wearer.days)
    seen = {b.label for day in wearer.days for b in day.bouts if "not_worn" not in b.traits}
    # The models' labels come first, so that each looks the same on every wearer's page.
    looks = looks_of([*(a for model in study.models for a in model.activities), *sorted(seen)])
    mvpa_mg = study.thresholds.mvpa_mg
    tables = {"Each day": columns.known([RECORDED, *HEADLINE, *WALKS, *SETS], rows)}
    for title, suffix in (("Minutes of each label", "_min"), ("Gestures", "_count")):
        labels = columns.of_labels(rows, suffix)
        for part, first in enumerate(range(0, len(labels), _LABELS_TO_A_TABLE), start=1):
            heading = f"{title}, part {part}" if first else title
            tables[heading] = labels[first : first + _LABELS_TO_A_TABLE]
    return templates.get_template("study/pages/wearer.html").render(
        wearer=wearer,
        rows=rows,
        days=[(day, strips_of(day, axis, looks, mvpa_mg)) for day in wearer.days],
        ticks=axis.ticks,
        cells=CELLS,
        legend={label: look for label, look in looks.items() if label in seen},
        headline=HEADLINE,
        tables=tables,
        files=[file for file in study.files if file.wearer == wearer.name],
        sets=any(day.sets for day in wearer.days),
        has_intensity=any(any(day.enmo_mg) for day in wearer.days),
        mvpa_mg=mvpa_mg,
        valid_hours=f"{study.thresholds.valid_hours:g} h",
    )


def _day(date: dt.date) -> str:
    return f"{date:%a} {date.day} {date:%b %Y}"


def _period(dates: Sequence[dt.date]) -> str:
    return " to ".join(map(_day, sorted({min(dates), max(dates)})))


templates.filters |= {
    "day": _day,
    "figure": "{:,}".format,
    "noun": lambda count, noun: noun if count == 1 else f"{noun}s",
    "percent": "{:.2%}".format,
    "period": _period,
    "valid": lambda rows: sum(row.valid for row in rows),
    "words": columns.in_words,
}
