"""Describes a recording as plain data."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from harken_drivers.block import FASTEST_HZ, GAP_S, Floats, Times, Values, rate_hz_of
from harken_drivers.guessing import JUDGED_SAMPLES, gravity_at_rest
from harken_drivers.plausibility import doubts, vectors_of
from harken_drivers.recordings import spill
from harken_drivers.recordings.labels import alike_labels
from harken_drivers.recordings.recording import LabelSpan, Recording
from harken_drivers.recordings.retiming import even_step_s
from harken_drivers.sensors import KINDS, G
from harken_drivers.timing.order import HOLE_STEPS

_MOST_LOST = 0.05
_HARMLESS_S = 0.1
"""A hole up to this long hides little of a body's movement."""
_LONGEST_HOLE_S = 2.0
"""A longer one is a pause, and no loss."""


def summarise(recording: Recording) -> dict[str, Any]:
    """Say what a recording holds, what was assumed in reading it, and what looks wrong."""
    rate_hz = rate_hz_of(recording.times)
    gaps, longest_step_s = _gaps(recording.times, max(GAP_S, 2.5 / (rate_hz or 1)))
    labels = _seconds_by_label(recording.labels)
    return {
        "stream": recording.name,
        "format": recording.format,
        "subject": recording.subject,
        "channels": list(recording.channels),
        "units": dict(recording.units),
        "samples": len(recording.times),
        "start": float(recording.times[0]),
        "duration_s": round(recording.duration_s, 3),
        "rate_hz": float(f"{rate_hz:.4g}") if rate_hz else None,
        "gaps": gaps,
        "longest_step_s": round(longest_step_s, 3),
        "labels": labels,
        "routines": _seconds_by_label(recording.routines),
        "notes": list(recording.notes),
        "warnings": [*doubts_about(recording), *_faulty_axes(recording), *alike_labels(labels)],
    }


def doubts_about(recording: Recording) -> list[str]:
    """Say if a recording's samples seem not to be in the design's units."""
    first = recording.values[:JUDGED_SAMPLES]
    # A logger's file states its units, however it was shaken.
    found = [] if recording.logger else doubts(first, recording.channels)
    found = [f"{doubt}; see --acc-unit, --gyro-unit and --gravity" for doubt in found]
    found += _impossibilities(recording)
    gyros = vectors_of("gyro", first, recording.channels)
    for name in (name for name, own in gyros.items() if len(own) > 100 and not own.any()):
        found.append(f"{name} reads only 0: the gyroscope is dead or off, which misleads a model")
    rate_hz = rate_hz_of(recording.times)
    if rate_hz and not 2 <= rate_hz <= FASTEST_HZ * 1.1:
        found.append(
            f"its rate is odd for a motion sensor: {rate_hz:.3g} Hz; see --time-unit or --rate"
        )
    steps_s = np.diff(recording.times[:JUDGED_SAMPLES])
    lost = _lost(steps_s, even_step_s(steps_s))
    in_long_holes = lost[(steps_s > _HARMLESS_S) & (lost > 0)]
    if len(in_long_holes) > 2 and in_long_holes.sum() > _MOST_LOST * len(lost):
        share = lost.sum() / (lost + 1).sum()
        found.append(f"samples are missing, as when packets are lost: about {share:.0%} of them")
    return found


def _gaps(times: Times, gap_s: float) -> tuple[int, float]:
    """Return how many steps are gaps or have lost samples, and the longest step."""
    even_s, gaps, longest_s = even_step_s(np.diff(times[: JUDGED_SAMPLES + 1])), 0, 0.0
    for rows in spill.slices(len(times)):
        steps_s = np.diff(times[rows.start : rows.stop + 1])
        gaps += int(np.sum((steps_s > gap_s) | (_lost(steps_s, even_s) > 0)))
        longest_s = max(longest_s, float(steps_s.max(initial=0)))
    return gaps, longest_s


def _lost(steps_s: Times, even_s: float) -> Floats:
    """Return how many samples each step lacks, if the clock has an even step to show it."""
    step_s = even_s or np.inf
    is_hole = (steps_s > HOLE_STEPS * step_s) & (steps_s <= _LONGEST_HOLE_S)
    return np.where(is_hole, np.rint(steps_s / step_s) - 1, 0)


def _impossibilities(recording: Recording) -> list[str]:
    """Say what no body could have produced, which shows that the file is misread or damaged."""
    found, values = [], recording.values
    peaks = np.zeros(len(recording.channels))
    for rows in spill.slices(len(values)):
        sizes = np.abs(values[rows].T, order="C")  # numpy is far quicker along a row
        peaks = np.fmax(peaks, np.fmax.reduce(sizes, axis=1))
    names = [channel.rpartition(".")[2] for channel in recording.channels]
    for sensor, kind in KINDS.items():
        peak = peaks[[name in kind.channels for name in names]].max(initial=0)
        if peak > kind.greatest:
            unit, flag = ("rad/s", "--gyro-unit") if sensor == "gyro" else ("m/s^2", "--acc-unit")
            advice = f"check --columns and {flag}"
            found.append(f"{sensor} reaches {peak:.3g} {unit}, which no body does; {advice}")
    for name, vectors in vectors_of("acc", values[:JUDGED_SAMPLES], recording.channels).items():
        size = (gravity_at_rest(vectors) or G) / G
        # A size that is gravity in another unit gets advice of its own.
        if 0.2 < size < 0.7 or 1.4 < size < 5.1:
            found.append(
                f"{name} is {size:.2g} g at rest, where it must be 1 g; "
                "check --acc-unit and --acc-zero"
            )
    return found


def _faulty_axes(recording: Recording) -> Iterator[str]:
    for channel, column in zip(recording.channels, recording.values.T, strict=True):
        count, least, most = 0, np.inf, -np.inf
        for readings in _readings_of(column):
            count += len(readings)
            least, most = min(least, float(readings.min())), max(most, float(readings.max()))
        if count < 10:
            if not count:
                yield f"{channel} has no readings"
            continue
        kind = KINDS.get(channel.rpartition(".")[2][:-2])
        at_limits = [limit for limit in (least, most) if kind and abs(limit) > kind.least_range]
        # A smooth peak reaches its height once, for a moment; a clipped one stays, and comes again.
        held = visits = 0
        for readings in _readings_of(column) if at_limits else ():
            at_limit = np.isin(readings, np.array(at_limits, readings.dtype))
            held += int(np.count_nonzero(at_limit[1:] & at_limit[:-1]))
            visits += int(np.count_nonzero(at_limit[1:] & ~at_limit[:-1]))
        if least == most:
            yield f"{channel} never changes: a dead axis, or a sensor that is switched off"
        elif held >= 25 or (held >= 3 and visits >= 4):
            yield f"{channel} is clipped at {max(-least, most):.3g}; raise the sensor's range"


def _readings_of(column: Values) -> Iterator[Values]:
    """Yield a channel's values, less its dropouts, some at a time."""
    for rows in spill.slices(len(column)):
        if len(readings := column[rows][np.isfinite(column[rows])]):
            yield readings


def _seconds_by_label(spans: Iterable[LabelSpan]) -> dict[str, float]:
    seconds: dict[str, float] = defaultdict(float)
    for start_s, end_s, label in spans:
        seconds[label] += end_s - start_s
    return {label: round(seconds[label], 2) for label in sorted(seconds)}
