"""`harken evaluate`."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Option

from harken.cli.declaring import flag, switch
from harken.cli.options import MODELS_FLAG, Json, Paths, check_output, find_models, listed
from harken.cli.reading import Reading, labelled_recordings
from harken.cli.terminal import Report, print_json, print_table, progress_bars, remark, say
from harken.cli.train import LabelMap, Training, parse_map, relabelled
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_drivers import Recording
    from harken_models import Evaluation
    from harken_models.interface import Split


def evaluate(
    training: Training,
    reading: Reading,
    paths: Paths,
    model: Annotated[list[str] | None, MODELS_FLAG] = None,
    split: Annotated[
        Literal["subject", "within", "folder"] | None,
        Option(help="Hold out whole subjects, each one's own time, or whole folders."),
    ] = None,
    folds: Annotated[int | None, flag("K", "4 by subject, 3 within.", min=2)] = None,
    rank_units: Annotated[
        int | None, flag("N", "Rank every set of up to N units, and all.", min=1)
    ] = None,
    label_map: LabelMap = None,
    as_json: Json = False,
    as_csv: Annotated[bool, switch("--csv", "Print each subject's scores as CSV.")] = False,
    report: Annotated[Path | None, flag("FILE.html", "Write a page with plots.")] = None,
) -> None:
    """Measure a model or a method on held-out data. --method a,b compares several."""
    labels, methods = training.pop("labels", None), listed(training.pop("method", None))
    if model and (training or methods or split or folds or rank_units):
        raise UsageError(
            "a --model is measured as it is, so give it no options of training or folds"
        )
    if folds and split == "folder":
        raise UsageError("--split folder holds out each folder in turn, so give it no --folds")
    if as_json and as_csv:
        raise UsageError("give either --json or --csv")
    renamed = parse_map(label_map)
    if report:
        check_output(report, replaces=(".html", ".htm"))

    from harken_models.interface import Split, evaluate_model

    models = find_models(model or [])
    with progress_bars() as progress:
        folders: list[str] = []
        if split == "folder":
            recordings, folders = _by_folder(paths, reading, progress)
        else:
            recordings = labelled_recordings(paths, reading, progress)
        recordings = relabelled(recordings, renamed, [n for each in models for n in each.labels])
        if models:
            results = [evaluate_model(each, recordings, labels, renamed) for each in models]
        else:
            if len(recordings) > 1 and not folders and not any(r.subject for r in recordings):
                remark(
                    "No subjects are known, so each recording counts as one; see --subject-pattern"
                )
            ways = _ways(recordings, methods or ["auto"], rank_units, training)
            folded = Split(recordings, split, folds, labels, folders)
            results = _compare(folded, recordings, ways, progress)
    results.sort(key=lambda result: -result.scores.macro_f1)
    _print(results, as_json=as_json, as_csv=as_csv)
    if report:
        from harken.report.page import page_of

        report.write_text(page_of(results), "utf-8")
        remark(f"Wrote {report}")


def _by_folder(
    paths: Sequence[Path], reading: Reading, progress: Report
) -> tuple[list["Recording"], list[str]]:
    """Read each path apart or, if there is one, each folder in it. Name each recording's folder."""
    if len(paths) == 1 and paths[0].is_dir():
        paths = [p for p in sorted(paths[0].iterdir()) if p.is_dir() and not p.name.startswith(".")]
    if len(paths) < 2:
        raise UsageError("--split folder needs two paths or more, or a folder of folders")
    is_ambiguous = len({path.name for path in paths}) < len(paths)
    recordings, folders = [], []
    for path in paths:
        found = labelled_recordings([path], reading, progress)
        recordings += found
        folders += [str(path) if is_ambiguous else path.name] * len(found)
    return recordings, folders


def _ways(
    recordings: Sequence["Recording"],
    methods: list[str],
    rank_units: int | None,
    arguments: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    """Return the arguments of each way of training that is to be measured, by name."""
    from harken_models.interface import channels_for, choose_channels, unit_subsets

    if not rank_units:
        return {method: arguments | {"method": method} for method in methods}
    channels, _ = choose_channels(recordings, arguments.get("channels"))
    subsets = list(unit_subsets(channels, rank_units))
    # Channels that are named are all used, so those that a method does without must go here.
    ways = {}
    for method, units in itertools.product(methods, subsets):
        usable = channels if "channels" in arguments else channels_for(method, channels)
        own = [channel for channel in usable if channel.rpartition(".")[0] in units]
        where = f"all {len(units)} units" if units == subsets[-1] else " + ".join(units)
        ways[f"{method} on {where}"] = arguments | {"method": method, "channels": own}
    return ways


def _compare(
    split: "Split",
    recordings: Sequence["Recording"],
    ways: dict[str, dict[str, Any]],
    progress: Report,
) -> list["Evaluation"]:
    """Measure each way, under one bar for all, and say how each did as soon as that is known."""
    from harken_models.interface import trainer_for

    results: list[Evaluation] = []

    def report(done: int, folds: int) -> None:
        progress("Evaluating", len(results) * folds + done, len(ways) * folds)

    for name, arguments in ways.items():
        results.append(split.evaluate(name, trainer_for(recordings, arguments), report))
        if len(ways) > 1:
            remark(f"{len(results)} of {len(ways)}: {name}, {results[-1].accuracy:.1%}")
    return results


def _print(results: list["Evaluation"], *, as_json: bool, as_csv: bool) -> None:
    """Print the best in full, and how the others compare."""
    from harken.report import tables

    best, *others = results
    if as_csv:
        typer.echo(tables.as_csv(results).encode(), nl=False)
    elif as_json:
        compared = {"compared": [result.summary() for result in results]} if others else {}
        print_json(best.summary() | compared)
    else:
        for table in (tables.subjects, tables.confusion, tables.classes):
            print_table(table(best))
            say()
        print_table(tables.headline(best))
        if others:
            say()
            print_table(tables.comparison(results))
    for warning in tables.warnings(results):
        remark(warning)
