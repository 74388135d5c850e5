"""Brings a table's channels into the design's units, and says what was assumed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from harken_drivers import units
from harken_drivers.errors import InputError
from harken_drivers.recordings.inference import acceleration_of, turning_note, turning_unit_of
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording
from harken_drivers.sensors import CHANNELS, DEGREE, quaternions_of

_MATRIX = [f"matrix_{row}{column}" for row in "123" for column in "123"]


def in_design_units(
    rows: Recording,
    stated: Mapping[str, str],
    usual: Mapping[str, str],
    options: ReadOptions,
    *,
    as_is: bool,
) -> Recording:
    """Convert in place. The user beats the header, which beats the app, and that the numbers."""
    converter = _Converter(rows, stated, usual, options, as_is)
    for prefix in dict.fromkeys(channel[: channel.rfind(".") + 1] for channel in rows.channels):
        converter.convert_unit(prefix)
    return converter.result()


class _Converter:
    def __init__(
        self,
        rows: Recording,
        stated: Mapping[str, str],
        usual: Mapping[str, str],
        options: ReadOptions,
        as_is: bool,
    ) -> None:
        self._rows, self._stated, self._usual = rows, stated, usual
        self._options, self._as_is = options, as_is
        self._names: list[str | None] = list(rows.channels)  # None for a column that is spent
        self._units, self._notes = dict(rows.units), set(rows.notes)

    def convert_unit(self, prefix: str) -> None:
        # Those with gravity come first, since only they can show the unit.
        found = {sensor: self._columns(prefix, sensor) for sensor in ("gravity", "acc", "linacc")}
        for sensor in filter(found.get, found):
            self._acceleration(found[sensor], prefix, sensor)
        if not self._as_is:
            self._add_gravity(prefix)
        self._turning(prefix)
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
        return [
            self._names.index(prefix + c) for c in CHANNELS[sensor] if prefix + c in self._names
        ]

    def _rename(self, columns: list[int], old: str, new: str | None) -> None:
        for column in columns:
            before, _, axis = (self._names[column] or "").rpartition(old or "_")
            self._names[column] = new and before + new + axis

    def _known_unit(
        self, columns: list[int], sensor: str, given: str | None, table: dict[str, float]
    ) -> str | None:
        stated = self._stated[self._rows.channels[columns[0]]]
        if stated and not given and not units.size_of(stated, table):
            flag = "--gyro-unit" if sensor == "gyro" else "--acc-unit"
            raise InputError(f"{sensor} is in {stated!r}, which is no known unit; give {flag}")
        return (
            given
            or stated
            or self._usual.get(sensor)
            or (next(iter(table)) if self._as_is else None)
        )

    def _scale(self, columns: list[int], sensor: str, unit: str, factor: float) -> None:
        self._units[sensor] = unit
        for column in columns if factor != 1 else ():
            self._rows.values[:, column] *= np.float32(factor)

    def _acceleration(self, columns: list[int], prefix: str, sensor: str) -> None:
        options, rows = self._options, self._rows
        unit = self._known_unit(columns, sensor, options.acc_unit, units.ACCELERATION)
        has_gravity = sensor != "linacc"
        if has_gravity and len(columns) == 3 and not self._as_is and sensor not in self._usual:
            size = units.chosen_size(unit, units.ACCELERATION) if unit else None
            seen, has_gravity = acceleration_of(rows.values[:, columns], rows.times, size)
            if seen:
                self._notes.add(
                    f"{sensor} is taken to be in {seen}, by its size; --acc-unit sets it"
                )
            unit = unit or seen
        if sensor == "acc" and not (
            options.gravity == "included" if options.gravity else has_gravity
        ):
            self._notes.add(
                "acceleration has no gravity in it, so it is linacc; --gravity sets that"
            )
            self._rename(columns, "acc", None if self._columns(prefix, "linacc") else "linacc")
        if unit is None:
            unit = self._units.get("gravity") or self._units.get("acc") or "m/s2"
            self._notes.add(
                f"{sensor} could be in g or m/s2, and is taken to be in {unit}; --acc-unit sets it"
            )
        sign = -1 if options.sign == "apple" else 1
        self._scale(columns, sensor, unit, sign * units.chosen_size(unit, units.ACCELERATION))

    def _add_gravity(self, prefix: str) -> None:
        acc, linacc, gravity = (self._columns(prefix, s) for s in ("acc", "linacc", "gravity"))
        if not acc and len(linacc) == len(gravity) == 3:
            self._rows.values[:, linacc] += self._rows.values[:, gravity]
            self._rename(linacc, "linacc", "acc")
            self._notes = {note for note in self._notes if "so it is linacc" not in note}
            acc, linacc = linacc, []
        if acc:
            self._rename(linacc + gravity, "", None)

    def _turning(self, prefix: str) -> None:
        if not (columns := self._columns(prefix, "gyro")):
            return
        unit = self._known_unit(columns, "gyro", self._options.gyro_unit, units.RATE_OF_TURN)
        if unit is None:
            values, acc = self._rows.values, self._columns(prefix, "acc")
            whole = len(acc) == len(columns) == 3
            unit = turning_unit_of(
                values[:, columns], values[:, acc] if whole else None, self._rows.times
            )
            self._notes.add(turning_note(unit))
        self._scale(columns, "gyro", unit, units.chosen_size(unit, units.RATE_OF_TURN))

    def _orientation(self, prefix: str) -> None:
        values = self._rows.values
        if angles := self._columns(prefix, "euler"):
            unit = self._stated[self._rows.channels[angles[0]]] or self._usual.get("euler")
            if not unit and not self._as_is:
                unit = "deg" if np.any(np.abs(values[:, angles]) > 2 * np.pi) else "rad"
                self._notes.add(
                    f"angles are taken to be in {unit}, by their size; a header can state the unit"
                )
            in_degrees = bool(unit and unit.startswith(("deg", "°")))
            self._scale(
                angles, "euler", "deg" if in_degrees else "rad", DEGREE if in_degrees else 1
            )
        if not prefix and set(_MATRIX) <= set(self._names):
            matrix = [self._names.index(name) for name in _MATRIX]
            self._rename(matrix, "", None)
            if not self._columns("", "quat"):
                matrix, by_rows = sorted(matrix), matrix
                values[:, matrix[:4]] = quaternions_of(values[:, by_rows].reshape(-1, 3, 3))
                for column, name in zip(matrix, CHANNELS["quat"], strict=False):
                    self._names[column] = name
