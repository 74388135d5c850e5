"""The study of a running daemon, fetched a wearer and a week at a time."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import groupby

from harken.client.connection import Connection
from harken.errors import UsageError
from harken.study.records import Study, WearerResult
from harken.study.strips import DayList, StoredStudy
from harken.wearers.periods import DAYS_AT_ONCE
from harken_models.interface import Thresholds


@dataclass(frozen=True, kw_only=True)
class RemoteStudy:
    """What to ask a daemon for. Whatever is None narrows nothing."""

    daemon: Connection
    wearer: str | None
    since: dt.date | None
    until: dt.date | None
    timezone: str | None
    thresholds: Thresholds
    calibrates: bool

    def study(self, settings: Mapping[str, str], progress: Callable[[int, int], None]) -> Study:
        """Return the study. Each wearer is fetched when their turn comes."""
        answer = self.daemon.ask("GET", "study", wearer=self.wearer, timezone=self.timezone)
        stored = StoredStudy.model_validate(answer)
        if self.wearer and not stored.dates:
            raise UsageError(f"no wearer {self.wearer!r} is known; see `harken wearers list`")
        first, last = self.since or dt.date.min, self.until or dt.date.max
        dates = {name: [d for d in own if first <= d <= last] for name, own in stored.dates.items()}
        if not any(dates.values()):
            when = " for those dates" if self.since or self.until else ""
            raise UsageError(f"the daemon at {self.daemon.url} has no days stored{when}")
        return Study(
            versions=stored.versions,
            models=stored.models,
            thresholds=self.thresholds,
            calibrates=self.calibrates,
            settings=settings,
            wearers=self._wearers(dates, progress),
        )

    def _wearers(
        self, dates: Mapping[str, list[dt.date]], progress: Callable[[int, int], None]
    ) -> Iterator[WearerResult]:
        done, count = 0, sum(map(len, dates.values()))
        for wearer, own in dates.items():
            days, notes = [], [] if own else ["nothing is stored of these days"]
            for week in _weeks_of(own):
                answer = self._ask(wearer, week)
                for date, row, strip in zip(week, answer.days, answer.strips or (), strict=False):
                    days.append(strip.with_row(row, date))
                    notes += strip.notes
                done += len(week)
                progress(done, count)
            zone = days[0].day.moment(days[0].day.span_s[0]).tzinfo if days else ""
            yield WearerResult(
                name=wearer, zone=str(zone), days=days, notes=list(dict.fromkeys(notes))
            )

    def _ask(self, wearer: str, week: list[dt.date]) -> DayList:
        query = {"wearer": wearer, "date": week[0], "until": week[-1], "timezone": self.timezone}
        rules = asdict(self.thresholds) | {"calibrate": self.calibrates}
        return DayList.model_validate(self.daemon.ask("GET", "days", **query, **rules, strips=True))


def _weeks_of(dates: list[dt.date]) -> Iterator[list[dt.date]]:
    """Cut some dates into short runs with no gap."""
    for _, pairs in groupby(enumerate(dates), lambda pair: pair[1].toordinal() - pair[0]):
        run = [date for _, date in pairs]
        for first in range(0, len(run), DAYS_AT_ONCE):
            yield run[first : first + DAYS_AT_ONCE]
