"""The models that run on one stream."""

import functools
import logging
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np

from harken.events import Fields, NewEvent, fields_of
from harken.streams.channel_mapping import ChannelMapping
from harken.streams.muscles import has_emg
from harken.streams.recent_names import RecentNames
from harken_drivers.block import Block, Times, Values
from harken_models import Model, Recogniser
from harken_models.interface import (
    UNNOTICED_S,
    Event,
    Lasting,
    Sighting,
    advice_on_units,
    derivable,
    judge_together,
)

_log = logging.getLogger(__name__)

OnSighting = Callable[[Sighting, str, str, Model], Fields | None]
"""Takes a sighting, its stream, its wearer and its model; returns the event of a new discovery."""
Topic = Literal["explain", "nearness"]
"""Why a model gave its last segment its label; or how nearly the movement matches each label."""

_NO_LULL = (0.0, 0.0)


class Recognition:
    """A recogniser for each model that fits a stream, and the activity that each of them sees.

    It serves one wearer. When the stream changes hands, a new one takes its place.
    """

    def __init__(self, stream: str, wearer: str, on_sighting: OnSighting) -> None:
        self._stream, self._wearer, self._on_sighting = stream, wearer, on_sighting
        self.mapping: ChannelMapping | None = None
        self._recognisers: dict[str, Recogniser] = {}
        self._troubles: dict[str, str] = {}
        self.current: dict[str, dict[str, Fields]] = {"activity": {}, "routine": {}}
        """The latest event of what is under way, by its type and its model."""
        self.names = RecentNames()
        self.latency_s = UNNOTICED_S
        """How long samples may wait for the most urgent of the models."""
        self._lull_s = _NO_LULL
        self._found: list[Fields | tuple[Sighting, str]] = []

    @property
    def models(self) -> list[str]:
        """The names of the models that run."""
        return list(self._recognisers)

    @property
    def digests(self) -> dict[str, str]:
        """The version of each model that runs."""
        return {name: recogniser.model.digest for name, recogniser in self._recognisers.items()}

    @property
    def warnings(self) -> list[str]:
        """Why a model is left out, how it failed, or why it may be wrong more often."""
        own = (warning for each in self._recognisers.values() for warning in each.warnings)
        return [*self._troubles.values(), *own]

    def absences(self, latest: Block) -> list[str]:
        """Name the units that have no reading in the latest samples, and the models that wait."""
        has_readings = np.asarray(np.isfinite(latest.values).any(axis=0))
        read = [name for name, has in zip(latest.channels, has_readings, strict=True) if has]
        units = self.mapping.units if self.mapping and len(latest) else []
        away = [unit for unit in units if not any(name.startswith(f"{unit}.") for name in read)]
        if not away:
            return []
        waiting = [n for n, each in self._recognisers.items() if each.running.missing_from(read)]
        return [
            *(f"the unit {unit} is away" for unit in away),
            *(f"the model {name} waits for a unit that is away" for name in waiting),
        ]

    def arrange(
        self, models: Mapping[str, Model], wanted: list[str] | None, mapping: ChannelMapping
    ) -> list[NewEvent]:
        """Run the models that fit now. One that goes on seeing the same is not disturbed."""
        sees_the_same = self.mapping is not None and self.mapping.key == mapping.key
        self.mapping, self._troubles, self._lull_s = mapping, {}, _NO_LULL
        fitting = {}
        for name in models if wanted is None else wanted:
            if not (reason := _why_not(models.get(name), mapping)):
                fitting[name] = models[name]
            elif wanted or has_emg(models[name].channels) == _is_of_muscles(mapping.channels):
                self._troubles[name] = f"the model {name} is left out: {reason}"
        kept = {
            n: r
            for n, r in self._recognisers.items()
            if sees_the_same and fitting.get(n) is r.model
        }
        events = self._run([name for name in self.models if name not in kept], Recogniser.finish)
        self._recognisers = {
            name: kept.get(name) or Recogniser(m, discover=True) for name, m in fitting.items()
        }
        self.latency_s = min((m.latency_s for m in fitting.values()), default=UNNOTICED_S)
        return events

    def cut(self, times: Times, values: Values) -> int:
        """Give every model the next samples, and return how many segments they have cut.

        `conclude` must follow, before anything else is asked of it.
        """
        if self.mapping is None:
            return 0
        self.names.note_time(times.item(-1))
        values, channels, segments = self.mapping(values), self.mapping.channels, 0
        for name, recogniser in self._recognisers.items():
            try:
                recogniser.cut(times, values, channels)
            except Exception as error:  # noqa: BLE001 - one model must not take the others down
                self._start_again(name, error)
            segments += len(recogniser.segments)
        return segments

    @staticmethod
    def judge_together(recognitions: Iterable["Recognition"]) -> None:
        """Judge what many streams have cut at once, rather than leave that to each `conclude`."""
        judge_together([each for own in recognitions for each in own._recognisers.values()])

    def conclude(self) -> list[NewEvent]:
        """Return the events of what has been cut."""
        events = self._run(self._recognisers, Recogniser.conclude)
        lulls_s = [each.lull_s() for each in self._recognisers.values()]
        self._lull_s = functools.reduce(_overlap, lulls_s) if lulls_s else _NO_LULL
        return events

    def can_wait(self, until_s: float) -> bool:
        """Whether the samples up to a time would give no model a segment."""
        return self._lull_s[0] < until_s < self._lull_s[1]

    def finish(self) -> list[NewEvent]:
        """End every model's activity."""
        self._lull_s = _NO_LULL
        return self._run(self.models, Recogniser.finish)

    def states(self) -> dict[str, bytes]:
        """Return all that each recogniser remembers."""
        return {name: recogniser.state() for name, recogniser in self._recognisers.items()}

    def restore(self, states: dict[str, bytes], current: dict[str, dict[str, Fields]]) -> None:
        """Let the models that have been arranged go on where others left off."""
        for name in states.keys() & self._recognisers.keys():
            model = self._recognisers[name].model
            self._recognisers[name] = Recogniser.restore(model, states[name], discover=True)
            for kind, events in current.items():
                if name in events:
                    self.current[kind][name] = events[name]

    def ask(self, about: Topic) -> dict[str, dict[str, Any]]:
        """Return what each model says of the latest movement."""
        recognisers = self._recognisers.items()
        if about == "nearness":
            return {name: each.nearness() for name, each in recognisers}
        return {name: why for name, each in recognisers if (why := each.explanation())}

    def _run(
        self, names: Iterable[str], step: Callable[[Recogniser], list[Event]]
    ) -> list[NewEvent]:
        for name in names:
            try:
                found = step(self._recognisers[name])
            except Exception as error:  # noqa: BLE001 - one model must not take the others down
                self._start_again(name, error)
                continue
            for event in found:
                self._found.append(
                    (event, name) if isinstance(event, Sighting) else self._fields_of(event, name)
                )
        if not self._found:
            return []
        events, self._found = self._found, []
        # A sighting is judged only once every model has had its say on the same samples.
        judged = (self._discovery_of(*e) if isinstance(e, tuple) else e for e in events)
        return [NewEvent(self._wearer, fields) for fields in judged if fields]

    def _discovery_of(self, sighting: Sighting, name: str) -> Fields | None:
        models = {other: each.running for other, each in self._recognisers.items()}
        if self.names.is_news(sighting, name, models, self.current["activity"].values()):
            return self._on_sighting(sighting, self._stream, self._wearer, models[name])
        return None

    def _fields_of(self, event: Event, name: str) -> Fields:
        model = self._recognisers[name].running
        fields = fields_of(event, self._stream, name, model.traits_of(event.label))
        self.names.note(fields, model)
        if isinstance(event, Lasting):
            self.current[fields["type"]][name] = fields
            if event.final:
                del self.current[fields["type"]][name]
        return fields

    def _start_again(self, name: str, error: Exception) -> None:
        if name not in self._troubles:
            _log.error("The model %s failed on %s", name, self._stream, exc_info=error)
        self._troubles[name] = f"the model {name} failed and was started again: {error!r}"
        self._recognisers[name] = Recogniser(self._recognisers[name].model, discover=True)
        under_way = (own.pop(name) for own in self.current.values() if name in own)
        self._found += [event | {"final": True} for event in under_way]


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    return max(one[0], other[0]), min(one[1], other[1])


def _is_of_muscles(channels: Iterable[str]) -> bool:
    """Models of motion have no business with such a stream, nor those of poses with another."""
    return all(has_emg([channel]) for channel in channels)


def _why_not(model: Model | None, mapping: ChannelMapping) -> str | None:
    if model is None:
        return "it is not loaded"
    if model.runs_on(mapping.channels):
        return None
    missing = (model.fallback or model).missing_from(mapping.channels)
    present = {*mapping.channels, *derivable(mapping.channels)}
    if units := [u for u in mapping.units if all(f"{u}.{c}" in present for c in missing)]:
        return f"it reads one unit; `harken streams set` its --unit to one of {', '.join(units)}"
    advice = advice_on_units((model.fallback or model).channels, list(present))
    return advice or f"the stream has no {', '.join(missing)}"
