"""GENEActiv's `.bin`: lines of text, with pages of 300 samples in hexadecimal."""

import binascii
import codecs
import re
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings import zones
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats.loggers.packets import (
    Header,
    Packets,
    checked_rate,
    fields_of,
    number_in,
    pieces,
    twelve_bits,
)
from harken_drivers.recordings.formats.loggers.timeline import Timeline
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import LoggerFacts, Recording
from harken_drivers.sensors import G

_HEADER_BYTES = 2**14
_MARK = b"Page Time:"
_SAMPLES, _DIGITS = 300, 3600
_PAGE_BYTES = 3800
"""About what a page takes, with its own lines."""
_TIME = re.compile(rb" *(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d):(\d\d)[:.](\d{3})")
_BEFORE_SAMPLES = re.compile(rb"Frequency:[^\r\n]*\s+")


def recognises(_: File, start: bytes) -> bool:
    """Whether a file is a GENEActiv's."""
    text = start.removeprefix(codecs.BOM_UTF8)
    return bool(re.match(rb"Device Identity\s+Device Unique", text))


def read(file: File, options: ReadOptions) -> Recording:
    """Read acceleration, with the maker's calibration. Light and the button are left out."""
    fields = fields_of(file.start(_HEADER_BYTES))
    timeline = Timeline(file, _header(fields), options)
    gains = np.array([_calibration(fields, f"{axis} gain", 1) for axis in "xyz"])
    offsets = np.array([_calibration(fields, f"{axis} offset", -1e6) for axis in "xyz"])
    # Spelt out for a whole page, since numpy is slow to repeat three numbers.
    factors, zeros = (np.tile(each * G / gains, _SAMPLES).astype("f4") for each in (100, offsets))
    for texts in _page_texts(file):
        pages = [page for page in map(_page, texts) if page]
        # A page whose mark is damaged has become part of the one before it.
        expected = sum(max(round(len(text) / _PAGE_BYTES), 1) for text in texts)
        timeline.damaged += expected - len(pages)
        if pages:
            starts_s, samples = zip(*pages, strict=True)
            counts = twelve_bits(np.frombuffer(b"".join(samples), np.uint8).reshape(len(pages), -1))
            values = counts.compress(np.arange(4 * _SAMPLES) % 4 < 3, axis=1) * factors - zeros
            timeline.add(Packets.full(np.array(starts_s), values.reshape(-1, _SAMPLES, 3)))
    return timeline.recording()


def _header(fields: dict[str, str]) -> Header:
    facts = LoggerFacts(
        device=f"GENEActiv {fields.get('Device Model', '')}".strip(),
        serial=fields.get("Device Unique Serial Code", ""),
        set_rate_hz=checked_rate(number_in(fields, "Measurement Frequency", 0, np.inf)),
        utc_offset_s=zones.stated_offset(fields.get("Time Zone", "")),
    )
    subject, set_s = fields.get("Subject Code", ""), _time(fields.get("Config Time", "").encode())
    return Header(format="GENEActiv", facts=facts, subject=subject, set_s=set_s)


def _calibration(fields: dict[str, str], name: str, least: float) -> float:
    if (number := number_in(fields, name, least, 1e6)) is None:
        raise NotARecordingError(f"its header is damaged: it states no possible {name}")
    return number


def _page_texts(file: File) -> Iterator[list[bytes]]:
    """Yield the text from each page's time to the next's."""
    rest, is_header = b"", True
    for piece in pieces(file):
        *texts, rest = (rest + piece).split(_MARK)
        if is_header and texts:
            # A first page that has lost its mark is passed on, to be counted.
            texts[:1], is_header = [b""] * (texts[0].count(b"Device Status:") > 0), False
        if len(rest) > len(piece) + 2 * _PAGE_BYTES:
            texts, rest = [*texts, rest[: -len(_MARK)]], rest[-len(_MARK) :]
        yield texts
    if not is_header:
        yield [rest]


def _page(text: bytes) -> tuple[float, bytes] | None:
    """Return a page's time and its samples, unless it is damaged."""
    start_s, before = _time(text), _BEFORE_SAMPLES.search(text, 0, 400)
    if start_s is None or not before:
        return None
    end = before.end() + _DIGITS
    if len(text) < end or text[end : end + 1].isalnum():  # digits were lost or added
        return None
    try:
        return start_s, binascii.unhexlify(text[before.end() : end])
    except binascii.Error:
        return None


def _time(text: bytes) -> float | None:
    if not (found := _TIME.match(text)):
        return None
    year, month, day, hour, minute, second, ms = map(int, found.groups())
    try:
        moment = datetime(year, month, day, hour, minute, second, 1000 * ms, UTC)
    except ValueError:
        return None
    return moment.timestamp() if 1970 < year < 2096 else None
