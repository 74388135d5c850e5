"""`harken report`."""

import functools
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from harken.cli.options import MODEL_HELP, Paths, find_models, flag_group
from harken.cli.reading import Reading, with_reading_flags
from harken.cli.terminal import printable, progress_bars, remark
from harken.errors import HarkenError, UsageError

if TYPE_CHECKING:
    from harken.study.records import FileRow, WearerRows

_MODELS = ["everyday", "reps"]
_MOST_REMARKS = 20


def _number(metavar: str, text: str) -> Any:
    return Annotated[float | None, Option(metavar=metavar, help=text)]


with_threshold_flags = flag_group(
    "thresholds",
    valid_hours=_number("H", "A valid day is worn for this long; 10."),
    mvpa_mg=_number("MG", "The least ENMO of moderate to vigorous activity; 100."),
    nonwear_min=_number("MIN", "Stillness for this long is not worn; 60. A multiple of 15."),
    nonwear_sd_mg=_number("MG", "A still axis has a standard deviation under this; 13."),
    nonwear_range_mg=_number("MG", "A still axis has a range under this; 50."),
    sleeper_still_min=_number("MIN", "Shorter stillness amid a night's rest is worn; 150."),
    rest_min=_number("MIN", "Rest is more than this with no change of posture; 5."),
    rest_angle_deg=_number("DEG", "A change of posture turns the arm by more than this; 5."),
    night_quiet_deg=_number("DEG", "An arm that usually turns less in 5 s is quiet; 0.13."),
    night_block_min=_number("MIN", "A night is made of quiet blocks longer than this; 30."),
    night_gap_min=_number("MIN", "The blocks of one night are less than this apart; 60."),
)


@with_reading_flags
@with_threshold_flags
def report(
    paths: Paths,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    model: Annotated[
        list[str] | None,
        Option("--model", metavar="MODEL", help=f"{MODEL_HELP} For each; everyday and reps."),
    ] = None,
    no_calibrate: Annotated[
        bool, Option("--no-calibrate", help="Do not calibrate the measures against gravity.")
    ] = False,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Files to read at once; one for each core.")
    ] = None,
    *,
    thresholds: dict[str, float],
    reading: Reading,
) -> None:
    """Write a study's tables and pages: a row for each wearer and day."""
    from harken.study.from_files import report_files
    from harken.study.worker import Worker
    from harken_drivers.recordings import ReadOptions
    from harken_drivers.urls import read_options
    from harken_models.interface import Thresholds

    if output.exists() and not output.is_dir():
        raise UsageError(f"{output} must be a folder")
    load_models = functools.partial(find_models, model or _MODELS)
    worker = Worker(load_models, read_options(reading, ReadOptions), calibrates=not no_calibrate)
    settings = {f"--{name.replace('_', '-')}": str(value) for name, value in reading.items()}
    with progress_bars() as progress:
        wearers, files, read_anew = report_files(
            paths,
            output,
            worker,
            Thresholds(**thresholds),
            settings=settings,
            processes=jobs,
            progress=progress,
        )
    _remark_on(wearers, files)
    days = [row for wearer in wearers for row in wearer.rows]
    counts = {"wearers": len(wearers), "days": len(days), "valid": sum(day.valid for day in days)}
    counts |= {"files read": read_anew}
    typer.echo(printable(f"{output}: {', '.join(f'{k} {n}' for k, n in counts.items())}"))

    bad = {"failed", "skipped"} if worker.options.strict else {"failed"}
    if not wearers:
        raise UsageError(f"no recording could be read; {output / 'files.csv'} says why")
    if count := sum(file.status in bad for file in files):
        raise HarkenError(f"{count} of {len(files)} left out; {output / 'files.csv'} says why")


def _remark_on(wearers: list["WearerRows"], files: list["FileRow"]) -> None:
    """Name each file that failed. Say each other thing once, with how many more it is true of."""
    from harken_drivers.recordings.labels import alike_subjects

    notes = [(file.path, note) for file in files if file.status != "failed" for note in file.notes]
    notes += [(wearer.name, note) for wearer in wearers for note in wearer.notes]
    firsts, times = {note: whose for whose, note in reversed(notes)}, Counter(n for _, n in notes)
    for note, count in times.most_common(_MOST_REMARKS):
        remark(_about(firsts[note], note) + (f" (and {count - 1} more)" if count > 1 else ""))
    if len(times) > _MOST_REMARKS:
        remark(f"There are {len(times) - _MOST_REMARKS} more notes, in files.csv and the pages")
    for warning in alike_subjects(wearer.name for wearer in wearers):
        remark(warning)
    for file in files:
        if file.status == "failed":
            remark(f"Failed: {_about(file.path, file.notes[-1])}")


def _about(whose: str, note: str) -> str:
    return note if whose in note else f"{whose}: {note}"
