"""Puts an evaluation's tables and plots on a page."""

import base64
import io
from collections.abc import Sequence

from harken.report import tables
from harken.report.figures import figures_of
from harken.report.style import plotting
from harken.report.templates import templates
from harken_models import Evaluation


def page_of(evaluations: Sequence[Evaluation]) -> str:
    """Return a page that needs no other file."""
    # Sets of units are many, and alike but for their scores; each method or model gets its plots.
    best_of_each: dict[str, Evaluation] = {}
    for evaluation in evaluations:
        kind = evaluation.model.method.name if evaluation.split else evaluation.name
        best_of_each.setdefault(kind, evaluation)
    shown = [(evaluation, _plots_of(evaluation)) for evaluation in best_of_each.values()]
    page = templates.get_template("report/evaluation.html")
    return page.render(evaluations=evaluations, shown=shown, tables=tables)


def _plots_of(evaluation: Evaluation) -> dict[str, str]:
    """Return each plot as a PNG in base 64, by its title."""
    plots = {}
    with plotting([*evaluation.scores.labels, *evaluation.scores.subjects]):
        for title, figure in figures_of(evaluation):
            figure.savefig(png := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
            plots[title] = base64.b64encode(png.getvalue()).decode()
    return plots
