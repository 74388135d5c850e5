"""Describes a recording as plain data."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from harken_drivers.block import GAP_S, rate_hz_of
from harken_drivers.recordings.recording import LabelSpan, Recording


def summarise(recording: Recording) -> dict[str, Any]:
    """Say what a recording holds."""
    steps_s, rate_hz = np.diff(recording.times), rate_hz_of(recording.times)
    return {
        "stream": recording.name,
        "subject": recording.subject,
        "channels": list(recording.channels),
        "samples": len(recording.times),
        "start": float(recording.times[0]),
        "duration_s": round(recording.duration_s, 3),
        "rate_hz": float(f"{rate_hz:.4g}") if rate_hz else None,
        "gaps": int(np.sum(steps_s > max(GAP_S, 2.5 / (rate_hz or 1)))),
        "longest_step_s": round(float(steps_s.max(initial=0)), 3),
        "labels": _seconds_by_label(recording.labels),
        "routines": _seconds_by_label(recording.routines),
        "notes": list(recording.notes),
    }


def _seconds_by_label(spans: Iterable[LabelSpan]) -> dict[str, float]:
    seconds: dict[str, float] = defaultdict(float)
    for start_s, end_s, label in spans:
        seconds[label] += end_s - start_s
    return {label: round(seconds[label], 2) for label in sorted(seconds)}
