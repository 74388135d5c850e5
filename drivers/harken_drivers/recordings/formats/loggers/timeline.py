"""Makes a recording of a logger's packets, a few at a time.

Samples are spread evenly from one packet's time to the next, since a logger's true rate is not the
one that was set. A packet whose time is out of line with its neighbours is damaged. Idle sleep is
filled with the last sample, and any other pause is left as a gap.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, Values
from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings import spill, zones
from harken_drivers.recordings.files import LARGEST_BYTES, File
from harken_drivers.recordings.formats.loggers.packets import Header, Packets
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording

_LOOKAHEAD = 64
"""The last packets wait until so many more have come, which show whether their times are right."""
_SHORTEST, _LONGEST = 0.5, 1.25
"""A packet follows another if it starts within these shares of the other's set length."""
_STRAY_PACKETS, _STRAY_S = 2, 3600
"""So few packets at either end of a file, so far from the rest, have wrong times."""
_FREE_FILL_S = 3 * 86_400
_LONGEST_DELAY_S = 60 * 86_400
"""From setting a logger up to its start."""
_UNUSED_OPTIONS = ("acc_unit", "gyro_unit", "time_unit", "acc_zero", "rate", "gravity", "sign")


class Timeline:
    """Takes packets, and then gives the recording.

    Attributes:
        damaged: The count of packets that were skipped, to which a reader adds its own.
        spare_fill_s: How much more idle sleep may be filled. A reader raises it as the file goes
            on, so that a few bytes cannot stand for years.
    """

    def __init__(self, file: File, header: Header, options: ReadOptions) -> None:
        self.damaged, self.spare_fill_s = 0, float(_FREE_FILL_S)
        self.notes = options.passed_over(*_UNUSED_OPTIONS, "columns")
        self._file, self._header, self._timezone = file, header, options.timezone
        self._facts, self._rate_hz = header.facts, header.facts.set_rate_hz
        self._times = spill.GrowingArray(np.float64)
        self._values = spill.GrowingArray(np.float32, len(header.channels))
        self._waiting: Packets | None = None
        self._offset_s = 0.0
        self._step_s = 1 / self._rate_hz
        self._last_s = self._due_s = -np.inf  # the last sample's time, and the next one's
        self._last_values: Values = np.zeros(len(header.channels), np.float32)
        self._filled: list[tuple[float, float]] = []
        self._samples = 0

    def add(self, packets: Packets) -> None:
        """Take the next packets."""
        if self._waiting:
            packets = self._waiting.followed_by(packets)
        self._waiting = self._place(packets, len(packets.counts) - _LOOKAHEAD)

    def recording(self, idle_until_s: float = 0) -> Recording:
        """Return all that was added, and any idle sleep after it.

        Raises:
            NotARecordingError: If there is not one sample.
        """
        if self._waiting:
            self._place(self._waiting, len(self._waiting.counts))
        if not self._samples:
            why = "all its blocks are damaged" if self.damaged else "it recorded no raw samples"
            raise NotARecordingError(f"it is a file of {self._facts.device}, but {why}")
        self._fill(idle_until_s)
        if damaged := self.damaged:
            self.notes.add(f"damaged blocks were skipped, and their time is missing: {damaged}")
        if filled_s := sum(end_s - start_s for start_s, end_s in self._filled):
            self.notes.add(f"idle sleep was filled with the sample before it: {filled_s:,.0f} s")
        header = self._header
        return Recording(
            name=self._file.stem,
            times=self._times.done(),
            values=self._values.done(),
            channels=header.channels,
            subject=header.subject or None,
            format=header.format,
            units={"acc": "g"} | ({"gyro": "deg/s"} if "gyro_x" in header.channels else {}),
            notes=tuple(sorted(self.notes)),
            logger=replace(self._facts, filled=tuple(self._filled), damaged_blocks=damaged),
        )

    def _place(self, packets: Packets, count: int) -> Packets:
        """Give times to the samples of the first packets, and return the other packets."""
        if count <= 0:
            return packets
        is_kept = self._in_line(packets, is_last=count == len(packets.counts))
        packets.idle_until_s[1 : count + 1][~is_kept[:-1][:count]] = 0  # lost, so not idle
        ready = int(is_kept[:count].sum())
        self.damaged += count - ready
        if ready:
            kept = packets if is_kept.all() else packets.only(is_kept)
            self._write(kept.only(slice(ready)), self._steps_s(kept)[:ready])
        return packets.only(slice(count, None))

    def _in_line(self, packets: Packets, *, is_last: bool) -> NDArray[np.bool_]:
        """Tell which packets have times that can be believed, a run of them at a time."""
        starts_s, lengths_s = packets.starts_s, packets.counts / self._rate_hz
        shares = np.diff(starts_s) / lengths_s[:-1]
        breaks = (np.flatnonzero((shares < _SHORTEST) | (shares > _LONGEST)) + 1).tolist()
        is_kept, last_s = np.zeros(len(starts_s), bool), self._last_s
        for first, end in zip([0, *breaks], [*breaks, len(starts_s)], strict=True):
            first += int(np.searchsorted(starts_s[first:end], last_s, "right"))  # noqa: PLW2901
            if first == end:
                continue
            later_s, leap_s = starts_s[end : end + _LOOKAHEAD], starts_s[first] - last_s
            overtaken = np.count_nonzero((later_s > last_s) & (later_s < starts_s[first]))
            if last_s == -np.inf:
                is_stray = len(later_s) > end - first and later_s.min() > starts_s[first] + _STRAY_S
            else:
                is_stray = is_last and not len(later_s) and leap_s > _STRAY_S
            if overtaken <= end - first and not (is_stray and end - first <= _STRAY_PACKETS):
                is_kept[first:end] = True
                last_s = starts_s[end - 1] + _SHORTEST * lengths_s[end - 1]
        return is_kept

    def _steps_s(self, packets: Packets) -> Times:
        """Return the time between each packet's samples. Before a pause it is the usual one."""
        steps_s = np.diff(packets.starts_s, append=np.inf) / packets.counts
        is_followed = steps_s * self._rate_hz <= _LONGEST
        if is_followed.any():
            self._step_s = float(np.median(steps_s[is_followed]))
        return np.where(is_followed, steps_s, self._step_s)

    def _write(self, packets: Packets, steps_s: Times) -> None:
        starts_s, values, counts, idle_until_s = packets
        if not self._samples:
            self._set_offset(float(starts_s[0]))
        places, dues_s = np.arange(values.shape[1]), starts_s + counts * steps_s
        may_wake = (idle_until_s[1:] > 0) & (starts_s[1:] > dues_s[:-1] + 1 / self._rate_hz)
        wakes = (np.flatnonzero(may_wake) + 1).tolist()
        for first, end in zip([0, *wakes], [*wakes, len(counts)], strict=True):
            self._fill(min(idle_until_s[first], starts_s[first]))
            times = starts_s[first:end, None] + steps_s[first:end, None] * places
            if counts[first:end].min() == len(places):
                self._extend(times.ravel(), values[first:end].reshape(times.size, -1))
            else:
                is_used = places < counts[first:end, None]
                self._extend(times[is_used], values[first:end][is_used])
            self._due_s = dues_s[end - 1]

    def _set_offset(self, start_s: float) -> None:
        if (stated_s := self._facts.utc_offset_s) is None:
            self._offset_s, note = zones.logger_offset(start_s, self._timezone)
        else:
            set_s = self._header.set_s or start_s
            set_s = set_s if 0 <= start_s - set_s <= _LONGEST_DELAY_S else start_s
            self._offset_s, note = zones.checked_offset(stated_s, set_s, self._timezone)
            self._facts = replace(self._facts, utc_offset_s=int(self._offset_s))
        self.notes.add(note)

    def _fill(self, until_s: float) -> None:
        start_s = self._due_s
        if not self._samples or (count := round((until_s - start_s) * self._rate_hz)) <= 0:
            return
        size = (self._samples + count) * (8 + self._last_values.nbytes)
        most_bytes = self._file.most_bytes if self._file.is_rationed else LARGEST_BYTES
        if until_s - start_s > self.spare_fill_s or size > most_bytes:
            self.notes.add("a pause is too long to be filled as idle sleep, and is left as a gap")
            return
        self.spare_fill_s -= until_s - start_s
        for rows in spill.slices(count):
            times = start_s + np.arange(*rows.indices(count)) / self._rate_hz
            self._extend(times, np.tile(self._last_values, (len(times), 1)))
        self._filled.append((float(start_s - self._offset_s), float(until_s - self._offset_s)))

    def _extend(self, times: Times, values: Values) -> None:
        self._last_s, self._last_values = times[-1], values[-1]
        self._samples += len(times)
        self._times.extend(times - self._offset_s)
        self._values.extend(values)
