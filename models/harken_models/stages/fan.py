"""Hands each verdict to every branch of a model's stages, and along each branch in turn.

Branches do not see each other's work. So only the one that smooths is delayed by its look-ahead,
while routines and discovery get each segment as it is judged.
"""

from collections.abc import Callable, Iterable, Sequence

from harken_models.events import Event
from harken_models.stages.base import Ending, Outputs, Stage, Verdict

Trace = Callable[[str], object]


class Fan:
    """The stages of one stream. A `trace` is told, a line at a time, what each of them makes."""

    def __init__(
        self, branches: Sequence[Sequence[Stage]], labels: Sequence[str], trace: Trace | None
    ) -> None:
        self.stages = [stage for branch in branches for stage in branch]
        self._labels, self._trace = labels, trace
        self._branches: list[Sequence[Stage]] = [
            [_Traced(stage, labels, trace) for stage in branch] if trace else branch
            for branch in branches
            if branch
        ]

    def push(self, verdict: Verdict, events: list[Event]) -> None:
        """Take the next verdict, and add to `events` those that it gives."""
        if self._trace:
            self._trace(_line("judge", verdict, self._labels))
        _hand_on(verdict, self._branches, events)

    def end(self, ending: Ending, events: list[Event]) -> None:
        """Tell the stages of an ending. What one gives up still passes through those after it."""
        for branch in self._branches:
            for place, stage in enumerate(branch):
                if ending >= stage.ends_with:
                    _share_out(stage.end(ending), branch[place + 1 :], events)


def _hand_on(verdict: Verdict, branches: Iterable[Sequence[Stage]], events: list[Event]) -> None:
    for branch in branches:
        passed = verdict
        for stage in branch:
            if not (outputs := stage.push(passed)):
                break
            if len(outputs) > 1 or not isinstance(only := outputs[0], Verdict):
                _share_out(outputs, branch[branch.index(stage) + 1 :], events)
                break
            passed = only


def _share_out(outputs: Outputs, further: Sequence[Stage], events: list[Event]) -> None:
    for output in outputs:
        if isinstance(output, Verdict):
            _hand_on(output, [further], events)
        else:
            events.append(output)


class _Traced(Stage):
    """Tells a trace of whatever a stage makes that it was not given."""

    def __init__(self, stage: Stage, labels: Sequence[str], trace: Trace) -> None:
        self._stage, self._labels, self._trace = stage, labels, trace
        self.ends_with = stage.ends_with

    def push(self, verdict: Verdict) -> Outputs:
        return self._told(self._stage.push(verdict), verdict)

    def end(self, ending: Ending) -> Outputs:
        return self._told(self._stage.end(ending), None)

    def _told(self, outputs: Outputs, given: Verdict | None) -> Outputs:
        for output in outputs:
            if output is not given:
                self._trace(_line(self._stage.name, output, self._labels))
        return outputs


def _line(stage: str, output: Verdict | Event, labels: Sequence[str]) -> str:
    if not isinstance(output, Verdict):
        said = f"{type(output).__name__.lower()} {output.label} at {output.confidence:.2f}"
        return f"{output.start:.2f} to {output.end:.2f} {stage}: announces the {said}"
    # A routine's verdicts are on other labels than the model's.
    label = f"number {output.label}" if "routine" in stage else labels[output.label]
    said = f"{label} at {output.confidence:.2f}, novelty {output.novelty:.2f}"
    steps = f", {output.steps:.1f} steps" if output.steps else ""
    return f"{output.start_s:.2f} to {output.end_s:.2f} {stage}: {said}{steps}"
