"""What a report holds. Files and a daemon give the same records, and tables and pages show them."""

import datetime as dt
import platform
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from harken import __version__
from harken.wearers.daily_log import DayBout
from harken.wearers.day import Day
from harken.wearers.sets import ExerciseSet
from harken_models import Model
from harken_models.interface import Spans, Thresholds

STRIP_STEP_S = 300
"""The time that each value of a day's series of ENMO stands for."""


class DayRow(BaseModel):
    """A wearer's day. What cannot be known is null.

    Each other label of the models adds a field: `LABEL_min`, or for a gesture `LABEL_count`.
    """

    model_config = ConfigDict(extra="allow")

    wearer: str
    date: dt.date | None = Field(description="On the wearer's calendar; null if a file has none.")
    recorded_min: float = Field(description="The time for which there were samples.")
    worn_min: float | None = Field(None, description="The part of it in which the sensor was worn.")
    valid: bool = Field(default=False, description="Whether it was worn for long enough.")
    steps: int | None = Field(None, description="The steps taken.")
    walking_min: float | None = Field(None, description="The time in bouts of `walking`.")
    running_min: float | None = Field(None, description="The time in bouts of `running`.")
    active_min: float | None = Field(None, description="The time in bouts of `active`.")
    stationary_min: float | None = Field(None, description="The time in bouts of `stationary`.")
    sleep_min: float | None = Field(None, description="An estimate of rest, from stillness.")
    enmo_mg: float | None = Field(None, description="The mean ENMO over worn time.")
    mvpa_min: float | None = Field(None, description="The time in moderate to vigorous activity.")
    walks: int | None = Field(None, description="The bouts of `walking`.")
    longest_walk_min: float | None = Field(None, description="The longest of them.")
    cadence_spm: float | None = Field(None, description="The steps a minute, over all of them.")
    sets: int | None = Field(None, description="The sets that began on this day.")
    repetitions: int | None = Field(None, description="The repetitions in those sets.")


def mean_of(rows: Iterable[DayRow], column: str) -> float | None:
    """Return a column's mean over the valid days alone, or None if none has a figure."""
    figures = [dict(row).get(column) for row in rows if row.valid]
    known = [figure for figure in figures if figure is not None]
    return statistics.fmean(known) if known else None


@dataclass(frozen=True, kw_only=True)
class WearerDay:
    """A day's row, and what its strip shows. Times are Unix times.

    Attributes:
        day: Its span and its clock. If the row has no date, the clock shows the time since the
            recording began, and `day.date` means nothing.
        worn: With `not_worn` and `not_recorded` it fills the day, but for any recorded time of
            which wear is not known.
        enmo_mg: The mean while worn in each `STRIP_STEP_S` from the day's start, or None.
    """

    row: DayRow
    day: Day
    bouts: Iterable[DayBout]
    sets: list[ExerciseSet]
    worn: Spans
    not_worn: Spans
    rest: Spans
    not_recorded: Spans
    enmo_mg: list[float | None]


@dataclass(frozen=True, kw_only=True)
class WearerResult:
    """A wearer's days, in order. `zone` names their time zone, and is empty if none has a date."""

    name: str
    zone: str
    days: list[WearerDay]
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class WearerRows:
    """The little that is kept of each wearer until the end. `page` is the name of their file."""

    name: str
    page: str
    zone: str
    rows: list[DayRow]
    notes: list[str]


@dataclass(kw_only=True)
class FileRow:
    """A recording, or a file that gave none. The fields are the columns of `files.csv`.

    Attributes:
        start: In ISO 8601, with its offset. It is empty if the file has no dates.
        filled_min: The time in which an idle logger saved nothing, and its last sample stands.
        missing_min: The time between its start and its end that has no samples.
        calibration: What came of calibrating it against gravity.
        status: `warning` if its figures need a look, `skipped` if it is no recording of motion,
            and `failed` if it could not be read.
    """

    path: str
    wearer: str = ""
    stream: str = ""
    format: str = ""
    device: str = ""
    start: str = ""
    end: str = ""
    set_rate_hz: float | None = None
    measured_rate_hz: float | None = None
    measured_min: float | None = None
    filled_min: float | None = None
    missing_min: float | None = None
    damaged_blocks: int | None = None
    calibration: str = ""
    error_before_mg: float | None = None
    error_after_mg: float | None = None
    status: Literal["ok", "warning", "skipped", "failed"] = "ok"
    notes: list[str] = field(default_factory=list)

    def warn(self, *warnings: str) -> None:
        """Add notes that mean that the figures need a look."""
        self.notes += warnings
        if warnings and self.status == "ok":
            self.status = "warning"


@dataclass(frozen=True, kw_only=True)
class ModelFacts:
    """What a report needs to know of a model. `digest` is that of its file."""

    name: str
    digest: str
    activities: tuple[str, ...]
    gestures: tuple[str, ...]
    routines: tuple[str, ...]
    counts_steps: bool
    counts_sets: bool
    detects_wear: bool

    @classmethod
    def of(cls, model: Model) -> Self:
        """Return the facts of a model."""
        by_type, has_activities = model.labels_by_type(), model.event_type == "activity"
        worn = [label for label in model.labels if "not_worn" not in model.traits_of(label)]
        lasting = [label for label in worn if "pose" not in model.traits_of(label)]
        return cls(
            name=model.name,
            digest=model.digest,
            activities=tuple(lasting) if has_activities else (),
            gestures=() if has_activities else model.labels,
            routines=tuple(by_type.get("routine", ())),
            counts_steps=model.counts_steps,
            counts_sets=has_activities and "gesture" in by_type,
            detects_wear=len(worn) < len(model.labels),
        )


@dataclass(frozen=True, kw_only=True)
class Study:
    """All that a report says.

    Attributes:
        versions: Of harken, Python and the libraries that compute, by name.
        settings: The other options that were given, by the names of their flags.
        wearers: They are gone through once, so that one wearer's bouts are held at a time.
        files: A file's notes are whole only once `wearers` has given its wearer. A daemon's study
            has none.
        warnings: What may make whole wearers wrong, and so is said before all else.
    """

    versions: Mapping[str, str]
    models: Sequence[ModelFacts]
    thresholds: Thresholds
    calibrates: bool = True
    settings: Mapping[str, str] = field(default_factory=dict)
    wearers: Iterable[WearerResult]
    files: Sequence[FileRow] = ()
    warnings: Sequence[str] = ()


def versions() -> dict[str, str]:
    """Return the versions that a study states."""
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"harken": __version__, "Python": platform.python_version(), **libraries}
