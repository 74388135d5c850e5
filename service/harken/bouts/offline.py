"""Runs several models on a recording, and settles its bouts as a daemon would."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from harken.bouts.live import bout_fields
from harken.bouts.settling import settle
from harken.events import Fields, discovery_fields, fields_of
from harken_drivers import Recording
from harken_models import Recogniser
from harken_models.interface import Labelling, Sighting


def events_of(
    recording: Recording, recognisers: Sequence[Recogniser], processes: int = 1
) -> Iterator[Fields]:
    """Yield a recording's events."""
    with Labelling(recording, recognisers, processes) as labelling:
        yield from fields_from(labelling)


def fields_from(labelling: Labelling) -> Iterator[Fields]:
    """Yield the fields of its events. A movement that is sighted again is no new discovery."""
    stream, signatures = labelling.recording.name, defaultdict[str, list[Any]](list)
    for model, event in labelling:
        if not isinstance(event, Sighting):
            yield fields_of(event, stream, model.name, model.traits_of(event.label))
            continue
        discoverer, known = model.discoverer, signatures[model.name]
        if discoverer and discoverer.same_as(event.signature, known) is None:
            known.append(event.signature)
            yield discovery_fields(event, stream, model.name)


def with_bouts(recording: Recording, events: Iterable[Fields]) -> Iterator[Fields]:
    """Yield a recording's events, and after them its bouts. Its subject is their wearer."""
    wearer, activities = recording.subject or recording.name, []
    for event in events:
        if event["type"] == "activity":
            activities.append(event)
        yield event
    for bout in settle(wearer, activities):
        yield bout_fields(bout, wearer)
