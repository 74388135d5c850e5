"""Labels whole recordings, and gives the result as rows of a table."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, cast

from harken_models.errors import ModelError
from harken_models.events import Activity, Gesture
from harken_models.files.ready import load_model
from harken_models.labelling import Labelling, Recording
from harken_models.model import Model
from harken_models.recogniser import Recogniser


def find_activities(
    recordings: Recording | Iterable[Recording], model: Model | str | os.PathLike[str]
) -> list[dict[str, Any]]:
    """Label recordings, and return a row for each activity. `pandas.DataFrame` takes the result.

    A model of single gestures gives no activities, so it gets a row for each gesture instead.

    Args:
        recordings: One recording or several, as `harken_drivers.read_recordings` gives them.
        model: A model, the path of its file, or the name of a ready model.

    Returns:
        Rows in order of time, each with `recording`, `label`, `start`, `end`, `duration_s`,
        `confidence`, `count`, `steps`, `tempo_s` and `range_deg`. What does not apply is None.

    Raises:
        ModelError: If there is no such model, or a recording lacks a channel that it needs.

    Examples:
        >>> import pandas
        >>> from harken_drivers import read_recordings
        >>> from harken_models import find_activities
        >>> rows = find_activities(read_recordings("session.csv"), "mine.harken")
        >>> pandas.DataFrame(rows)[["recording", "label", "count"]]
          recording label  count
        0   session  curl     10
        1   session  wave     10
    """
    loaded = model if isinstance(model, Model) else load_model(model)
    if isinstance(recordings, str | os.PathLike):
        raise ModelError(f"{recordings} is a path; read it with harken_drivers.read_recordings")
    rows = []
    for recording in recordings if isinstance(recordings, Iterable) else [recordings]:
        rows += [_row(recording.name, event) for event in movements_in(recording, loaded)]
    return rows


def movements_in(recording: Recording, model: Model) -> Iterator[Activity | Gesture]:
    """Yield one event for each whole movement: an activity's last, or else a single gesture."""
    for _, event in Labelling(recording, [Recogniser(model)]):
        is_last = isinstance(event, Activity) and event.final
        is_single = isinstance(event, Gesture) and model.event_type == "gesture"
        if is_last or is_single:
            yield cast("Activity | Gesture", event)


def _row(recording: str, event: Activity | Gesture) -> dict[str, Any]:
    return {
        "recording": recording,
        "label": event.label,
        "start": event.start,
        "end": event.end,
        "duration_s": event.end - event.start,
        "confidence": event.confidence,
        "count": getattr(event, "count", None),
        "steps": getattr(event, "steps", None),
        "tempo_s": getattr(event, "tempo_s", None),
        "range_deg": event.range_deg,
    }
