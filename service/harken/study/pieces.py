"""Reduces a recording to a piece of a study: its events, its epochs, and its row of `files.csv`."""

import datetime as dt
import zoneinfo
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from harken.bouts.offline import fields_from
from harken.events import Fields
from harken.study.packed import Batch, batches_of
from harken.study.records import FileRow
from harken_drivers import Recording
from harken_drivers.block import GAP_S, as_stream_id, rate_hz_of
from harken_drivers.recordings import spill
from harken_drivers.recordings.columns import channel_of
from harken_drivers.recordings.files import stem_of
from harken_drivers.recordings.summary import doubts_about
from harken_models import Model, Recogniser
from harken_models.interface import (
    Calibration,
    Epochs,
    Labelling,
    Spans,
    epochs_of,
    minutes_in,
    runs_of,
    seconds_in,
    shared,
    union,
    without,
)

_WORST_ERROR_MG = 10
"""The field takes a sensor for calibrated if it is nearer than this to 1 g at rest."""


class Head(msgspec.Struct, kw_only=True):
    """What is held in memory of every recording. A file that gave none has only a row.

    `models` are those that could read it. A CSV file `is_stray` if it is not even a table.
    """

    row: FileRow
    name: str = ""
    subject: str | None = None
    start_s: float = 0.0
    end_s: float = 0.0
    is_dated: bool = False
    utc_offset_s: float | None = None
    models: list[str] = []
    is_stray: bool = False


class Piece(msgspec.Struct):
    """What is needed of a recording only while its wearer's days are made."""

    recorded: Spans
    batches: list[Batch]
    epochs: Epochs


def reduced(
    recording: Recording,
    path: Path,
    models: Sequence[Model],
    timezone: str | None,
    processes: int,
    *,
    calibrates: bool,
) -> tuple[Head, Piece | None]:
    """Run the models and the measures on a recording, if it is one of motion."""
    row = FileRow(path="", stream=recording.name, format=recording.format, notes=[*recording.notes])
    recorded, row.measured_rate_hz = _recorded(recording)
    known = [channel_of(name.rpartition(".")[2], None) for name in recording.channels]
    is_wanted = any(channel and not channel.startswith("emg") for channel in known)
    if not (is_wanted or any(model.runs_on(recording.channels) for model in models)):
        row.status, row.notes = "skipped", [f"its stream {recording.name} has no channel of motion"]
        return Head(row=row), None
    if not recorded:
        row.status, row.notes = "failed", ["it has too few samples"]
        return Head(row=row), None

    # An export's EMG is a stream of its own, but of the same wearer.
    stem, name = stem_of(path), recording.name if is_wanted else recording.name.removesuffix("-emg")
    head = Head(
        row=row,
        name=stem if as_stream_id(stem) == name else name,
        subject=recording.subject,
        start_s=recorded[0][0],
        end_s=recorded[-1][1],
        is_dated=recording.is_dated,
        utc_offset_s=(recording.logger or recording).utc_offset_s,
    )
    _describe_time(head, recording, recorded, timezone)
    row.warn(*doubts_about(recording))
    recognisers = [Recogniser(model) for model in models if _can_read(model, recording, row)]
    with Labelling(recording, recognisers, processes) as labelling:
        measured = labelling.beside(lambda: epochs_of(recording, calibrated=calibrates))
        batches = list(batches_of(filter(_adds_something, fields_from(labelling))))
        epochs = measured()
    head.models = [each.model.name for each in recognisers]
    for name in (each.model.name for each in recognisers if each.running is not each.model):
        row.notes.append(f"it has no gyroscope, so {name} ran on acceleration alone")
    _describe_calibration(row, epochs.calibration)
    row.warn(*epochs.notes)
    return head, Piece(recorded, batches, epochs)


def zone_of(timezone: str | None, utc_offset_s: float | None) -> dt.tzinfo:
    """Return the zone that was given, or else that of an offset that a file states, or else UTC."""
    if timezone:
        return zoneinfo.ZoneInfo(timezone)
    return dt.timezone(dt.timedelta(seconds=utc_offset_s or 0))


def _recorded(recording: Recording) -> tuple[Spans, float | None]:
    """Return the time that has samples, and their rate within it."""
    step_s = 1 / (rate_hz_of(recording.times) or np.inf)
    longest_s, runs, count = max(GAP_S, 2.5 * step_s), Spans(), 0
    for rows in spill.slices(len(recording.times)):
        times, values = recording.times[rows], recording.values[rows]
        if np.isnan(values[:, :1]).all(axis=1).any():  # far quicker than trying every channel
            times = times[~np.isnan(values).all(axis=1)]
        runs += runs_of(times, np.diff(times) <= longest_s, step_s)
        count += len(times)
    recorded = union(runs, longest_s - step_s)
    return recorded, round(count / seconds_in(recorded), 3) if recorded else None


def _describe_time(head: Head, recording: Recording, recorded: Spans, timezone: str | None) -> None:
    row, whole, filled = head.row, (recorded[0][0], recorded[-1][1]), Spans()
    if head.is_dated:
        zone = zone_of(timezone, head.utc_offset_s)
        moments = (dt.datetime.fromtimestamp(time_s, zone) for time_s in whole)
        row.start, row.end = (moment.isoformat(timespec="seconds") for moment in moments)
    row.missing_min = minutes_in(without([whole], recorded))
    if logger := recording.logger:
        row.device, row.set_rate_hz = f"{logger.device} {logger.serial}".strip(), logger.set_rate_hz
        row.damaged_blocks, filled = logger.damaged_blocks, shared(recorded, union(logger.filled))
    row.measured_min, row.filled_min = minutes_in(without(recorded, filled)), minutes_in(filled)
    if row.damaged_blocks:
        row.warn(f"it is damaged, and {row.missing_min:g} min are missing")


def _describe_calibration(row: FileRow, calibration: Calibration) -> None:
    outcome = "applied" if calibration.applied else "not applied"
    row.calibration = ": ".join(filter(None, [outcome, calibration.reason]))
    row.error_before_mg, row.error_after_mg = (
        None if error_mg is None else round(error_mg, 1)
        for error_mg in (calibration.error_before_mg, calibration.error_after_mg)
    )
    if (worst_mg := calibration.worst_error_mg or 0) >= _WORST_ERROR_MG:
        row.warn(f"at rest it is up to {worst_mg:.0f} mg from 1 g, which may bias ENMO")


def _can_read(model: Model, recording: Recording, row: FileRow) -> bool:
    """Whether a model can read a recording. If not, its row is told why."""
    if missing := model.for_channels(recording.channels).missing_from(recording.channels):
        row.warn(f"the model {model.name} cannot read it, as it lacks {', '.join(missing)}")
    elif (row.measured_rate_hz or 0) * GAP_S < 1:
        row.warn(f"the model {model.name} cannot read it, as its rate is too low")
    else:
        return True
    return False


def _adds_something(event: Fields) -> bool:
    is_reminder = event["type"] == "activity" and not event["final"]
    return not is_reminder or event["count"] is not None or event["steps"] is not None
