"""What a stream's models have lately named, which is then no discovery."""

from collections import deque
from collections.abc import Iterable, Mapping

from harken.events import Fields
from harken_models import Model
from harken_models.discovery import screening
from harken_models.discovery.screening import Named
from harken_models.events import Sighting

_KEPT = 64
_JITTER_S = 5.0


class RecentNames:
    """It follows from the events alone, so a replay screens out the same sightings."""

    def __init__(self) -> None:
        self.ended = deque[Named](maxlen=_KEPT)

    def note(self, event: Fields, model: Model) -> None:
        """Take a model's next event."""
        if not screening.is_a_name(event["label"]):
            return
        span = (event["model"], event["label"], event["start"], event["end"])
        if event["type"] == "activity" and event["final"]:
            self.ended.append(Named(*span))
        elif event["type"] == "gesture" and not model.segmenter.gives_activities:
            self.ended.append(Named.of_gesture(*span))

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
            if screening.is_a_name(event["label"]):
                # Only a counted activity is announced at every step.
                end_s = event["end"] if event["count"] else sighting.end
                named.append(Named(event["model"], event["label"], event["start"], end_s))
        model = models[by]
        # Any other model may find a movement strange that still passes for one of its labels.
        if not screening.covers_all_of_life(model.labels):
            named = [each for each in named if each.model != by]
        if screening.is_named(screening.times_of(sighting, model.rate_hz), named):
            return False
        if any(screening.covers_all_of_life(each.labels) for each in models.values()):
            return screening.stands_out(sighting, model.channels)
        return True
