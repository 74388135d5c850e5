"""A recording packed so that a browser can use its numbers as they are.

Four bytes give the length of a JSON head, which is padded to a multiple of eight with them. Then
come the times as float64, and each channel's values in turn as float32. All are little-endian.
Send the head's `name` and `wearer` back as they came: an erased wearer's samples are known by them.
"""

from typing import Annotated

import msgspec
import numpy as np

from harken import sample_bytes
from harken.errors import UsageError
from harken.sample_bytes import TIME, row_bytes
from harken_drivers import Recording
from harken_drivers.block import GAP_S, LATEST_S, MOST_CHANNELS, Times
from harken_drivers.recordings import LabelSpan

LARGEST_BYTES = 64 * 2**20
_HEAD_BYTES = 2**20
"""The room that is left for the labels."""
_MOST_CHANNEL_HOURS = 6 * 24
"""Samples are resampled, so a few that lie far apart cost as much as many."""
_MOST_GAPS = 20_000
_MOST_LAYERS = 4
"""A file's own labels may overlap a little, but each layer is a pass over the samples."""

_Text = Annotated[str, msgspec.Meta(min_length=1, max_length=128, pattern=r"^[^\x00-\x1f\x7f]+$")]


class _Head(msgspec.Struct):
    name: str
    channels: Annotated[list[_Text], msgspec.Meta(min_length=1, max_length=MOST_CHANNELS)]
    rows: Annotated[int, msgspec.Meta(ge=1)]
    labels: list[tuple[float, float, _Text]] = []
    notes: list[str] = []
    wearer: str | None = None


def require_room(rows: int, channels: int) -> None:
    """Refuse a recording that would be too large when it is packed."""
    if rows * row_bytes(channels) > LARGEST_BYTES - _HEAD_BYTES:
        raise UsageError(
            f"that is over {LARGEST_BYTES >> 20} MiB of samples, which is about five hours of six "
            "channels at 100 Hz; label it in parts"
        )


def pack(recording: Recording, wearer: str | None = None) -> bytes:
    """Return a recording with its labels, its notes and, if that is known, its wearer."""
    require_room(*recording.values.shape)
    labels = [(float(start_s), float(end_s), label) for start_s, end_s, label in recording.labels]
    channels, rows = list(recording.channels), len(recording.times)
    notes = list(recording.notes)
    head = msgspec.json.encode(_Head(recording.name, channels, rows, labels, notes, wearer))
    head += b" " * (-(4 + len(head)) % 8)
    times, columns = sample_bytes.encode(recording.times, recording.values.T)
    return b"".join([len(head).to_bytes(4, "little"), head, times, columns])


def origin_of(data: bytes) -> tuple[str, str | None]:
    """Return a packed recording's name and wearer. The name of kept samples is their stream."""
    head, _ = _head_of(data)
    return head.name, head.wearer


def _head_of(data: bytes) -> tuple[_Head, int]:
    """Return the head, and where the samples begin."""
    first = 4 + int.from_bytes(data[:4], "little")
    if _HEAD_BYTES < first <= len(data):
        raise UsageError(f"its labels take over {_HEAD_BYTES >> 20} MiB; label it in parts")
    if first > len(data):
        raise UsageError("the body is no packed recording: it is shorter than its head")
    try:
        return msgspec.json.decode(data[4:first], type=_Head), first
    except (ValueError, RecursionError) as error:
        raise UsageError(f"the body is no packed recording: {error}") from None


def unpack(data: bytes) -> Recording:
    """Return the recording in what a client has sent."""
    head, first = _head_of(data)
    if len(data) != first + head.rows * row_bytes(len(head.channels)):
        raise UsageError("the body is not as long as its head says")
    split = first + TIME.itemsize * head.rows
    times, columns = sample_bytes.decode(data[first:split], data[split:])
    values = columns.reshape(-1, head.rows).T
    if not (np.all(np.abs(times) < LATEST_S) and np.all(np.diff(times) >= 0)):
        raise UsageError("its times must be seconds, and must not go back")
    if len(set(head.channels)) < len(head.channels):
        raise UsageError("two of its channels have the same name")
    spans = sorted(LabelSpan(*span) for span in head.labels if span[0] < span[1])
    require_little_work(times, len(head.channels), spans)
    return Recording(
        name="recording",
        times=times,
        values=np.where(np.isfinite(values), values, np.nan).astype(np.float32, order="C"),
        channels=tuple(head.channels),
        labels=tuple(spans),
    )


def require_little_work(times: Times, channels: int, spans: list[LabelSpan]) -> None:
    """Refuse a recording that is small, but would take long to resample or to learn."""
    steps = np.diff(times)
    is_gap = steps > GAP_S
    most_hours = _MOST_CHANNEL_HOURS / max(channels, 3)
    if steps.sum(where=~is_gap) > 3600 * most_hours:
        raise UsageError(
            f"with its channels, a recording may last {most_hours:.3g} hours; label it in parts"
        )
    if np.count_nonzero(is_gap) > _MOST_GAPS:
        raise UsageError(f"its samples have over {_MOST_GAPS} gaps of more than {GAP_S} s")
    edges = times.searchsorted(np.reshape([span[:2] for span in spans], (-1, 2)))
    if np.diff(edges).sum() > _MOST_LAYERS * len(times):
        raise UsageError("its labelled spans lie on top of one another")
