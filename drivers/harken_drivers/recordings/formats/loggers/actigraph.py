"""ActiGraph's `.gt3x`: a zip of `info.txt` and a log of records, with a second of samples in each.

The oldest files have one unbroken run of samples, `activity.bin`, in place of the log.
"""

import itertools
import re
import struct
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, Values
from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings import zones
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats.loggers.actigraph_log import Records, member, records
from harken_drivers.recordings.formats.loggers.packets import (
    Bytes,
    Header,
    Packets,
    checked_rate,
    fields_of,
    number_in,
    twelve_bits,
)
from harken_drivers.recordings.formats.loggers.timeline import Timeline
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import LoggerFacts, Recording
from harken_drivers.sensors import G

_FIRST_MEMBER = re.compile(
    rb"PK\x03\x04.{26}((log|activity|lux)\.bin|(info|log)\.txt|calibration\.json)", re.DOTALL
)
_PACKED, _EVENT, _PARAMETERS, _PLAIN = 0, 3, 21, 26
_FALLS_ASLEEP, _WAKES = 8, 9
_RATE_KEY, _SCALE_KEY = (1, 10), (0, 55)
_OLDER_SERIALS = ("NEO", "CLE", "MRA")
"""These have a range of 6 g and 341 counts to a g, where later devices have 8 g and 256."""
_TICKS_TO_1970_S = 62_135_596_800
_FILL_FOR_A_RECORD_S = 60
_Flags = NDArray[np.bool_]


def recognises(file: File, start: bytes) -> bool:
    """Whether a file is a `.gt3x`, and not some other zip."""
    if start.startswith(b"PK\3\4") and file.path.name.lower().endswith((".gt3x", ".gt3x.gz")):
        return True
    return bool(_FIRST_MEMBER.match(start)) and "Sample Rate" in fields_of(_text(file, b"info.txt"))


def read(file: File, options: ReadOptions) -> Recording:
    """Read acceleration. A Link's second sensor, with its gyroscope, is left out."""
    info = fields_of(_text(file, b"info.txt"))
    log = (some for some in records(member(file, b"log.bin")) if len(some.kinds))
    first = next(log, None)
    if not (first or info):
        raise NotARecordingError("it is cut off or damaged, with neither info.txt nor log.bin")
    # A file that is cut off has lost info.txt, which comes last, but the log repeats some of it.
    logged_rate, logged_scale = _parameters(first) if first else (None, None)
    rate = round(checked_rate(number_in(info, "Sample Rate", 1, np.inf) or logged_rate))
    serial = info.get("Serial Number", "")
    scale = number_in(info, "Acceleration Scale", 1, 2**15) or logged_scale
    unit = G / (scale or (341 if serial.startswith(_OLDER_SERIALS) or not first else 256))
    facts = LoggerFacts(
        device=f"ActiGraph {info.get('Device Type', '')}".strip(),
        serial=serial,
        set_rate_hz=rate,
        utc_offset_s=zones.stated_offset(info.get("TimeZone", "")),
    )
    set_s, subject = float(first.seconds[0]) if first else None, info.get("Subject Name", "")
    header = Header(format="ActiGraph", facts=facts, subject=subject, set_s=set_s)
    timeline = Timeline(file, header, options)
    if not info:
        timeline.notes.add("it has no info.txt, as when it is cut off; copy it again if you can")
    if re.search(rb'(?i)"isCalibrated": *false', _text(file, b"calibration.json")):
        timeline.notes.add("its samples lack the maker's calibration, which harken does not apply")
    if first:
        return _read_log(itertools.chain([first], log), timeline, rate, unit)
    if start_ticks := number_in(info, "Start Date", 6.3e17, 6.6e17):
        start_s = round(start_ticks / 1e7) - _TICKS_TO_1970_S
        for packets in _unbroken(member(file, b"activity.bin"), start_s, rate, unit):
            timeline.add(packets)
    return timeline.recording()


def _text(file: File, name: bytes) -> bytes:
    return next(member(file, name), b"")[: 2**16]


