"""Turns messages into blocks, however they were carried. It does no I/O and reads no clock."""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from harken_drivers.block import MOST_STREAMS, as_stream_id
from harken_drivers.errors import InputError
from harken_drivers.notices import Item, Remark, SignAssumed
from harken_drivers.sensors import Readings, to_design_sign
from harken_drivers.units import UnitOptions
from harken_drivers.watch import android, board, messages, sensor_logger, sensorlog
from harken_drivers.watch.batch import ROWS, Batch, Evidence
from harken_drivers.watch.inflow import Inflow


class Form(Protocol):
    """A module that decodes one form of payload."""

    def recognises(self, message: Any, /) -> bool:
        """Whether a message has this form's shape."""

    def decode(self, message: Any, options: UnitOptions, /) -> list[Batch]:
        """Return a message's batches, or raise `InputError`."""


FORMS: tuple[Form, ...] = (messages, sensor_logger, sensorlog, android, board)

_FRESH_START_S = 5.0
"""After this long without a message, samples with the same times as before are no repeats."""

_MOST_MESSAGES = 10_000
_T = TypeVar("_T")


@dataclass
class _Stream:
    inflow: Inflow
    evidence: Evidence | None = None
    assumed: SignAssumed | None = None
    remarks: dict[str, str] = field(default_factory=dict)


class Receiver:
    """Keeps what must be remembered from one message of a stream to the next."""

    def __init__(self) -> None:
        self._streams: dict[str, _Stream] = {}
        self._first_parts: dict[str, str] = {}
        self._holding: set[Inflow] = set()
        self._swept_s = 0.0

    @property
    def holds(self) -> bool:
        """Whether samples are waiting, so that `release` should be called soon."""
        return bool(self._holding)

    def receive(
        self, payload: bytes, arrival_s: float, options: UnitOptions, sender: str = "device"
    ) -> list[Item]:
        """Return what a message settles, or raise `InputError` and stay as it was.

        Its stream is named by the options, or else by the payload, or else after `sender`.
        """
        if len(payload) > messages.LARGEST_BYTES:
            raise InputError(
                f"a message may have {messages.LARGEST_BYTES >> 20} MiB at most; split it"
            )
        self._forget_idle(arrival_s)
        items: list[Item] = []
        for batch in decode(messages.parse_message(payload), options):
            if batch.sensors:
                items += self._take(
                    self._stream_id(batch, options, sender), batch, arrival_s, options
                )
            else:
                items += [Remark(None, *remark) for remark in batch.remarks.items()]
        return items

    def release(self, now_s: float) -> list[Item]:
        """Return the samples that have waited long enough for what was missing."""
        items = [item for inflow in self._holding for item in inflow.release(now_s)]
        self._holding = {inflow for inflow in self._holding if inflow.holds}
        self._forget_idle(now_s)
        return items

    def _forget_idle(self, now_s: float) -> None:
        """Let go of the streams that would start afresh anyway."""
        if abs(now_s - self._swept_s) >= _FRESH_START_S:
            self._swept_s = now_s
            self._streams = {
                name: stream
                for name, stream in self._streams.items()
                if stream.inflow.holds or abs(now_s - stream.inflow.heard_s) < _FRESH_START_S
            }

    def _stream_id(self, batch: Batch, options: UnitOptions, sender: str) -> str:
        name = options.stream or batch.device or sender
        plain_part = None
        if options.stream and batch.part:
            # The id that the user gave goes to the device heard first; any other gets a suffix.
            plain_part = _keep(self._first_parts, name, self._first_parts.get(name, batch.part))
        return as_stream_id(name if batch.part in (None, plain_part) else f"{name}-{batch.part}")

    def _take(self, name: str, batch: Batch, arrival_s: float, options: UnitOptions) -> list[Item]:
        stream, items = self._streams.get(name), []
        if stream and not (
            stream.inflow.suits(batch) and abs(arrival_s - stream.inflow.heard_s) < _FRESH_START_S
        ):
            items += stream.inflow.release(math.inf)
            stream = None
        stream = _keep(self._streams, name, stream or _Stream(Inflow.of(name, batch)))

        if found := batch.evidence:
            if not stream.evidence or found.weight >= stream.evidence.weight:
                stream.evidence = found
            sign = options.sign or stream.evidence.sign
            assumed = SignAssumed(
                name, sign, "the URL says so" if options.sign else stream.evidence.reason
            )
            items += [assumed] if assumed != stream.assumed else []
            stream.assumed = assumed
            to_design_sign(batch.sensors, sign)
        if batch.remarks:
            items += [Remark(name, *new) for new in batch.remarks.items() - stream.remarks.items()]
            stream.remarks |= batch.remarks

        items += stream.inflow.push(batch, arrival_s)
        if stream.inflow.holds:
            self._holding.add(stream.inflow)
        return items


def decode(parsed: Any, options: UnitOptions) -> list[Batch]:
    """Return the batches in a message, or in a list of messages."""
    listed = parsed if isinstance(parsed, list) else [parsed]
    if len(listed) > _MOST_MESSAGES:
        raise InputError(f"a list may hold {_MOST_MESSAGES} messages at most")
    batches: list[Batch] = []
    for message in listed:
        form = next((form for form in FORMS if form.recognises(message)), None)
        if form is None:
            raise InputError(
                "the message needs `channels`, as harken's own has, or the form of Sensor Logger, "
                "SensorLog or SensorServer, or fields such as ax, ay and az"
            )
        batches += form.decode(message, options)
    if len(batches) == 1:
        return batches
    return [
        batch
        for _, alike in itertools.groupby(batches, _untimed_form)
        for batch in _as_one(list(alike))
    ]


def _untimed_form(batch: Batch) -> object:
    return (batch.device, batch.channels, batch.rate_hz) if batch.clock == "none" else None


def _as_one(batches: list[Batch]) -> list[Batch]:
    """Join untimed samples that came in one list: only their number says how long they took."""
    if len(batches) == 1 or batches[0].clock != "none":
        return batches
    values = np.concatenate([batch.sensors[ROWS].values for batch in batches])
    return [replace(batches[0], sensors={ROWS: Readings(np.empty(0), values)})]


def _keep(table: dict[str, _T], key: str, value: _T) -> _T:
    """Put a value in a bounded table, which forgets the one that was put longest ago."""
    table.pop(key, None)
    table[key] = value
    if len(table) > MOST_STREAMS:
        del table[next(iter(table))]
    return value
