"""Runs recognisers through a whole recording, and shares a long one among processes.

Each helper is a fork that skips to a later stretch and labels it, knowing nothing of what came
before. Recognisers forget, so at some block a recogniser's saved state is that of the one that
comes from the start. From there on their events are the same, and the helper's are taken. Where
that never happens, or the helper fails, the stretch is labelled as if there were none.
"""

import bisect
import contextlib
import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from harken_models.errors import ModelError
from harken_models.events import Event
from harken_models.forks import CAN_FORK, Fork
from harken_models.model import Model
from harken_models.recogniser import Recogniser
from harken_models.training_data.runs import LabelledRecording

_BLOCK_S = 300.0
_LEAST_STRETCH_S = 2 * 3600
_MOST_PROCESSES = 8
"""Skipping is not free, so more would gain little."""

_Result = TypeVar("_Result")


class Recording(LabelledRecording, Protocol):
    """What labelling needs of a recording. `harken_drivers.Recording` is one."""

    def blocks(self, block_s: float) -> Iterator[Any]:
        """Yield its samples in blocks, each with `times`, `values` and `channels`."""


class _Pushed(NamedTuple):
    """What a recogniser made of a block. A helper adds the `digest` of its state before that."""

    events: list[Event]
    by_fallback: bool
    digest: bytes


class Labelling:
    """Yields each event of a recording, with the model or the fallback that gave it.

    In a `with` block, other `processes` help from the block's start, if the system can fork.
    """

    def __init__(
        self, recording: Recording, recognisers: Sequence[Recogniser], processes: int = 1
    ) -> None:
        self.recording, self._recognisers = recording, recognisers
        self._forks = contextlib.ExitStack()
        self._helpers: dict[int, Fork] = {}
        self._starts_s: list[float] = []
        times = recording.times
        if recognisers and processes > 1 and CAN_FORK:
            count = min(processes, _MOST_PROCESSES, int((times[-1] - times[0]) / _LEAST_STRETCH_S))
            self._starts_s = [times[len(times) * n // count] for n in range(1, count)]
        if self._starts_s:
            # The end is left to this process, as saved states do not hold what warnings rest on.
            self._starts_s.append(max(times[-1] - 2 * _BLOCK_S, self._starts_s[-1]))

    def __enter__(self) -> Self:
        for stretch in range(1, len(self._starts_s)):
            self._helpers[stretch] = self._forks.enter_context(Fork(self._help_with(stretch)))
        return self

    def __exit__(self, *_: object) -> None:
        self._forks.close()

    def beside(self, work: Callable[[], _Result]) -> Callable[[], _Result]:
        """Begin other work on a shared recording, and return what waits for its result."""
        if not self._helpers:
            return work
        fork = self._forks.enter_context(Fork(each() for each in [work]))
        return lambda: (list(fork.results()) or [work()])[0]

    def __iter__(self) -> Iterator[tuple[Model, Event]]:
        try:
            every = self.recording.blocks(_BLOCK_S)
            for stretch, blocks in itertools.groupby(every, self._stretch_of):
                helper = self._helpers.get(stretch)
                yield from self._through(blocks, helper.results() if helper else iter(()))
        except ModelError as error:
            raise ModelError(f"{self.recording.name}: {error}") from None
        for each in self._recognisers:
            yield from ((each.running, event) for event in each.finish())

    def _through(
        self, blocks: Iterable[Any], helped: Iterator[Any]
    ) -> Iterator[tuple[Model, Event]]:
        """Run each recogniser, until a helper's is seen to have gone on from the same state."""
        relieved = set[int]()
        for block in blocks:
            theirs = next(helped, None)
            for place, each in enumerate(self._recognisers):
                if theirs and place not in relieved and theirs[place].digest == _digest(each):
                    relieved.add(place)
                pushed = theirs[place] if theirs and place in relieved else _push(each, block)
                model = (each.model.fallback if pushed.by_fallback else None) or each.model
                yield from ((model, event) for event in pushed.events)
        states: list[bytes] = next(helped, [])
        for place in relieved:
            self._recognisers[place].resume(states[place])

    def _help_with(self, stretch: int) -> Iterator[list[_Pushed] | list[bytes]]:
        """Yield what comes of each block of a stretch, and then the saved states."""
        for block in self.recording.blocks(_BLOCK_S):
            if (own := self._stretch_of(block)) > stretch:
                break
            if own == stretch:
                yield [_push(each, block, _digest(each)) for each in self._recognisers]
            else:
                for each in self._recognisers:
                    each.skip(block.times, block.values, block.channels)
        yield [each.state() for each in self._recognisers]

    def _stretch_of(self, block: Any) -> int:
        return bisect.bisect(self._starts_s, block.times[0])


def _digest(recogniser: Recogniser) -> bytes:
    return hashlib.sha256(recogniser.state()).digest()


def _push(recogniser: Recogniser, block: Any, digest: bytes = b"") -> _Pushed:
    events = recogniser.push(block.times, block.values, block.channels)
    return _Pushed(events, recogniser.running is not recogniser.model, digest)
