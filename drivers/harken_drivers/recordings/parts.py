"""Joins the sensors that an app saves apart into one recording for each stream."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from harken_drivers.block import Times, Values, as_values
from harken_drivers.errors import InputError
from harken_drivers.guessing import note_on, turning_unit_of
from harken_drivers.payloads.delivery import CERTAIN, ROWS, Evidence
from harken_drivers.recordings import spill
from harken_drivers.recordings.recording import LabelSpan, LoggerFacts, Recording
from harken_drivers.recordings.rows import tidied
from harken_drivers.sensors import CHANNELS, Readings, join, sensors_to_use, to_design_sign
from harken_drivers.units import RATE_OF_TURN

_UNSURE_TURNING = note_on("gyro", "rad/s", "--gyro-unit")
_SENSOR_WORDS = {
    "linacc": r"lin(ear)?[ _-]?acc(el(erometer|eration)?)?",
    "gravity": "gravity",
    "acc": r"accel(erometer|eration)?|(?<![a-z])acc(?![a-z])",
    "gyro": r"gyro(scope)?|(?<![a-z])gyr(?![a-z])",
    "mag": r"magnet(ometer|ic[ _]field)|(?<![a-z])magn?(?![a-z])",
    "euler": r"(orientation)?euler([ _]angles)?",
    "quat": r"orientation|quaternion",
    "emg": r"(?<![a-z])emg(?![a-z])",
}


@dataclass
class Part:
    """Some sensors of a stream, or its labels. Parts in one folder with one `key` belong together.

    Attributes:
        name: What to call the recording if this is its only part.
        device: Which of the key's streams it is, if there can be several. Labels go to all.
        channels: The columns of the sensor `ROWS`, which are joined already.
        evidence: If set, accelerations are as saved, and this is what is known of their sign.
    """

    format: str
    name: str
    key: str
    sensors: dict[str, Readings] = field(default_factory=dict)
    device: str = ""
    channels: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    evidence: Evidence | None = None
    labels: tuple[LabelSpan, ...] = ()
    subject: str | None = None
    logger: LoggerFacts | None = None
    utc_offset_s: int | None = None
    notes: set[str] = field(default_factory=set)


def sensor_in_name(stem: str) -> tuple[str, str] | None:
    """Return the sensor that a file's name speaks of, and the rest of the name."""
    for sensor, words in _SENSOR_WORDS.items():
        if found := list(re.finditer(words, stem, re.IGNORECASE)):
            rest = (stem[: found[-1].start()].strip(" _-."), stem[found[-1].end() :].strip(" _-."))
            return sensor, "-".join(filter(None, rest))
    return None


def assemble(parts: Iterable[Part], folder_name: str, sign: str | None) -> Iterator[Recording]:
    """Yield a recording for each stream. One with an empty key is named after its folder."""
    by_key = defaultdict(list)
    for part in parts:
        by_key[part.key].append(part)
    # A user may put a prefix on an export's files, but not on its metadata.
    for_all = [part for part in by_key.get("", ()) if part.evidence and not part.sensors]
    for key, together in by_key.items():
        moving = [part for part in together if part.sensors]
        devices = list(dict.fromkeys(part.device for part in moving))
        name = (moving[0].name if len(moving) == 1 else key) if key else folder_name
        for device in sorted(devices, key=bool):
            own = [part for part in together + for_all if part.device == device or not part.sensors]
            suffix = f"-{device}" if device and len(devices) > 1 else ""
            yield _recording(name + suffix, sorted(own, key=lambda part: not part.sensors), sign)


def _recording(name: str, parts: list[Part], sign: str | None) -> Recording:
    notes = set().union(*(part.notes for part in parts))
    sensors: dict[str, Readings] = {}
    for part in parts:
        if twice := sensors.keys() & part.sensors.keys():
            raise InputError(f"two files of {name} both hold {min(twice)}; move {part.name} away")
        sensors |= {sensor: tidied(readings, notes) for sensor, readings in part.sensors.items()}
        part.sensors = {}  # a long recording must not be held twice
    if parts[0].evidence:
        best = max(part.evidence for part in parts if part.evidence)
        if not sign and best.weight < CERTAIN:
            notes.add(
                f"acceleration is taken to have the {best.sign} sign, as {best.reason}; "
                "--sign sets it"
            )
        to_design_sign(sensors, sign or best.sign)
        spill.release()

    if ROWS in sensors:
        times, values, channels = *sensors[ROWS], parts[0].channels
    else:
        times, values, channels = _joined(sensors, notes)
    units = {sensor: unit for part in parts for sensor, unit in part.units.items()}
    if _UNSURE_TURNING in notes and channels[:6] == CHANNELS["acc"] + CHANNELS["gyro"]:
        # Only beside the accelerometer can slow turning show its unit.
        units["gyro"] = turning_unit_of(values[:, 3:6], values[:, :3], times)
        values[:, 3:6] *= RATE_OF_TURN[units["gyro"]]
        notes = notes - {_UNSURE_TURNING} | {note_on("gyro", units["gyro"], "--gyro-unit")}
    if "linacc_x" in channels:
        notes.add(
            "gravity was not saved, so acceleration is linacc, which a model of acc cannot read"
        )
    end_s = float(times[-1]) + 1e-3
    return Recording(
        name=name,
        times=times,
        values=values if values.dtype == np.float32 else as_values(values),
        channels=channels,
        labels=tuple(
            span.within(float(times[0]), end_s)
            for span in next((part.labels for part in parts if part.labels), ())
            if span.start_s < end_s and span.end_s > times[0]
        ),
        subject=parts[0].subject,
        logger=parts[0].logger,
        utc_offset_s=parts[0].utc_offset_s,
        format=parts[0].format,
        units=units,
        notes=tuple(sorted(notes)),
    )


def _joined(sensors: dict[str, Readings], notes: set[str]) -> tuple[Times, Values, tuple[str, ...]]:
    """Join sensors a slice at a time, for a long recording's sake."""
    times = sensors[sensors_to_use(sensors)[0]].times
    _, channels = join(sensors, times[:1])
    values, is_empty = spill.GrowingArray(np.float32, len(channels)), np.ones(len(channels), bool)
    for rows in spill.slices(len(times)):
        some, _ = join(sensors, times[rows])
        values.extend(some)
        is_empty &= np.isnan(some).all(axis=0)
    for channel in itertools.compress(channels, is_empty):
        notes.add(f"{channel[:-2]} has no reading at the others' times; is it of this recording?")
    return times, values.done(), channels
