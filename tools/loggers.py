"""Writes made-up files of research loggers, a piece at a time, for tests and benchmarks.

Each writer takes blocks of any length, with Unix times, and with acceleration in their first three
channels. A logger stores whole packets, so the samples left over at a gap or at the end are lost.
The file's clock is `utc_offset_s` ahead of UTC.
"""

import binascii
import struct
import zipfile
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import GAP_S, Block, Times, Values
from harken_drivers.sensors import DEGREE, G

Bytes = NDArray[np.uint8]

_GENEACTIV_GAINS = np.array([25270, 25100, 24829])
_GENEACTIV_OFFSETS = np.array([-1846, -474, 1167])


def write_gt3x(
    path: Path,
    blocks: Iterable[Block],
    rate_hz: int = 100,
    *,
    utc_offset_s: int = 0,
    subject: str = "",
    packed: bool = True,
) -> Path:
    """Write a wGT3X-BT's file, or if not `packed` a Link's, which actfast and wristpy cannot read.

    A gap in the times is idle sleep. Each run of samples must begin on a whole second.
    """
    first_s = end_s = 0
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("log.bin", "w") as log:
            for starts_s, values in _packets(blocks, rate_hz):
                seconds = np.rint(starts_s + utc_offset_s).astype(np.int64)
                counts = _counts(values[..., :3] * (256 / G), 12)
                payloads = twelve_bits(counts[..., [1, 0, 2]]) if packed else _bytes(counts)
                records = gt3x_records(0 if packed else 26, seconds, payloads)
                if not first_s:
                    rate_and_scale = struct.pack("<HHIHHI", 1, 10, rate_hz, 0, 55, 0x0940_0000)
                    log.write(gt3x_record(21, seconds[0], rate_and_scale))
                elif seconds[0] > end_s:
                    log.write(gt3x_record(3, end_s, b"\x08") + gt3x_record(3, seconds[0], b"\x09"))
                first_s, end_s = first_s or int(seconds[0]), int(seconds[-1]) + 1
                minutes = np.flatnonzero((seconds % 60 == 0) | (seconds == first_s))
                before, *rest = np.split(records, minutes)
                log.write(before.tobytes())
                for second, some in zip(seconds[minutes], rest, strict=True):
                    log.write(_gt3x_housekeeping(second) + some.tobytes())
        ticks = [(second + 62_135_596_800) * 10**7 for second in (first_s, end_s)]
        info = {
            "Serial Number": "MOS2E00000001" if packed else "TAS1E00000001",
            "Device Type": "wGT3XBT" if packed else "Link",
            "Firmware": "1.9.2",
            "Sample Rate": rate_hz,
            "Start Date": ticks[0],
            "Stop Date": 0,
            "Last Sample Time": ticks[1],
            "TimeZone": _offset(utc_offset_s).lstrip("+") + ":00",
            "Download Date": ticks[1],
            "Acceleration Scale": 256.0,
            "Acceleration Min": -8.0,
            "Acceleration Max": 8.0,
            "Subject Name": subject,
        }
        archive.writestr("info.txt", "".join(f"{key}: {text}\r\n" for key, text in info.items()))
    return path


def gt3x_records(kind: int, seconds: Any, payloads: Bytes) -> Bytes:
    """Return records of one type and size, one to a row."""
    records = np.zeros((len(payloads), payloads.shape[1] + 9), np.uint8)
    records[:, :8] = list(struct.pack("<BBIH", 0x1E, kind, 0, payloads.shape[1]))
    records[:, 2:6] = _bytes(np.asarray(seconds).astype("<u4"))
    records[:, 8:-1] = payloads
    records[:, -1] = ~np.bitwise_xor.reduce(records, axis=1)
    return records


def gt3x_record(kind: int, second: int, payload: bytes) -> bytes:
    """Return one record."""
    return gt3x_records(kind, [second], np.frombuffer(payload, np.uint8)[None]).tobytes()


def _gt3x_housekeeping(second: int) -> bytes:
    """Return records of the battery, the light and skin contact, which wristpy needs."""
    contact = struct.pack("<HHBB", 458, 465, 1, 8)
    payloads = {2: struct.pack("<H", 4000), 5: struct.pack("<H", 10), 13: contact}
    return b"".join(gt3x_record(kind, second, payload) for kind, payload in payloads.items())


