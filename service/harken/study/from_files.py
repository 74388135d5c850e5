"""Makes the report of a study's files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from harken.study.files import FileReading, Found, Progress, files_at
from harken.study.joining import Joiner
from harken.study.processes import usable_cores
from harken.study.records import FileRow, ModelFacts, Study, WearerResult, WearerRows, versions
from harken.study.wearers import by_wearer, warn_of_merges
from harken.study.worker import Worker
from harken.study.writing import held, write_study
from harken_models.interface import Thresholds


class Outcome(NamedTuple):
    """What a report came to, and how many files had to be read for it."""

    wearers: list[WearerRows]
    files: list[FileRow]
    warnings: list[str]
    read_anew: int


def report_files(
    paths: Sequence[Path],
    folder: Path,
    worker: Worker,
    thresholds: Thresholds,
    *,
    settings: Mapping[str, str],
    processes: int | None,
    progress: Progress,
) -> Outcome:
    """Read what is new among some paths, and write the report of them all to a folder."""
    files = files_at(paths, worker.options)
    models = [ModelFacts.of(model) for model in worker.models]
    with held(folder) as own:
        reading = FileReading(worker, own / "cache", processes or usable_cores(), progress)
        found = reading.read(files)
        rows = [each.head.row for each in found]
        wearers = by_wearer(found)
        warnings = list(warn_of_merges(wearers, has_pattern=bool(worker.options.subject_pattern)))
        joiner = Joiner(models, thresholds, worker.options.timezone)
        study = Study(
            versions=versions(),
            models=models,
            thresholds=thresholds,
            calibrates=worker.calibrates,
            settings=settings,
            wearers=_results(wearers, joiner, progress),
            files=rows,
            warnings=warnings,
        )
        return Outcome(write_study(study, folder), rows, warnings, len(reading.read_anew))


def _results(
    wearers: Mapping[str, list[Found]], joiner: Joiner, progress: Progress
) -> Iterator[WearerResult]:
    for done, (wearer, found) in enumerate(wearers.items(), start=1):
        try:
            yield joiner.result(wearer, found)
        except Exception as error:  # noqa: BLE001 - the other wearers must still get their days
            for row in (each.head.row for each in found):
                row.status = "failed"
                row.notes.append(f"its wearer's days failed unexpectedly with {error!r}")
        progress("Wearers", done, len(wearers))
