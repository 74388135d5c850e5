"""`harken report`."""

import datetime as dt
import functools
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from harken.cli.declaring import Flags, argument, flag, output_flag, switch, text_flag
from harken.cli.options import MODEL_HELP, OnlyWearer, Where, find_models
from harken.cli.reading import Reading
from harken.cli.terminal import printable, progress_bars, remark
from harken.client.connection import Connection, Place
from harken.errors import HarkenError, UsageError
from harken.study.thresholds import MEANINGS

if TYPE_CHECKING:
    from harken.study.records import FileRow, WearerRows
    from harken_models.interface import Thresholds

_MODELS = ["everyday", "reps"]
_MOST_REMARKS = 20


def _threshold_flag(name: str) -> Any:
    unit = name.rpartition("_")[2].upper()
    return Annotated[float | None, flag(unit, MEANINGS[name])]


_THRESHOLDS = Flags(**{name: _threshold_flag(name) for name in MEANINGS})
_NARROWING = Flags(
    wearer=OnlyWearer,
    date=text_flag("YYYY-MM-DD", "Only this day of a daemon's; by default all that are stored."),
    until=text_flag("YYYY-MM-DD", "The last day of a range that begins at --date."),
)


class _Common(NamedTuple):
    """What a report of files and one of a daemon both take."""

    output: Path
    thresholds: "Thresholds"
    calibrates: bool


def report(
    thresholds: Annotated[dict[str, float], _THRESHOLDS],
    reading: Reading,
    narrowing: Annotated[dict[str, str], _NARROWING],
    place: Where,
    output: Annotated[Path, output_flag("DIR", "The folder to write.")],
    paths: Annotated[
        list[Path] | None,
        argument("[PATH...]", "Recordings, or folders; with none, a running daemon."),
    ] = None,
    model: Annotated[
        list[str] | None, flag("MODEL", f"{MODEL_HELP} For each; everyday and reps.", "--model")
    ] = None,
    no_calibrate: Annotated[
        bool, switch("--no-calibrate", "Do not calibrate the measures against gravity.")
    ] = False,
    jobs: Annotated[int | None, flag("N", "Processes to use; one for each core.", min=1)] = None,
) -> None:
    """Write a study's tables and pages. With no PATH, they are of a running daemon."""
    from harken_models.interface import Thresholds

    if output.exists() and not output.is_dir():
        raise UsageError(f"{output} must be a folder")
    common = _Common(output, Thresholds(**thresholds), calibrates=not no_calibrate)
    if paths:
        _refuse(place | narrowing, "is for a running daemon; leave it out, or give no PATH")
        _report_files(common, paths, model or _MODELS, reading, jobs)
    else:
        of_files = reading | {"model": model or None, "jobs": jobs, "timezone": None}
        _refuse(of_files, "is for files; give a PATH, or leave it out to report a running daemon")
        _report_daemon(common, place, narrowing, reading.get("timezone"))


def _refuse(flags: dict[str, Any], why: str) -> None:
    if given := _as_settings(flags):
        raise UsageError(f"{next(iter(given))} {why}")


def _as_settings(flags: dict[str, Any]) -> dict[str, str]:
    given = {name: value for name, value in flags.items() if value is not None}
    return {f"--{name.replace('_', '-')}": str(value) for name, value in given.items()}


def _report_files(
    common: _Common, paths: list[Path], models: list[str], reading: Reading, jobs: int | None
) -> None:
    from harken.study.from_files import report_files
    from harken.study.worker import Worker
    from harken_drivers.recordings import ReadOptions
    from harken_drivers.urls import read_options

    output, load_models = common.output, functools.partial(find_models, models)
    worker = Worker(load_models, read_options(reading, ReadOptions), calibrates=common.calibrates)
    with progress_bars() as progress:
        wearers, files, warnings, read_anew = report_files(
            paths,
            output,
            worker,
            common.thresholds,
            settings=_as_settings(reading),
            processes=jobs,
            progress=progress,
        )
    _remark_on(wearers, files, warnings)
    typer.echo(f"{_outcome(output, wearers)}, files read {read_anew}")

    bad = {"failed", "skipped"} if worker.options.strict else {"failed"}
    if not wearers:
        raise UsageError(f"no recording could be read; {output / 'files.csv'} says why")
    if count := len({path for f in files if f.status in bad for path in f.path.split(" | ")}):
        raise HarkenError(f"files left out {count}; {output / 'files.csv'} says why")


def _report_daemon(
    common: _Common, place: Place, narrowing: dict[str, str], timezone: str | None
) -> None:
    from harken.study.remote import RemoteStudy
    from harken.study.writing import held, write_study

    date, until = (_date(narrowing, name) for name in ("date", "until"))
    if date and until and until < date:
        raise UsageError(f"--until is before {date}; give the first day as --date")
    remote = RemoteStudy(
        daemon=Connection(place),
        wearer=narrowing.get("wearer"),
        since=date,
        until=until or date,
        timezone=timezone,
        thresholds=common.thresholds,
        calibrates=common.calibrates,
    )
    settings = _as_settings({**narrowing, "timezone": timezone})
    with progress_bars() as progress:
        study = remote.study(settings, functools.partial(progress, "Days"))
        with held(common.output):
            wearers = write_study(study, common.output)
    _remark_on(wearers, [], [])
    typer.echo(_outcome(common.output, wearers))


def _date(flags: dict[str, str], name: str) -> dt.date | None:
    try:
        return dt.date.fromisoformat(flags[name]) if name in flags else None
    except ValueError:
        raise UsageError(f"--{name} needs a date such as 2026-03-29") from None


def _outcome(output: Path, wearers: list["WearerRows"]) -> str:
    days = [row for wearer in wearers for row in wearer.rows]
    valid = sum(day.valid for day in days)
    return printable(f"{output}: wearers {len(wearers)}, days {len(days)}, valid {valid}")


def _remark_on(wearers: list["WearerRows"], files: list["FileRow"], warnings: list[str]) -> None:
    """Say each thing once, with how many more it is true of. The gravest come last."""
    from harken_drivers.recordings.labels import alike_subjects

    notes = [(file.path, note) for file in files if file.status != "failed" for note in file.notes]
    of_files = {note for _, note in notes}
    # What was assumed of a file's clock says where its wearer's days begin, too.
    zoned = {file.wearer for file in files if any("--timezone" in note for note in file.notes)}
    notes += [
        (wearer.name, note)
        for wearer in wearers
        for note in wearer.notes
        if note not in of_files and not (wearer.name in zoned and "--timezone" in note)
    ]
    firsts = {note: whose for whose, note in reversed(notes)}
    times = Counter(note for _, note in notes if note not in warnings)
    _remark_some(
        _about(firsts[note], note) + (f" (and {count - 1} more)" if count > 1 else "")
        for note, count in times.most_common()
    )
    _remark_some(alike_subjects(wearer.name for wearer in wearers))
    _remark_some(f"Failed: {_about(f.path, f.notes[-1])}" for f in files if f.status == "failed")
    _remark_some(f"Warning: {warning}" for warning in warnings)


def _remark_some(remarks: Iterable[str]) -> None:
    every = list(remarks)
    for each in every[:_MOST_REMARKS]:
        remark(each)
    if rest := every[_MOST_REMARKS:]:
        remark(f"There are {len(rest)} more, in files.csv and the pages")


def _about(whose: str, note: str) -> str:
    """Put a wearer or an export's first file before a note, unless it names that file itself."""
    first = whose.partition(" | ")[0]
    return note if "." in first and first in note else f"{first}: {note}"