def write_cwa(
    path: Path,
    blocks: Iterable[Block],
    rate_hz: float = 100,
    *,
    utc_offset_s: int = 0,
    subject: str = "",
    packed: bool = True,
    gyro: bool = False,
) -> Path:
    """Write an AX3's file, or with `gyro` an AX6's, of six channels.

    `rate_hz` is the rate that was set, and the blocks' times give the true one.
    """
    rate_code = 0x40 | (15 - round(np.log2(3200 / rate_hz)))
    size, layout = (40, 0x62) if gyro else (120, 0x30) if packed else (80, 0x32)
    header = bytearray(b"\xff" * 1024)
    struct.pack_into("<2sHBHI", header, 0, b"MD", 1020, 0x64 if gyro else 0, 4321, 1)
    header[35:37] = 0x02 if gyro else 0xFF, rate_code
    header[64:512] = f"_sc={subject}".encode().ljust(448)
    with path.open("wb") as file:
        file.write(header)
        for starts_s, values in _packets(blocks, size):
            seconds, fractions = np.divmod(np.rint((starts_s + utc_offset_s) * 2**15), 2**15)
            words = np.zeros((len(values), 256), "<u2")
            words[:, [0, 1, 3, 12, 14]] = 0x5841, 508, 1, layout << 8 | rate_code, size
            words[:, 2] = fractions + 0x8000
            numbers = (file.tell() - 1024) // 512 + np.arange(len(values))
            words[:, 5:9] = (
                np.column_stack([numbers, _cwa_dates(seconds)]).astype("<u4").view("<u2")
            )
            words[:, 9:12] = (4 << 13 | 2 << 10 if gyro else 0), 260, 190 << 8
            words[:, 13] = (-(fractions * int(rate_hz) // 2**15)).astype("<i2").view("<u2")
            words[:, 15:255] = _bytes(_cwa_samples(values, layout)).view("<u2")
            words[:, 255] = -words.sum(axis=1, dtype=np.uint16)
            file.write(words.tobytes())
    return path


def _cwa_samples(values: Values, layout: int) -> NDArray[Any]:
    if layout == 0x62:
        turning, acc = values[..., 3:6] * (2**15 / 2000 / DEGREE), values[..., :3] * (4096 / G)
        return _counts(np.concatenate([turning, acc], axis=2), 16)
    counts = _counts(values[..., :3] * (256 / G), 13)
    if layout == 0x32:
        return counts
    x, y, z = np.moveaxis(counts.astype(np.int32), 2, 0)
    largest = np.abs(x) | np.abs(y) | np.abs(z)
    shift = (largest >= 512).astype(np.int32) + (largest >= 1024) + (largest >= 2048)
    words = (x >> shift & 1023) | (y >> shift & 1023) << 10 | (z >> shift & 1023) << 20
    return np.asarray(words | shift << 30, "<i4")


def _cwa_dates(seconds: Times) -> NDArray[np.int64]:
    moments = seconds.astype("datetime64[s]")
    months = moments.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64) - 360, 12)
    day, rest = np.divmod((moments - months).astype(np.int64), 86_400)
    date = year << 26 | (month + 1) << 22 | (day + 1) << 17
    return np.asarray(date | rest // 3600 << 12 | rest // 60 % 60 << 6 | rest % 60)


def write_bin(
    path: Path,
    blocks: Iterable[Block],
    rate_hz: float = 100,
    *,
    utc_offset_s: int = 0,
    subject: str = "",
) -> Path:
    """Write a GENEActiv's file."""
    pages, first_s = 0, 0.0
    with path.open("wb") as file:
        file.write(_geneactiv_header(rate_hz, utc_offset_s, subject, first_s, pages))
        for starts_s, values in _packets(blocks, 300):
            first_s = first_s or starts_s[0] + utc_offset_s
            counts = np.zeros((len(values), 300, 4), np.int16)
            raw = (values[..., :3] * (_GENEACTIV_GAINS / G) + _GENEACTIV_OFFSETS) / 100
            counts[..., :3] = _counts(raw, 12)
            for start_s, data in zip(starts_s + utc_offset_s, twelve_bits(counts), strict=True):
                lines = (
                    f"Recorded Data\r\nDevice Unique Serial Code:012345\r\n"
                    f"Sequence Number:{pages}\r\nPage Time:{_page_time(start_s)}\r\nUnassigned:\r\n"
                    "Temperature:30.0\r\nBattery voltage:4.0000\r\nDevice Status:Recording\r\n"
                    f"Measurement Frequency:{rate_hz:.1f}\r\n"
                )
                file.write(lines.encode() + binascii.hexlify(data.tobytes()).upper() + b"\r\n")
                pages += 1
        file.seek(0)
        file.write(_geneactiv_header(rate_hz, utc_offset_s, subject, first_s, pages))
    return path


def _geneactiv_header(
    rate_hz: float, utc_offset_s: int, subject: str, first_s: float, pages: int
) -> bytes:
    """Return its 59 lines. Other readers find a field by the number of its line."""
    start = _page_time(first_s)
    calibration = zip("xyz", _GENEACTIV_GAINS, _GENEACTIV_OFFSETS, strict=True)
    sections = [
        "Device Identity|Device Unique Serial Code:012345|Device Type:GENEActiv|Device Model:1.2|"
        "Device Firmware Version:Ver06.17 15June23|Calibration Date:2023-09-08 14:14:04:000",
        "Device Capabilities|Accelerometer Range:-8 to 8|Accelerometer Resolution:0.0039|"
        "Accelerometer Units:g|Light Meter Range:0 to 20000|Light Meter Resolution:3 to 48|"
        "Light Meter Units:lux|Temperature Sensor Range:0 to 70|"
        "Temperature Sensor Resolution:0.1|Temperature Sensor Units:deg. C",
        f"Configuration Info|Measurement Frequency:{rate_hz:g} Hz|Measurement Period:576 Hours|"
        f"Start Time:{start}|Time Zone:GMT {_offset(utc_offset_s)}",
        "Trial Info|Study Centre:|Study Code:|Investigator ID:|Exercise Type:|Config Operator ID:|"
        f"Config Time:{start}|Config Notes:|Extract Operator ID:|Extract Time:{start}|"
        "Extract Notes:",
        f"Subject Info|Device Location Code:|Subject Code:{subject}|Date of Birth:1900-01-01|Sex:|"
        "Height:|Weight:|Handedness Code:|Subject Notes:",
        "Calibration Data|"
        + "".join(f"{axis} gain:{gain}|{axis} offset:{zero}|" for axis, gain, zero in calibration)
        + "Volts:54|Lux:997",
        f"Memory Status|Number of Pages:{pages:<12}",
    ]
    return "".join(f"{section}||" for section in sections).replace("|", "\r\n").encode()


def twelve_bits(counts: NDArray[np.int16]) -> Bytes:
    """Pack the numbers of each row, high bit first."""
    flat = counts.reshape(len(counts), -1) & 0xFFF
    even = np.pad(flat, ((0, 0), (0, flat.shape[1] % 2)))
    first, second = even[:, ::2], even[:, 1::2]
    triples = np.stack([first >> 4, first << 4 | second >> 8, second], axis=2).astype(np.uint8)
    return triples.reshape(len(counts), -1)[:, : (3 * flat.shape[1] + 1) // 2]


def _packets(blocks: Iterable[Block], size: int) -> Iterator[tuple[Times, Values]]:
    """Yield runs of packets with no gap: when each starts, and packets by samples by channels."""
    left: Block | None = None
    for block in blocks:
        times, values = block.times, block.values
        if left is not None:
            times, values = np.append(left.times, times), np.concatenate([left.values, values])
        firsts = [0, *(np.flatnonzero(np.diff(times) > GAP_S) + 1)]
        for first, end in zip(firsts, [*firsts[1:], len(times)], strict=True):
            whole = end - (end - first) % size
            if whole > first:
                yield (
                    times[first:whole:size],
                    values[first:whole].reshape(-1, size, values.shape[1]),
                )
        left = Block(block.stream, times[whole:], values[whole:], block.channels)


def _counts(numbers: NDArray[Any], bits: int) -> NDArray[np.int16]:
    most = 2 ** (bits - 1) - 1
    return np.asarray(np.clip(np.rint(numbers), -most, most), "<i2")


def _bytes(numbers: NDArray[Any]) -> Bytes:
    return np.ascontiguousarray(numbers).reshape(len(numbers), -1).view(np.uint8)


def _offset(utc_offset_s: int) -> str:
    hours, minutes = divmod(abs(utc_offset_s) // 60, 60)
    return f"{'-' if utc_offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def _page_time(wall_s: float) -> str:
    return f"{datetime.fromtimestamp(round(wall_s, 3), UTC):%Y-%m-%d %H:%M:%S:%f}"[:-3]
