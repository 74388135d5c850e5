"""What a stream's models have lately named, which is then no discovery."""

from collections import deque
from collections.abc import Iterable, Mapping

from harken.events import Fields
from harken_models import Model
from harken_models.interface import (
    Named,
    Sighting,
    covers_all_of_life,
    is_a_name,
    is_named,
    stands_out,
    times_of,
)

_KEPT = 64
_JITTER_S = 5.0


class RecentNames:
    """It follows from the events alone, so a replay screens out the same sightings."""

    def __init__(self) -> None:
        self.ended = deque[Named](maxlen=_KEPT)

    def note(self, event: Fields, model: Model) -> None:
        """Take a model's next event."""
        is_single = event["type"] == model.event_type == "gesture"
        has_ended = is_single or (event["type"] == "activity" and event["final"])
        if has_ended and is_a_name(event["label"], model.traits_of(event["label"])):
            span = (event["model"], event["label"], event["start"], event["end"])
            self.ended.append(Named.of_gesture(*span) if is_single else Named(*span))

    def note_time(self, now_s: float) -> None:
        """Forget all if the stream's time has gone back, as when a board starts again."""
        if self.ended and self.ended[-1].end_s > now_s + _JITTER_S:
            self.ended.clear()

    def is_news(
        self, sighting: Sighting, by: str, models: Mapping[str, Model], under_way: Iterable[Fields]
    ) -> bool:
        """Whether the model `by` should ask about a sighting, given the activities under way."""
        named = [*self.ended]
        for event in under_way:
            label = event["label"]
            if is_a_name(label, models[event["model"]].traits_of(label)):
                # Only a counted activity is announced at every step.
                end_s = event["end"] if event["count"] else sighting.end
                named.append(Named(event["model"], label, event["start"], end_s))
        model = models[by]
        # Any other model may find a movement strange that still passes for one of its labels.
        if not covers_all_of_life(model.traits):
            named = [each for each in named if each.model != by]
        if is_named(times_of(sighting, model.rate_hz), named):
            return False
        if any(covers_all_of_life(each.traits) for each in models.values()):
            return stands_out(sighting, model.channels)
        return True
