"""Axivity's `.cwa`: a header of 1,024 bytes, and then blocks of 512, each with a checksum."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, Values
from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats.loggers.packets import Header, Packets, checked_rate, pieces
from harken_drivers.recordings.formats.loggers.timeline import Timeline
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import LoggerFacts, Recording
from harken_drivers.sensors import CHANNELS, DEGREE, G

_HEADER_BYTES, _BLOCK_BYTES = 1024, 512
_MARK = b"AX\xfc\x01"
_BLOCK = np.dtype(
    [
        ("mark", "S4"),
        ("fraction", "<u2"),
        ("session_and_sequence", "V8"),
        ("date", "<u4"),
        ("scales", "<u2"),
        ("housekeeping", "V4"),
        ("rate", "u1"),
        ("layout", "u1"),
        ("dated_sample", "<i2"),
        ("count", "<u2"),
        ("samples", "<i2", 240),
        ("checksum", "<u2"),
    ]
)
_PACKED = 0x30
_AXES = {_PACKED: 3, 0x32: 3, 0x62: 6, 0x92: 9}
_AX6 = 0x64

_Blocks = NDArray[Any]


def recognises(_: File, start: bytes) -> bool:
    """Whether a file is a `.cwa`."""
    return start.startswith(b"MD\xfc\x03")


def read(file: File, options: ReadOptions) -> Recording:
    """Read an AX3's or an AX6's file. Its first sound block sets the rate and the layout."""
    timeline, damaged, layout, rate = None, 0, 0, 0
    for blocks, lost in _sound_blocks(file):
        damaged += lost
        if not len(blocks):
            continue
        if not timeline:
            layout, rate = int(blocks["layout"][0]), int(blocks["rate"][0]) & 15
            timeline = Timeline(file, _header(file.start(512), layout, _rate_hz(rate)), options)
        alike = blocks[(blocks["layout"] == layout) & (blocks["rate"] & 15 == rate)]
        values, starts_s = _values(alike, layout), _starts_s(alike, _rate_hz(rate))
        counts = alike["count"].astype(np.int64)
        is_possible = np.isfinite(starts_s) & (counts <= values.shape[1])
        packets = Packets(starts_s, values, counts, np.zeros(len(alike)))
        timeline.add(packets.only(is_possible & (counts > 0)))
        damaged += len(blocks) - int(is_possible.sum())
    if not timeline:
        why = "all its blocks are damaged" if damaged else "it recorded no samples"
        raise NotARecordingError(f"it is an Axivity file, but {why}")
    timeline.damaged += damaged
    return timeline.recording()


def _header(start: bytes, layout: int, rate_hz: float) -> Header:
    upper = start[11:13].replace(b"\xff\xff", b"")
    notes = dict(parse_qsl(start[64:].rstrip(b" \0\xff").decode(errors="replace")))
    facts = LoggerFacts(
        device="Axivity AX6" if start[4] == _AX6 else "Axivity AX3",
        serial=str(int.from_bytes(start[5:7] + upper, "little")),
        set_rate_hz=rate_hz,
    )
    channels = CHANNELS["acc"] + (CHANNELS["gyro"] if _AXES[layout] > 3 else ())
    subject = notes.get("_sc", "").strip()
    return Header(format="Axivity", facts=facts, subject=subject, channels=channels)


def _rate_hz(code: int) -> float:
    return checked_rate(3200 / 2 ** (15 - code))


def _sound_blocks(file: File) -> Iterator[tuple[_Blocks, int]]:
    """Yield blocks whose checksums hold, and how many others were passed over.

    They are found by their marks, so bytes that were lost or added put nothing out of step.
    """
    data, skipped = b"", -_HEADER_BYTES
    for piece in pieces(file):
        data += piece
        places = [found.start() for found in re.finditer(_MARK, data[: 4 - _BLOCK_BYTES])]
        joined = b"".join(data[place : place + _BLOCK_BYTES] for place in places)
        blocks = np.frombuffer(joined, _BLOCK)
        sums = np.frombuffer(joined, "<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16)
        blocks = blocks[(sums == 0) & np.isin(blocks["layout"], list(_AXES))]
        used = max(len(data) - _BLOCK_BYTES + 1, places[-1] + _BLOCK_BYTES if places else 0)
        data, skipped = data[used:], skipped + used - blocks.nbytes
        lost = max(skipped, 0) // _BLOCK_BYTES
        skipped -= lost * _BLOCK_BYTES
        yield blocks, lost
    yield np.empty(0, _BLOCK), max(round(skipped / _BLOCK_BYTES) + bool(data), 0)


def _starts_s(blocks: _Blocks, rate_hz: float) -> Times:
    """Return the time of each block's first sample; NaN if its date is impossible."""
    packed = blocks["date"].astype(np.int64)
    year, month, day = packed >> 26, packed >> 22 & 15, packed >> 17 & 31
    hour, minute, second = packed >> 12 & 31, packed >> 6 & 63, packed & 63
    months = np.datetime64("2000-01") + (12 * year + month - 1)
    seconds = months.astype("datetime64[s]").astype(np.int64)
    seconds += (day - 1) * 86_400 + hour * 3600 + minute * 60 + second
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60)
    # The firmware has moved the dated sample back by the fraction, for readers that know of none.
    fraction = np.maximum(blocks["fraction"] / 2**15 - 1, 0)
    dated_sample = blocks["dated_sample"] + np.floor(fraction * int(rate_hz))
    return np.where(is_date, seconds + fraction - dated_sample / rate_hz, np.nan)


def _values(blocks: _Blocks, layout: int) -> Values:
    samples = np.ascontiguousarray(blocks["samples"])
    if layout == _PACKED:
        words = samples.view("<i4")  # three numbers of 10 bits, under an exponent of 2
        axes = [(words << 22 - 10 * axis >> 22) << (words >> 30 & 3) for axis in range(3)]
        return np.stack(axes, axis=2, dtype=np.float32, casting="unsafe") * np.float32(G / 256)
    axes_count, scales = _AXES[layout], blocks["scales"][:, None, None]
    size = 240 // axes_count
    counts = samples[:, : size * axes_count].reshape(-1, size, axes_count)
    acc_unit = (G / 256 / 2.0 ** (scales >> 13)).astype(np.float32)
    if axes_count == 3:
        return np.asarray(counts * acc_unit)
    gyro_range = scales >> 10 & 7
    gyro_unit = np.where(gyro_range, 8000 / 2.0**gyro_range, 2000) * DEGREE / 2**15
    turning = counts[..., :3] * gyro_unit.astype(np.float32)
    return np.concatenate([counts[..., 3:6] * acc_unit, turning], axis=2)
