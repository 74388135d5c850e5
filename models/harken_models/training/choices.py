"""Settles which labels, channels and rate a model gets, or says what is wrong with the data."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harken_models.errors import ModelError
from harken_models.events import UNKNOWN
from harken_models.signal.arrays import Floats
from harken_models.signal.channels import sensor_of, unit_of
from harken_models.signal.gyroscopes import dead_channels
from harken_models.signal.orientation import derivable, with_angles
from harken_models.training_data.runs import LabelledRecording, routines_of


def choose_labels(
    recordings: Sequence[LabelledRecording], wanted: Sequence[str] | None
) -> list[str]:
    """Return the labels to learn. What is labelled `unknown` counts as unlabelled."""
    found = {label for recording in recordings for _, _, label in recording.labels} - {UNKNOWN}
    if not found:
        raise ModelError("the recordings have no labels; add a `label` column")
    if absent := sorted(set(wanted or ()) - found):
        raise ModelError(
            f"no recording is labelled {', '.join(absent)}; they have {', '.join(sorted(found))}"
        )
    return sorted(set(wanted or found))


def choose_routines(recordings: Sequence[LabelledRecording]) -> list[str]:
    """Return the routines to learn."""
    return sorted({name for each in recordings for _, _, name in routines_of(each)} - {UNKNOWN})


def choose_channels(
    recordings: Sequence[LabelledRecording], wanted: Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """Return the channels to use, and warnings about those left out.

    `wanted` may name channels, sensors (`acc`) or units (`left_leg`). Without it, the channels are
    those that every recording has and that are not constant throughout.
    """
    present = [_present(recording) for recording in recordings]
    if wanted:
        present = [
            has + [angle for angle in derivable(has) if _is_asked_for(angle, wanted)]
            for has in present
        ]
    every = list(dict.fromkeys(channel for channels in present for channel in channels))
    chosen = [channel for name in wanted for channel in _named(name, every)] if wanted else every
    dead = {c: r.name for r in recordings for c in dead_channels(r.times, r.values, r.channels)}
    channels, warnings = [], []
    for channel in dict.fromkeys(chosen):
        lacking = [r.name for r, has in zip(recordings, present, strict=True) if channel not in has]
        if lacking:
            fault = f"{channel} is missing from {lacking[0]}"
        elif channel in dead:
            fault = f"{channel} is dead in {dead[channel]} (it sends only zeros)"
        elif _is_constant(channel, recordings):
            fault = f"{channel} never changes (is that sensor switched on?)"
        else:
            channels.append(channel)
            continue
        if wanted:
            raise ModelError(f"{fault}; leave it out of --channels")
        warnings.append(f"{fault}, so the model does without it")
    if not channels:
        raise ModelError(f"no channel is usable: {'; '.join(warnings[:3]) or 'all are empty'}")
    return channels, warnings


def live_channels(recording: LabelledRecording) -> list[str]:
    """Return a recording's channels, less those of a dead gyroscope."""
    dead = dead_channels(recording.times, recording.values, recording.channels)
    return [channel for channel in recording.channels if channel not in dead]


def choose_rate_hz(recordings: Sequence[LabelledRecording]) -> float:
    """Return the recordings' usual rate."""
    steps = [np.diff(recording.times) for recording in recordings]
    rates = [_rate_hz_of(s[s >= 0]) for s in steps if np.any(s > 0)]
    rate_hz = float(np.median(rates)) if rates else 0.0
    if rate_hz < 1:
        raise ModelError(
            f"the recordings have {rate_hz:.2g} samples a second, too few to show a movement; "
            "is `time` in seconds?"
        )
    return float(f"{rate_hz:.3g}")


def _rate_hz_of(steps_s: Floats) -> float:
    # The mean of the ordinary steps: the median alone misleads when times are coarsely rounded.
    longest_s = 3 * float(np.median(steps_s[steps_s > 0]))
    steady_hz = 1 / steps_s[steps_s <= longest_s].mean()
    # Where samples are stamped in bursts, the pauses between those are no dropouts. They count,
    # up to the half second that is a gap, as they do in the rate that the drivers report.
    overall_hz = 1 / steps_s[steps_s <= max(longest_s, 0.5)].mean()
    return float(overall_hz if steady_hz > 1.1 * overall_hz else steady_hz)


def choose_groups(given: Any, labels: Sequence[str]) -> dict[str, str]:
    """Return each label's group, from `grooming:comb+brush,eating:soup` or a mapping like it."""
    if isinstance(given, str):
        # Names may be parted by any of `+ , ; |`; a name before a colon starts the next group.
        _, *parts = re.split(r"(?:^|[,;])\s*([^:=,;]+?)\s*[:=]", given)
        given = (
            dict(zip(parts[::2], (re.split(r"[+,|]", p) for p in parts[1::2]), strict=True)) or None
        )
    if not isinstance(given, Mapping):
        raise ModelError("groups are written GROUP:LABEL+LABEL,GROUP:LABEL")
    groups: dict[str, str] = {}
    for group, members in given.items():
        for label in (
            str(m).strip() for m in (members if isinstance(members, list | tuple) else [members])
        ):
            if label not in labels:
                raise ModelError(
                    f"the group {group} has {label!r}, which is none of {', '.join(labels)}"
                )
            if groups.setdefault(label, group) != group:
                raise ModelError(
                    f"{label} is in both {groups[label]} and {group}; choose one group"
                )
    return groups


def _present(recording: LabelledRecording) -> list[str]:
    has_readings = np.asarray(np.isfinite(recording.values).any(axis=0))
    return [channel for channel, has in zip(recording.channels, has_readings, strict=True) if has]


def _is_asked_for(angle: str, wanted: Sequence[str]) -> bool:
    """Naming a whole unit does not ask for the angles that could be derived for it."""
    return any(name in wanted for name in _names_of(angle) if name != unit_of(angle))


def _names_of(channel: str) -> set[str]:
    sensor = sensor_of(channel)
    return {channel, sensor, *sensor.split(".")}


def _named(name: str, channels: list[str]) -> list[str]:
    if named := [channel for channel in channels if name in _names_of(channel)]:
        return named
    raise ModelError(f"no recording has the channel {name}; they have {', '.join(channels)}")


def _is_constant(channel: str, recordings: Sequence[LabelledRecording]) -> bool:
    columns = []
    for recording in recordings:
        values: Floats = recording.values
        channels = tuple(recording.channels)
        if channel not in channels:
            values, channels = with_angles(values, channels)
        columns.append(values[:, channels.index(channel)])
    return bool(min(map(np.nanmin, columns)) == max(map(np.nanmax, columns)))
