"""Reads what the lines above a table say of its rate and its start."""

import contextlib
import re
from datetime import UTC, datetime
from typing import NamedTuple

from harken_drivers.block import FASTEST_HZ
from harken_drivers.recordings.cells import dates_in, is_date, is_wall_clock
from harken_drivers.recordings.recording import is_date_s

_LONGEST = 2**15
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?)"
_TO_VALUE = r"""(?: *[(\[]\w+[)\]])?[\s"':=,;]*"""
_RATE = re.compile(
    rf"(?:(?:sampl(?:e|ing)|measurement|data|update|output)[ _]?(?:rate|freq(?:uency)?)|\bfs\b)"
    rf"{_TO_VALUE}{_NUMBER}(?![\d.,]* *(?:[mku]s|khz|sec|s\b))",
    re.IGNORECASE,
)
_STEP = re.compile(
    rf"sampl(?:e|ing)[ _]?(?:rate|time|period|interval){_TO_VALUE}{_NUMBER} *ms", re.IGNORECASE
)
_IN_HERTZ = re.compile(rf"(?:\bat|rate|freq(?:uency)?){_TO_VALUE}{_NUMBER} *hz", re.IGNORECASE)
_OF_A_FILTER = re.compile(r"(?im)^.*(?:cut.?off|pass|bandwidth).*$")
_START = re.compile(
    rf"(?im)^[^\w\n]*(?:recording[ _])?start(?:ed)?[ _]?(?P<part>time|date|at)?{_TO_VALUE}"
    r"(?P<value>\d[\d :/.TAPMZ+-]*)(?P<utc>(?<= )(?:UTC|GMT)(?! ?[-+]))?"
)
_AS_JAVA_PRINTS = re.compile(
    r"Date: ?\w{3} (?P<clock>\w{3} \d\d \d\d:\d\d:\d\d) "
    r"(?P<zone>[A-Z]+)(?P<offset>[+-]\d\d:\d\d)? (?P<year>\d{4})"
)


class Stated(NamedTuple):
    """A table's rate, and the time of its first row, as far as they are known."""

    rate_hz: float | None = None
    start_s: float | None = None
    is_wall_clock: bool = False


def stated_in(preamble: str) -> Stated:
    """Return what a preamble says. Of rates that differ, none is believed."""
    preamble = preamble[:_LONGEST].replace("\r", "\n")
    return Stated(_rate_hz(_OF_A_FILTER.sub("", preamble)), *_start(preamble))


def has_day_first(preamble: str) -> bool:
    """Whether a preamble says that the day comes before the month, as ActiLife's can."""
    return "date format d" in preamble


def moment_in(text: str) -> float | None:
    """Return a date with a time, or a Unix time, as a Unix time."""
    with contextlib.suppress(ValueError):
        seconds = dates_in([text], set())[0] if is_date(text) else float(text.replace(",", "."))
        if is_date_s(seconds):
            return float(seconds)
    return None


def _rate_hz(preamble: str) -> float | None:
    def numbers(pattern: re.Pattern[str]) -> set[float]:
        return {float(text.replace(",", ".")) for text in pattern.findall(preamble)} - {0}

    rates = {1000 / step for step in numbers(_STEP)} or numbers(_RATE) or numbers(_IN_HERTZ)
    rate_hz = rates.pop() if len(rates) == 1 else 0
    return rate_hz if 0.1 <= rate_hz <= FASTEST_HZ else None


def _start(preamble: str) -> tuple[float | None, bool]:
    """Return the start, and whether it is a wall-clock time."""
    if java := _AS_JAVA_PRINTS.search(preamble):
        with contextlib.suppress(ValueError):
            text = f"{java['year']} {java['clock']} {java['offset'] or '+00:00'}"
            start_s = datetime.strptime(text, "%Y %b %d %H:%M:%S %z").astimezone(UTC).timestamp()
            return start_s, not java["offset"] and java["zone"] not in ("UTC", "GMT")
    starts = list(_START.finditer(preamble))
    found = {(m["part"] or "").lower(): m["value"].strip() for m in starts}
    date = found.get("date", "")
    if has_day_first(preamble):
        date = date.replace("/", ".")
    texts = (f"{date} {found.get('time', '')}".strip(), *found.values())
    text = next(filter(moment_in, texts), "")
    return moment_in(text), is_wall_clock(text) and not any(m["utc"] for m in starts)
