"""Tells which form a payload has, and decodes it into deliveries."""

import itertools
import operator
from collections.abc import Sequence
from typing import Any, Protocol

import msgspec
import numpy as np

from harken_drivers.errors import InputError
from harken_drivers.payloads import android, board, messages, packed, sensor_logger, sensorlog
from harken_drivers.payloads.delivery import ROWS, Delivery, UnitsOfDevice
from harken_drivers.payloads.messages import LARGEST_BYTES, SamplesMessage
from harken_drivers.sensors import Readings
from harken_drivers.timing.order import HOLE_STEPS
from harken_drivers.timing.spreading import SAME_S
from harken_drivers.units import UnitOptions, none_set

_MOST_MESSAGES = 10_000


class PayloadForm(Protocol):
    """A module that decodes one form of payload."""

    def recognises(self, message: Any, /) -> bool:
        """Whether a message has this form's shape."""

    def decode(
        self, message: Any, options: UnitOptions, units_of: UnitsOfDevice, /
    ) -> list[Delivery]:
        """Return a message's deliveries, or raise `InputError`. An app's form fixes its units."""


FORMS: tuple[PayloadForm, ...] = (messages, sensor_logger, sensorlog, android, board)


def decode_payload(payload: bytes, options: UnitOptions, units_of: UnitsOfDevice) -> list[Delivery]:
    """Return the deliveries in a payload of any form, or raise `InputError`."""
    if len(payload) > LARGEST_BYTES:
        raise InputError(f"a message may have {LARGEST_BYTES >> 20} MiB at most; split it")
    if payload.startswith(packed.MAGIC):
        return packed.decode([payload], units_of(None))
    parsed = messages.parse_message(payload)
    if isinstance(parsed, SamplesMessage):
        return messages.decode(parsed, options, units_of)
    return decode(parsed, options, units_of)


def decode_together(
    payloads: Sequence[bytes], options: UnitOptions, units_of: UnitsOfDevice
) -> Delivery | None:
    """Return one delivery for a board's messages, if they are sound and follow on evenly."""
    try:
        parsed = [messages.parse_message(payload) for payload in payloads]
        if all(isinstance(message, SamplesMessage) for message in parsed):
            deliveries = messages.decode(messages.joined(parsed), options, units_of)
        elif all(isinstance(each, dict) for each in parsed) and _form_of(parsed[0]) is board:
            deliveries = [board.decode_together(parsed, options, units_of)]
        else:
            return None
    except InputError:
        return None
    if deliveries and (deliveries[0].clock == "none" or _is_even(deliveries[0])):
        return deliveries[0]
    return None


def decode(parsed: Any, options: UnitOptions, units_of: UnitsOfDevice = none_set) -> list[Delivery]:
    """Return the deliveries in a message, or in a list of messages."""
    listed = parsed if isinstance(parsed, list) else [parsed]
    if len(listed) > _MOST_MESSAGES:
        raise InputError(f"a list may hold {_MOST_MESSAGES} messages at most")
    deliveries: list[Delivery] = []
    for message in listed:
        form = _form_of(message)
        if form is None:
            raise InputError(
                "the message needs `channels`, as harken's own has, or the form of Sensor Logger, "
                "SensorLog or SensorServer, or fields such as ax, ay and az"
            )
        deliveries += form.decode(message, options, units_of)
    if len(deliveries) == 1:
        return deliveries
    groups = itertools.groupby(deliveries, _untimed_form)
    return [delivery for _, alike in groups for delivery in _as_one(list(alike))]


def _form_of(message: Any) -> PayloadForm | None:
    return next((form for form in FORMS if form.recognises(message)), None)


def _is_even(delivery: Delivery) -> bool:
    """Whether no sample is out of order, and none is missing that may yet come."""
    times = delivery.sensors[ROWS].times.tolist()
    steps = list(map(operator.sub, times[1:], times))
    return bool(steps) and min(steps) > SAME_S and max(steps) <= HOLE_STEPS * min(steps)


def _untimed_form(delivery: Delivery) -> object:
    return (
        (delivery.device, delivery.channels, delivery.rate_hz) if delivery.clock == "none" else None
    )


def _as_one(deliveries: list[Delivery]) -> list[Delivery]:
    """Join untimed samples that came in one list: only their number says how long they took."""
    if len(deliveries) == 1 or deliveries[0].clock != "none":
        return deliveries
    values = np.concatenate([delivery.sensors[ROWS].values for delivery in deliveries])
    return [msgspec.structs.replace(deliveries[0], sensors={ROWS: Readings(np.empty(0), values)})]
