"""Cuts EMG into short windows that end now, and finds those in which the hand keeps its shape."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

import msgspec

from harken_models.segmenter import Segmenter
from harken_models.signal.arrays import Samples
from harken_models.signal.segments import Cutter, SampleBuffer, Segment, Span
from harken_models.training_data.runs import UNLABELLED, Example, Run, stretches

_FEWEST_SAMPLES, _LONGEST_WINDOW_S = 24, 0.5
_FORMING_S, _FORMING_SHARE = 0.6, 0.4
"""A hand follows its cue late, and then takes time to settle. A brief hold loses only a share."""

_LETTING_GO_S = 0.1
_Seconds = Annotated[float, msgspec.Meta(ge=0.02, le=2)]


class Holds(Segmenter, frozen=True, kw_only=True):
    """The last `window_s` of the samples, every `hop_s`."""

    name: ClassVar[str] = "hold"
    method_hints: ClassVar[dict[str, dict[str, Any]]] = {"covariance": {}}
    learnt_only: ClassVar[tuple[str, ...]] = ("window_s", "hop_s")

    window_s: _Seconds = 0.2
    hop_s: _Seconds = 0.1

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Lengthen the window if the samples are too slow to fill it."""
        window_s = min(max(self.window_s, _FEWEST_SAMPLES / rate_hz), _LONGEST_WINDOW_S)
        return msgspec.structs.replace(self, window_s=window_s, hop_s=window_s / 2)

    def why_none(self, labels: Sequence[str]) -> str:
        """Tell a user that some labels gave no window, and what to do."""
        return f"{', '.join(labels)} shows no steady EMG; hold it for five seconds"

    def cutter(self, rate_hz: float) -> "HoldCutter":
        """Return a cutter for one stream."""
        hop = max(round(self.hop_s * rate_hz), 1)
        return HoldCutter(max(round(self.window_s * rate_hz), hop, 6), hop)

    def steady_in(self, run: Run, rate_hz: float) -> list[tuple[int, list[Segment]]]:
        """Return the target and the windows of each hold and each pause, less their edges."""
        windows, found = self.cutter(rate_hz).segments_in(run.samples), []
        for first, end in stretches(run.targets):
            begin = first + min(_FORMING_S * rate_hz, _FORMING_SHARE * (end - first))
            stop = end - _LETTING_GO_S * rate_hz
            if own := [w for w in windows if w.first - w.lead >= begin and w.end <= stop]:
                found.append((int(run.targets[first]), own))
        return found

    def examples_in(self, run: Run, rate_hz: float) -> list[Example]:
        """Return the steady windows of the holds."""
        steady = self.steady_in(run, rate_hz)
        return [(w, target) for target, own in steady if target != UNLABELLED for w in own]


class HoldCutter(Cutter):
    """A window stands for its last `hop` samples, and the first of a run for all of its own."""

    def __init__(self, window: int, hop: int) -> None:
        self._window, self._hop = window, hop
        self.state: SampleBuffer = SampleBuffer()

    @property
    def needed(self) -> int:
        """How many samples the run must have for the next window."""
        return self.state.first + self._window

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment]:
        """Take the next samples of the run and return the windows that they complete."""
        buffer, segments = self.state, []
        buffer.extend(samples)
        while (end := self.needed) <= buffer.end:
            lead = self._window - self._hop if buffer.first else 0
            segments.append(Segment(buffer.first + lead, end, buffer.read(buffer.first, end), lead))
            buffer.forget_before(buffer.first + self._hop)
        if ends_run:
            self.state = SampleBuffer()
        return segments
