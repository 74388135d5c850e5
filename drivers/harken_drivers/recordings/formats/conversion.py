"""Brings a table's channels into the design's units, and says what was assumed.

Each unit of a rig is converted in place, in three steps. Accelerations come first: the zero of raw
counts is moved, the unit and the sign are applied, and a column is renamed if it turns out to have
gravity in it or to lack it. Turning follows, as it may be judged against gravity, and then
orientation. Where the numbers cannot tell, the questions are gathered into one error, so that the
user can answer them all at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from harken_drivers import guessing, units
from harken_drivers.block import Floats, Times, as_values
from harken_drivers.errors import InputError
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.preamble import Stated
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.spill import slices
from harken_drivers.sensors import (
    CHANNELS,
    DEGREE,
    DESIGN_UNITS,
    G,
    Numbers,
    prefixes_of,
    quaternions_of,
)
from harken_drivers.units import Sign

_MATRIX = [f"matrix_{row}{column}" for row in "123" for column in "123"]


@dataclass(frozen=True)
class Dialect:
    """What an app's files mean without saying so.

    Attributes:
        bare: The sensor of columns that are named only x, y and z.
        units: The unit of each sensor, which is then not told from the numbers.
        clock: The column of times, and what turns it into seconds, if it is not the usual kind.
        sign: That of acceleration which is in g, or has no gravity in it to show its unit.
        stated: Its rate and its start, if they are not in its preamble.
        utc_offset_s: That of its clock, if that is known better than the user's zone knows it.
        as_is: Whether the numbers are in the design's units unless the file or the user says not.
        keeps_others: Whether other columns of numbers are channels too.
    """

    name: str
    bare: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    clock: tuple[int, Callable[[Floats], Times]] | None = None
    sign: Sign | None = None
    stated: Stated | None = None
    utc_offset_s: int | None = None
    as_is: bool = False
    keeps_others: bool = False


def in_design_units(
    rows: Recording, stated: Mapping[str, str], dialect: Dialect, options: ReadOptions
) -> Recording:
    """Convert in place. A unit is the user's, or else the header's, the app's, or a guess.

    Raises:
        InputError: With all that the user must say, where the numbers cannot tell.
    """
    converter = _Converter(rows, stated, dialect, options)
    for prefix in prefixes_of(rows.channels):
        converter.convert_unit(prefix)
    return converter.result()


class _Converter:
    def __init__(
        self, rows: Recording, stated: Mapping[str, str], dialect: Dialect, options: ReadOptions
    ) -> None:
        self._rows, self._stated, self._dialect, self._options = rows, stated, dialect, options
        self._names: list[str | None] = list(rows.channels)  # None for a column that is spent
        self._units, self._notes = dict(rows.units), set(rows.notes)
        # A device can sleep through the start, and write only zeros.
        awake = (some.start for some in slices(len(rows.values)) if rows.values[some].any())
        self._first_awake = next(awake, 0)

    def convert_unit(self, prefix: str) -> None:
        # Those with gravity come first, since only they can show the unit.
        found = {sensor: self._columns(prefix, sensor) for sensor in ("gravity", "acc", "linacc")}
        questions = []
        try:
            for sensor in filter(found.get, found):
                self._acceleration(found[sensor], prefix, sensor)
        except InputError as error:
            questions.append(str(error))
        self._drop_zeros(self._columns(prefix, "acc"))
        if not self._dialect.as_is:
            self._add_gravity(prefix)
        try:
            self._turning(prefix, are_counts=bool(questions))
        except InputError as error:
            questions.append(str(error))
        if questions:
            raise InputError("; and ".join(questions))
        self._orientation(prefix)

    def result(self) -> Recording:
        kept = [column for column, name in enumerate(self._names) if name]
        values = self._rows.values
        return replace(
            self._rows,
            values=values if len(kept) == len(self._names) else values[:, kept],
            channels=tuple(filter(None, self._names)),
            units=self._units,
            notes=tuple(self._notes),
        )

    def _columns(self, prefix: str, sensor: str) -> list[int]:
        names = (prefix + channel for channel in CHANNELS[sensor])
        return [self._names.index(name) for name in names if name in self._names]

    def _rename(self, columns: list[int], old: str, new: str) -> None:
        for column in columns:
            before, _, axis = (self._names[column] or "").rpartition(old)
            self._names[column] = before + new + axis

    def _drop(self, columns: list[int]) -> None:
        for column in columns:
            self._names[column] = None

    def _first(self, columns: list[int]) -> tuple[Numbers, Times]:
        """Return enough of some columns to tell their unit by, and those rows' times."""
        first = slice(self._first_awake, self._first_awake + guessing.JUDGED_SAMPLES)
        return self._rows.values[first, columns], self._rows.times[first]

    def _known_unit(
        self, columns: list[int], sensor: str, given: str | None, table: dict[str, float]
    ) -> str | None:
        stated = self._stated.get(self._rows.channels[columns[0]])
        if stated and not given and not units.size_of(stated, table):
            flag = "--gyro-unit" if sensor == "gyro" else "--acc-unit"
            raise InputError(f"{sensor} is in {stated!r}, which is no known unit; give {flag}")
        own = DESIGN_UNITS[sensor] if self._dialect.as_is else None
        return given or stated or self._dialect.units.get(sensor) or own

    def _scale(self, columns: list[int], factor: float, zero: float = 0) -> None:
        values = self._rows.values
        if factor == 1 and zero == 0:
            return
        for rows in slices(len(values)):
            with np.errstate(over="ignore"):
                scaled = (values[rows, columns] - np.float32(zero)) * np.float32(factor)
            values[rows, columns] = as_values(scaled)

    def _acceleration(self, columns: list[int], prefix: str, sensor: str) -> None:
        options, dialect = self._options, self._dialect
        unit = self._known_unit(columns, sensor, options.acc_unit, units.ACCELERATION)
        is_judged = len(columns) == 3 and not dialect.as_is
        if sensor == "acc":
            unit = self._remove_offset(columns, unit, is_judged=is_judged)
        has_gravity = sensor != "linacc"
        is_said_to_lack_it = sensor == "acc" and options.gravity == "removed"
        if has_gravity and is_judged and sensor not in dialect.units and not is_said_to_lack_it:
            size = units.chosen_size(unit, units.ACCELERATION) if unit else None
            seen, has_gravity = guessing.acceleration_of(*self._first(columns), size)
            if seen:
                self._notes.add(guessing.note_on(sensor, seen, "--acc-unit"))
            unit = unit or seen
        if unit is None:
            usual = "g" if dialect.sign == "apple" else "m/s2"
            unit = self._units.get("gravity") or self._units.get("acc") or usual
            self._notes.add(
                f"{sensor} could be in g or m/s2, and is taken to be in {unit}; --acc-unit sets it"
            )
        size = units.chosen_size(unit, units.ACCELERATION)
        self._units[sensor] = unit
        self._scale(columns, size * self._sign(columns, size))
        self._name_by_gravity(columns, prefix, sensor, has_gravity=has_gravity)

    def _remove_offset(
        self, columns: list[int], unit: str | None, *, is_judged: bool
    ) -> str | None:
        """Move the zero of a converter's counts, and return their unit."""
        if self._options.acc_zero is not None:
            self._scale(columns, 1, self._options.acc_zero)
            return unit
        if not (is_judged and guessing.has_offset((first := self._first(columns))[0])):
            return unit
        one_g = G / units.chosen_size(unit, units.ACCELERATION) if unit else None
        if one_g and abs(guessing.steady_size(*first) / one_g - 1) < 0.15:
            return unit  # gravity just happens to lie between the three axes
        if not (found := guessing.offset_of(*first, one_g)):
            also = "" if unit else ", and --acc-unit as the counts for one g"
            raise InputError(
                "acceleration is in counts that are far from 0 on every axis; give --acc-zero as "
                f"the count at 0 g{also}"
            )
        zero, one_g = found
        self._notes.add(
            f"acc is taken to be counts, with 0 g at {zero:g} and {one_g:g} to a g; "
            "--acc-zero and --acc-unit set that"
        )
        self._scale(columns, 1, zero)
        return unit or f"{one_g:g}"

    def _sign(self, columns: list[int], size: float) -> int:
        sign, is_in_g = self._options.sign, size in (G, G / 1000)
        if not sign and is_in_g and self._dialect.sign == "apple":
            sign = "apple"
            self._notes.add(
                "acceleration is taken to be -1 g on the axis that points up, as Apple's and the "
                "micro:bit's is; --sign sets it"
            )
        elif not sign and is_in_g and self._dialect.name == "table" and len(columns) == 3:
            upward = self._first(columns[2:])[0]
            if np.sum(upward < -0.7 * G / size) > len(upward) / 2:
                self._notes.add(
                    "z is near -1 g; if an iPhone or a micro:bit lay face up, give --sign apple"
                )
        return -1 if sign == "apple" else 1

    def _name_by_gravity(
        self, columns: list[int], prefix: str, sensor: str, *, has_gravity: bool
    ) -> None:
        said = self._options.gravity
        if sensor == "acc" and (said == "removed" or not (said or has_gravity)):
            self._notes.add(
                "acceleration has no gravity in it, so it is linacc; --gravity sets that"
            )
            if self._columns(prefix, "linacc"):
                self._drop(columns)
            else:
                self._rename(columns, "acc", "linacc")
        is_alone = not (self._columns(prefix, "acc") or self._columns(prefix, "gravity"))
        if sensor == "linacc" and is_alone and len(columns) == 3 and not self._dialect.as_is:
            is_gravity = abs(guessing.steady_size(*self._first(columns)) / G - 1) < 0.1
            if said == "included" or (is_gravity and not said):
                self._notes.add("linear acceleration has gravity in it, so it is acc")
                self._rename(columns, "linacc", "acc")

    def _drop_zeros(self, columns: list[int]) -> None:
        """An accelerometer that feels gravity never reads exactly 0 on every axis."""
        if len(columns) < 3 or guessing.steady_size(*self._first(columns)) < G / 3:
            return
        values, count = self._rows.values, 0
        for rows in slices(len(values)):
            zeros = np.flatnonzero(~values[rows, columns].any(axis=1)) + rows.start
            values[np.ix_(zeros, columns)] = np.nan
            count += len(zeros)
        if count:
            self._notes.add(f"rows of 0, 0, 0, as of a device's idle sleep, are dropouts: {count}")

    def _add_gravity(self, prefix: str) -> None:
        acc, linacc, gravity = (self._columns(prefix, s) for s in ("acc", "linacc", "gravity"))
        if not acc and len(linacc) == len(gravity) == 3:
            for rows in slices(len(self._rows.values)):
                self._rows.values[rows, linacc] += self._rows.values[rows, gravity]
            self._rename(linacc, "linacc", "acc")
            self._notes = {note for note in self._notes if "so it is linacc" not in note}
            acc, linacc = linacc, []
        if acc:
            self._drop(linacc + gravity)

    def _turning(self, prefix: str, *, are_counts: bool) -> None:
        """Beside an accelerometer that gives counts, whole numbers are counts too."""
        if not (columns := self._columns(prefix, "gyro")):
            return
        unit = self._known_unit(columns, "gyro", self._options.gyro_unit, units.RATE_OF_TURN)
        if unit is None:
            (turning, times), acc = self._first(columns), self._columns(prefix, "acc")
            are_counts |= self._units.get("acc", "")[:1].isdigit()
            if are_counts and np.all(np.nan_to_num(turning) % 1 == 0) and np.any(turning):
                raise InputError(
                    "the gyroscope gives counts; give --gyro-unit as the counts for one deg/s"
                )
            beside = self._first(acc)[0] if len(acc) == len(columns) == 3 else None
            unit = guessing.turning_unit_of(turning, beside, times)
            self._notes.add(guessing.note_on("gyro", unit, "--gyro-unit"))
        self._units["gyro"] = unit
        self._scale(columns, units.chosen_size(unit, units.RATE_OF_TURN))

    def _orientation(self, prefix: str) -> None:
        values = self._rows.values
        if angles := self._columns(prefix, "euler"):
            unit = self._stated.get(self._rows.channels[angles[0]])
            unit = unit or self._dialect.units.get("euler")
            if not unit and not self._dialect.as_is:
                unit = "deg" if np.any(np.abs(values[:, angles]) > 2 * np.pi) else "rad"
                self._notes.add(
                    f"angles are taken to be in {unit}, by their size; a header can state the unit"
                )
            in_degrees = bool(unit and unit.startswith(("deg", "°")))
            self._units["euler"] = "deg" if in_degrees else "rad"
            self._scale(angles, DEGREE if in_degrees else 1)
        if not prefix and set(_MATRIX) <= set(self._names):
            matrix = [self._names.index(name) for name in _MATRIX]
            self._drop(matrix)
            if not self._columns("", "quat"):
                matrix, by_rows = sorted(matrix), matrix
                values[:, matrix[:4]] = quaternions_of(values[:, by_rows].reshape(-1, 3, 3))
                for column, name in zip(matrix, CHANNELS["quat"], strict=False):
                    self._names[column] = name