def _parameters(first: Records) -> tuple[float | None, float | None]:
    """Return the rate, and the counts to a g, if the start of a log states them."""
    values = {}
    for number in np.flatnonzero(first.kinds == _PARAMETERS)[:1]:
        payload = first.data[first.places[number] :][: first.sizes[number] // 8 * 8].tobytes()
        values = {(space, key): value for space, key, value in struct.iter_unpack("<HHI", payload)}
    exponent, fraction = divmod(values.get(_SCALE_KEY, 0), 2**24)
    scale = fraction * 2.0 ** (exponent - 23)
    return values.get(_RATE_KEY), scale if 1 <= scale <= 2**15 else None


def _read_log(log: Iterable[Records], timeline: Timeline, rate: int, unit: float) -> Recording:
    packed_size, plain_size, pause = (9 * rate + 1) // 2, 6 * rate, _Pause()
    for some in log:
        is_packed = (some.kinds == _PACKED) & (some.sizes == packed_size)
        is_plain = (some.kinds == _PLAIN) & (some.sizes == plain_size)
        has_samples = is_packed | is_plain
        values = np.empty((has_samples.sum(), rate, 3), np.float32)
        values[is_packed[has_samples]] = _unpacked(some.payloads(is_packed, packed_size))
        plain = some.payloads(is_plain, plain_size).view("<i2")
        values[is_plain[has_samples]] = plain.reshape(-1, rate, 3)
        values *= np.float32(unit)

        # A record of samples with one byte marks a USB connection; any other size is damage.
        is_odd = np.isin(some.kinds, (_PACKED, _PLAIN)) & ~has_samples
        skipped = some.skipped[some.skipped > 0] / (plain_size if len(plain) else packed_size)
        timeline.damaged += int(np.maximum(skipped.round(), 1).sum() + sum(some.sizes[is_odd] > 1))
        timeline.spare_fill_s += _FILL_FOR_A_RECORD_S * len(some.kinds)
        packets = Packets.full(some.seconds[has_samples].astype(float), values)
        packets.idle_until_s[:] = pause.idle_until_s(some, has_samples, is_odd)
        timeline.add(packets)
    return timeline.recording(pause.asleep_until_s)


class _Pause:
    """Follows the records between two of samples, to tell idle sleep from time that was lost.

    A pause is idle sleep unless it has damage or a USB connection in it. Then, and at the end of
    the log, only that part is in which the device is known to have slept.
    """

    def __init__(self) -> None:
        self.asleep_until_s, self._is_asleep, self._is_broken = 0.0, False, False

    def idle_until_s(self, some: Records, has_samples: _Flags, is_odd: _Flags) -> Times:
        """Return, for each record of samples, until when the pause before it was idle sleep."""
        events = np.zeros(len(some.kinds), int)
        is_event = (some.kinds == _EVENT) & (some.sizes == 1)
        events[is_event] = some.payloads(is_event, 1)[:, 0]
        until_s = np.full(len(events), np.inf)
        is_usual = has_samples & np.append(False, has_samples[:-1]) & (some.skipped == 0)
        columns = (np.arange(len(events)), some.seconds, some.skipped, events, has_samples, is_odd)
        rows = zip(*(column[~is_usual].tolist() for column in columns), strict=True)
        for number, second, skipped, event, is_end, breaks in rows:
            self._is_broken |= breaks or skipped > 0
            if is_end:
                until_s[number] = self.asleep_until_s if self._is_broken else np.inf
                self.asleep_until_s, self._is_asleep, self._is_broken = 0, False, False
                continue
            if self._is_asleep:
                self.asleep_until_s = second
            if breaks or event in (_FALLS_ASLEEP, _WAKES):
                self._is_asleep = event == _FALLS_ASLEEP and not self._is_broken
        return until_s[has_samples]


def _unpacked(rows: Bytes) -> Values:
    """Return rows of 12-bit y, x and z as counts of x, y and z."""
    counts = twelve_bits(rows)
    yxz = counts.reshape(len(rows), counts.shape[1] // 3, 3)
    return np.stack([yxz[..., 1], yxz[..., 0], yxz[..., 2]], axis=2, dtype=np.float32)


def _unbroken(source: Iterable[bytes], start_s: int, rate: int, unit: float) -> Iterator[Packets]:
    """Cut `activity.bin` into packets of two seconds, which are whole bytes at any rate."""
    data, size = b"", 9 * rate
    for piece in itertools.chain(filter(None, source), [b""]):
        data += piece
        used = len(data) - len(data) % size if piece else len(data)
        rows = np.frombuffer(data[:used] + bytes(-used % size), np.uint8).reshape(-1, size)
        starts_s = start_s + 2.0 * np.arange(len(rows))
        packets = Packets.full(starts_s, _unpacked(rows) * np.float32(unit))
        packets.counts[-1:] = (used % size or size) * 2 // 9
        yield packets.only(packets.counts > 0)
        data, start_s = data[used:], start_s + 2 * len(rows)
