"""Tells which form a payload has, and decodes it into batches."""

import itertools
import operator
from collections.abc import Sequence
from typing import Any, Protocol

import msgspec
import numpy as np

from harken_drivers.errors import InputError
from harken_drivers.payloads import android, board, messages, packed, sensor_logger, sensorlog
from harken_drivers.payloads.batch import ROWS, Batch, UnitsOfDevice
from harken_drivers.payloads.messages import LARGEST_BYTES, SamplesMessage
from harken_drivers.sensors import Readings
from harken_drivers.timing.spreading import SAME_S
from harken_drivers.units import UnitOptions, none_set

_MOST_MESSAGES = 10_000


class Form(Protocol):
    """A module that decodes one form of payload."""

    def recognises(self, message: Any, /) -> bool:
        """Whether a message has this form's shape."""

    def decode(self, message: Any, options: UnitOptions, /) -> list[Batch]:
        """Return a message's batches, or raise `InputError`."""


FORMS: tuple[Form, ...] = (messages, sensor_logger, sensorlog, android, board)


def decode_payload(payload: bytes, options: UnitOptions, units_of: UnitsOfDevice) -> list[Batch]:
    """Return the batches in a payload of any form, or raise `InputError`."""
    if len(payload) > LARGEST_BYTES:
        raise InputError(f"a message may have {LARGEST_BYTES >> 20} MiB at most; split it")
    if payload.startswith(packed.MAGIC):
        return packed.decode(payload, units_of(None))
    parsed = messages.parse_message(payload)
    if isinstance(parsed, SamplesMessage):
        return messages.decode(parsed, options, units_of)
    return decode(parsed, options, units_of)


def decode_together(
    payloads: Sequence[bytes], options: UnitOptions, units_of: UnitsOfDevice
) -> Batch | None:
    """Return one batch for a board's messages, if they are sound and follow on evenly."""
    try:
        parsed = [messages.parse_message(payload) for payload in payloads]
        if all(isinstance(message, SamplesMessage) for message in parsed):
            batches = messages.decode(messages.joined(parsed), options, units_of)
        elif all(isinstance(each, dict) for each in parsed) and _form_of(parsed[0]) is board:
            batches = [board.decode_together(parsed, options, units_of)]
        else:
            return None
    except InputError:
        return None
    if batches and (batches[0].clock == "none" or _is_even(batches[0])):
        return batches[0]
    return None


def decode(parsed: Any, options: UnitOptions, units_of: UnitsOfDevice = none_set) -> list[Batch]:
    """Return the batches in a message, or in a list of messages."""
    listed = parsed if isinstance(parsed, list) else [parsed]
    if len(listed) > _MOST_MESSAGES:
        raise InputError(f"a list may hold {_MOST_MESSAGES} messages at most")
    batches: list[Batch] = []
    for message in listed:
        form = _form_of(message)
        if form is None:
            raise InputError(
                "the message needs `channels`, as harken's own has, or the form of Sensor Logger, "
                "SensorLog or SensorServer, or fields such as ax, ay and az"
            )
        if form is messages:
            batches += messages.decode(message, options, units_of)
        elif form is board:
            batches += board.decode(message, options, units_of)
        else:  # an app's form fixes its units
            batches += form.decode(message, options)
    if len(batches) == 1:
        return batches
    return [
        batch
        for _, alike in itertools.groupby(batches, _untimed_form)
        for batch in _as_one(list(alike))
    ]


def _form_of(message: Any) -> Form | None:
    return next((form for form in FORMS if form.recognises(message)), None)


def _is_even(batch: Batch) -> bool:
    """Whether no sample is out of order, and none is missing that may yet come."""
    times = batch.sensors[ROWS].times.tolist()
    steps = list(map(operator.sub, times[1:], times))
    return bool(steps) and min(steps) > SAME_S and max(steps) <= 1.75 * min(steps)


def _untimed_form(batch: Batch) -> object:
    return (batch.device, batch.channels, batch.rate_hz) if batch.clock == "none" else None


def _as_one(batches: list[Batch]) -> list[Batch]:
    """Join untimed samples that came in one list: only their number says how long they took."""
    if len(batches) == 1 or batches[0].clock != "none":
        return batches
    values = np.concatenate([batch.sensors[ROWS].values for batch in batches])
    return [msgspec.structs.replace(batches[0], sensors={ROWS: Readings(np.empty(0), values)})]
