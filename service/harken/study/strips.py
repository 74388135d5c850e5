"""What a report needs from a daemon beside the rows, in the form in which it is sent."""

import datetime as dt
from typing import Self

from pydantic import BaseModel, Field

from harken.streams.settings import zone_named
from harken.study.records import DayRow, ModelFacts, WearerDay, WearerResult
from harken.wearers.daily_log import DayBout
from harken.wearers.day import Day
from harken.wearers.sets import ExerciseSet
from harken_models.interface import Spans

_SHOWN = ("bouts", "sets", "worn", "not_worn", "rest", "not_recorded", "enmo_mg")


class Strip(BaseModel):
    """What a report draws of a day. A span is a start and an end, in Unix time."""

    timezone: str | None = Field(description="Where the day begins; null for the daemon's own.")
    start: float = Field(description="The Unix time of its first moment.")
    bouts: list[DayBout] = Field(description="What was done, one thing at a time.")
    sets: list[ExerciseSet] = Field(description="The sets, each once.")
    worn: Spans = Field(description="When the sensor was worn.")
    not_worn: Spans = Field(description="When it was put down.")
    rest: Spans = Field(description="When the wearer is estimated to have slept.")
    not_recorded: Spans = Field(description="When no samples are known of.")
    enmo_mg: list[float | None] = Field(description="The mean ENMO of each five minutes.")
    notes: list[str] = Field(description="What a reader of the figures should know.")

    @classmethod
    def of(cls, result: WearerResult) -> Self:
        """Return the strip of a result that has one day."""
        (only,) = result.days
        return cls(
            timezone=str(only.day.zone) if only.day.zone else None,
            start=only.day.span_s[0],
            notes=result.notes,
            **{name: getattr(only, name) for name in _SHOWN},
        )

    def with_row(self, row: DayRow, date: dt.date) -> WearerDay:
        """Return the day as a report has it."""
        day = Day(date, zone_named(self.timezone) if self.timezone else None)
        if day.span_s[0] != self.start:  # the daemon's own zone is not this machine's
            offset_s = Day(date, dt.UTC).span_s[0] - self.start
            day = Day(date, dt.timezone(dt.timedelta(seconds=offset_s)))
        return WearerDay(row=row, day=day, **{name: getattr(self, name) for name in _SHOWN})


class DayList(BaseModel):
    """The table of days."""

    days: list[DayRow] = Field(description="A row for each wearer and date, in that order.")
    strips: list[Strip] | None = Field(description="One for each row, if they were asked for.")


class StoredStudy(BaseModel):
    """What there is to report, and with what it is worked out."""

    dates: dict[str, list[dt.date]] = Field(description="Each wearer's stored days, in order.")
    models: list[ModelFacts] = Field(description="The models that run for those wearers now.")
    versions: dict[str, str] = Field(description="Of harken and the libraries that compute.")
