"""The field's measures of one wearer, by the day; and how its rule for wear enters the bouts."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harken.events import Fields
from harken.study.records import STRIP_STEP_S
from harken_models.interface import Epochs, Span, Spans, Thresholds, classify, spans_of

_NOT_WORN = {"label": "not_worn", "traits": ["not_worn", "rest"]}
_STATIONARY = {"label": "stationary", "traits": ["catch_all", "rest"]}


class Measures:
    """What the published rules make of some epochs. `judged` is the time that those cover."""

    def __init__(self, epochs: Epochs, thresholds: Thresholds, zone: dt.tzinfo | None) -> None:
        self._epochs, self._flags = epochs, classify(epochs, thresholds, zone)
        self.nights = self._flags.nights
        self.judged = spans_of(epochs.start_s)
        self.not_worn = spans_of(epochs.start_s[~self._flags.worn])
        self.rest = spans_of(epochs.start_s[self._flags.rest])

    def columns(self, span: Span) -> dict[str, float | None]:
        """Return a day's figures."""
        rows, flags = self._rows(span), self._flags

        def minutes(chosen: NDArray[np.bool_]) -> float:
            return round(float(self._epochs.recorded_s[rows][chosen[rows]].sum()) / 60, 2)

        return {
            "sleep_min": minutes(flags.rest) if flags.rest_is_known[rows].any() else None,
            "enmo_mg": self._enmo_mg(span),
            "mvpa_min": minutes(flags.mvpa),
        }

    def series(self, span: Span) -> list[float | None]:
        """Return a day's ENMO, coarsely."""
        starts_s = range(math.ceil(span[0]), math.ceil(span[1]), STRIP_STEP_S)
        return [self._enmo_mg((start_s, start_s + STRIP_STEP_S)) for start_s in starts_s]

    def _enmo_mg(self, span: Span) -> float | None:
        rows = self._rows(span)
        worn_s = self._epochs.recorded_s[rows] * self._flags.worn[rows]
        if not worn_s.any():
            return None
        return round(float(np.average(self._epochs.enmo_mg[rows], weights=worn_s)), 2)

    def _rows(self, span: Span) -> slice:
        return slice(*np.searchsorted(self._epochs.start_s, span))


def with_wear(events: Sequence[Fields], not_worn: Spans) -> list[Fields]:
    """Return events in which every stream is not worn in some spans, and at no other time.

    Elsewhere, a model that said `not_worn` has seen stillness. Within them, `settle` heeds nothing
    else, so that time adds no steps and no sets.
    """
    found = [
        event | _STATIONARY if "not_worn" in event.get("traits", ()) else event for event in events
    ]
    verdict = {"type": "activity", "model": "wear", "confidence": 1.0, "count": None, "final": True}
    return found + [
        verdict | _NOT_WORN | {"stream": stream, "start": start_s, "end": end_s}
        for stream in {event["stream"] for event in events}
        for start_s, end_s in not_worn
    ]
