"""Puts an evaluation's tables and plots on a page."""

import base64
import html
import io
from collections.abc import Sequence

from matplotlib.figure import Figure

from harken.report import tables
from harken.report.figures import figures_of
from harken.report.style import plotting
from harken_models import Evaluation

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>harken evaluation</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: .15rem 1.2rem .15rem 0; text-align: left; border-bottom: 1px solid #ddd }
img { max-width: 100% }
</style>
<h1>harken evaluation</h1>
"""


def page_of(evaluations: Sequence[Evaluation]) -> str:
    """Return a page that needs no other file."""
    parts = [_HEAD, _table(tables.comparison(evaluations)) if len(evaluations) > 1 else ""]
    parts += [f"<p>{html.escape(text)}</p>" for text in tables.warnings(evaluations)]
    # Sets of units are many, and alike but for their scores; each method or model gets its plots.
    best_of_each: dict[str, Evaluation] = {}
    for evaluation in evaluations:
        kind = evaluation.model.method.name if evaluation.split else evaluation.name
        best_of_each.setdefault(kind, evaluation)
    for evaluation in best_of_each.values():
        parts += [
            f"<h2>{html.escape(evaluation.name)}</h2>",
            _table(tables.headline(evaluation), has_header=False),
        ]
        with plotting([*evaluation.scores.labels, *evaluation.scores.subjects]):
            parts += [_image(title, figure) for title, figure in figures_of(evaluation)]
        parts += ["<h3>Each label</h3>", _table(tables.classes(evaluation))]
        parts += [
            f"<h3>Each {tables.scored_by(evaluation)}</h3>",
            _table(tables.subjects(evaluation)),
        ]
    return "\n".join([*parts, "</html>"])


def _table(rows: tables.Rows, *, has_header: bool = True) -> str:
    def line(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = (
        line(row, "th" if has_header and not place else "td") for place, row in enumerate(rows)
    )
    return f"<table>{''.join(lines)}</table>"


def _image(title: str, figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<h3>{html.escape(title)}</h3><img alt="{html.escape(title)}" src="{source}">'
