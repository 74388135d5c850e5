"""`harken inspect`."""

import contextlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from harken.cli.declaring import argument, flag, switch
from harken.cli.options import Json, check_output, find_model
from harken.cli.reading import Reading, recordings_at
from harken.cli.terminal import print_json, print_table, printable, remark
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_drivers import Recording
    from harken_models import Model

_FIRST_TEMPLATES = 2
_PICTURES = (".png", ".svg", ".pdf")
_MOST_DRAWN = 6


def inspect(
    reading: Reading,
    path: Annotated[str, argument("PATH|MODEL", "Recordings, or a model.")],
    as_json: Json = False,
    templates: Annotated[bool, switch("--templates", "Print all SAX templates.")] = False,
    plot: Annotated[
        Path | None, flag("FILE.png", "Draw the signal and its labels; or .svg, .pdf.")
    ] = None,
) -> None:
    """Describe recordings or a model."""
    if _names_a_model(Path(path)):
        model = find_model(path)
        learnt = model.method.describe()
        if as_json:
            print_json(model.summary() | learnt)
        else:
            print_model(model)
            _print_templates(learnt.get("templates", {}), None if templates else _FIRST_TEMPLATES)
        return

    _inspect_recordings(Path(path), reading, plot, as_json=as_json)


def _inspect_recordings(path: Path, reading: Reading, plot: Path | None, *, as_json: bool) -> None:
    from harken_drivers.recordings.labels import alike_subjects
    from harken_drivers.recordings.summary import summarise

    if plot:
        if plot.suffix.lower() not in _PICTURES:
            raise UsageError(f"--plot needs a file that ends in one of {', '.join(_PICTURES)}")
        check_output(plot, replaces=_PICTURES)
    summaries = []
    drawn: list[Recording] = []
    for recording in recordings_at([path], reading):
        summaries.append(summarise(recording))
        drawn += [recording] if plot and len(drawn) < _MOST_DRAWN else []
    summaries[-1]["warnings"] += alike_subjects(summary["subject"] for summary in summaries)
    if as_json:
        print_json({"recordings": summaries})
    for summary in () if as_json else summaries:
        _print_recording(summary)
    if plot:
        from harken.report.signal import draw

        draw(drawn, plot)
        remark(f"Drew {len(drawn)} of {len(summaries)} recordings in {plot}")


def print_model(model: "Model") -> None:
    """Print what a model is, and how it validated."""
    training, settings = model.provenance, model.summary()["settings"]
    validation = training.validation
    rows = [
        ("model", model.name),
        ("method", f"{model.method.name} on {model.segmenter.name}, {model.smoothing}"),
        ("settings", " ".join(f"{key}={json.dumps(value)}" for key, value in settings.items())),
        ("channels", f"{' '.join(model.channels)} at {model.rate_hz:g} Hz"),
        ("labels", _durations(training.labelled_s)),
        ("unknown", _when_unknown(model)),
        ("trained on", f"recordings: {training.recordings}, subjects: {training.subjects}"),
    ]
    rows += _abilities(model)
    if tuned := model.method.describe().get("tuned"):
        rows.append(("tuned", json.dumps(tuned)))
    if training.taught_s:
        rows.append(("taught since", _durations(training.taught_s)))
    if model.routines:
        rows.append(
            ("routines", f"{', '.join(model.routines.names)}; a bag of {model.routines.bag.size}")
        )
    if model.groups:
        rows.append(("groups", ", ".join(f"{label}: {g}" for label, g in model.groups.items())))
    rows += [("auto tried", f"{name}: macro-F1 {f1:.1%}") for name, f1 in training.tried.items()]
    if training.choice:
        rows.append(("auto chose", training.choice))
    if training.mirror_axis:
        rows.append(("mirrored", f"across {training.mirror_axis}, for either side"))
    if validation:
        others = "new people" if training.subjects > 1 else "other recordings"
        held_out = others if validation.split == "subject" else "the same people's other time"
        scores = f"accuracy {validation.accuracy:.1%}, macro-F1 {validation.macro_f1:.1%}"
        rows.append(("validation", f"{scores} on {held_out}, {validation.folds} folds"))
    print_table([*rows, *training.about.items(), *(("warning", w) for w in training.warnings)])


def _abilities(model: "Model") -> list[tuple[str, str]]:
    rows = []
    if model.fallback:
        without = model.fallback.provenance.validation
        accuracy = f", with an accuracy of {without.accuracy:.1%}" if without else ""
        rows.append(("no gyroscope", f"runs on {' '.join(model.fallback.channels)}{accuracy}"))
    if model.gaits:
        rows.append(("steps", f"counted in {' and '.join(model.gaits)}"))
    if model.detects_wear:
        rows.append(("not_worn", "after 200 s of lying perfectly still"))
    return rows


def _when_unknown(model: "Model") -> str:
    cases = []
    if model.novelty_limit is not None:
        cases.append(f"beyond a novelty of {model.novelty_limit:.3g}")
    if model.calibration and model.calibration.unsure_below:
        cases.append(f"when no label has a probability of {model.calibration.unsure_below:.2f}")
        if taught := model.calibration.taught_below:
            cases[-1] += f" (a taught label may need as little as {min(taught.values()):.2f})"
    return ", and ".join(cases) or "never"


def _names_a_model(path: Path) -> bool:
    import zipfile

    with (
        contextlib.suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile),
        zipfile.ZipFile(path) as archive,
    ):
        return path.suffix == ".harken" or "model.json" in archive.namelist()
    return path.suffix == ".harken" or not (path.exists() or path.suffix or path.parent.name)


def _print_templates(templates: dict[str, list[dict[str, str]]], most: int | None) -> None:
    for label, words in templates.items():
        shown = words[:most]
        typer.echo(f"\n{printable(label)}: {len(shown)} of {len(words)} templates")
        print_table([list(shown[0]), *(list(word.values()) for word in shown)], indent=2)


def _print_recording(summary: dict[str, Any]) -> None:
    from harken_drivers.recordings.clocks import in_words

    rate = f" at {summary['rate_hz']:g} Hz" if summary["rate_hz"] else ""
    rows = [
        ("format", summary["format"]),
        ("samples", f"{summary['samples']}{rate}, {summary['duration_s']:g} s"),
        ("began", in_words(summary["start"])),
        ("channels", " ".join(summary["channels"])),
        ("saved in", ", ".join(f"{sensor}: {unit}" for sensor, unit in summary["units"].items())),
        ("gaps", f"{summary['gaps']}, the longest step being {summary['longest_step_s']:g} s"),
        ("labels", _durations(summary["labels"]) or "none"),
        ("routines", _durations(summary["routines"])),
        ("subject", summary["subject"]),
        *(("note", note) for note in summary["notes"]),
        *(("warning", warning) for warning in summary["warnings"]),
    ]
    typer.echo(summary["stream"])
    print_table([row for row in rows if row[1]], indent=2)


def _durations(seconds: dict[str, float]) -> str:
    return ", ".join(f"{label} ({duration_s:g} s)" for label, duration_s in seconds.items())
