"""Reads what the lines above a table say of its rate and its start."""

import contextlib
import re
from datetime import UTC, datetime
from typing import NamedTuple

from harken_drivers.block import FASTEST_HZ, UNIX_TIMES_S
from harken_drivers.recordings.cells import dates_in, is_date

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
    r"(?P<value>\d[\d :/.TAPMZ+-]*)"
)
_AS_JAVA_PRINTS = re.compile(
    r"Date: ?\w{3} (?P<clock>\w{3} \d\d \d\d:\d\d:\d\d) "
    r"[A-Z]+(?P<offset>[+-]\d\d:\d\d)? (?P<year>\d{4})"
)


class Stated(NamedTuple):
    """A table's rate, and the Unix time of its first row, as far as they are known."""

    rate_hz: float | None = None
    start_s: float | None = None


def stated_in(preamble: str) -> Stated:
    """Return what a preamble says. Of rates that differ, none is believed."""
    preamble = preamble[:_LONGEST]
    return Stated(_rate_hz(_OF_A_FILTER.sub("", preamble)), _start_s(preamble))


def has_day_first(preamble: str) -> bool:
    """Whether a preamble says that the day comes before the month, as ActiLife's can."""
    return "date format d" in preamble


def moment_in(text: str) -> float | None:
    """Return a date with a time, or a Unix time, as a Unix time."""
    with contextlib.suppress(ValueError):
        seconds = dates_in([text], set())[0] if is_date(text) else float(text.replace(",", "."))
        if UNIX_TIMES_S[0] / 2 < seconds < UNIX_TIMES_S[1]:
            return float(seconds)
    return None


def _rate_hz(preamble: str) -> float | None:
    def numbers(pattern: re.Pattern[str]) -> set[float]:
        return {float(text.replace(",", ".")) for text in pattern.findall(preamble)} - {0}

    rates = {1000 / step for step in numbers(_STEP)} or numbers(_RATE) or numbers(_IN_HERTZ)
    rate_hz = rates.pop() if len(rates) == 1 else 0
    return rate_hz if 0.1 <= rate_hz <= FASTEST_HZ else None


def _start_s(preamble: str) -> float | None:
    if java := _AS_JAVA_PRINTS.search(preamble):
        with contextlib.suppress(ValueError):
            text = f"{java['year']} {java['clock']} {java['offset'] or '+00:00'}"
            return datetime.strptime(text, "%Y %b %d %H:%M:%S %z").astimezone(UTC).timestamp()
    found = {(m["part"] or "").lower(): m["value"].strip() for m in _START.finditer(preamble)}
    date = found.get("date", "")
    if has_day_first(preamble):
        date = date.replace("/", ".")
    texts = (f"{date} {found.get('time', '')}".strip(), *found.values())
    return next(filter(None, map(moment_in, texts)), None)
