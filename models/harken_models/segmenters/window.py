"""Sliding windows, for anything that lasts."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import msgspec
import numpy as np

from harken_models.arrays import Samples
from harken_models.segmenters.base import Segment, Segmenter, Span, Tape

_Seconds = Annotated[float, msgspec.Meta(ge=0.02, le=600)]


class Windows(Segmenter, frozen=True, kw_only=True):
    """A window of `window_s` round every step of `hop_s`. The steps tile the run."""

    name: ClassVar[str] = "window"
    gives_gestures: ClassVar[bool] = False
    default_vote: ClassVar[int] = 5

    window_s: _Seconds = 2.0
    hop_s: _Seconds = 0.5

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:  # noqa: ARG002
        """Return the settings as they are."""
        return self

    def cutter(self, rate_hz: float) -> "WindowCutter":
        """Return a cutter for one stream."""
        hop = max(1, round(self.hop_s * rate_hz))
        return WindowCutter(max(2, hop, round(self.window_s * rate_hz)), hop)


class WindowState(msgspec.Struct):
    """The samples that the next windows need, and where the next step begins."""

    tape: Tape = msgspec.field(default_factory=Tape)
    cursor: int = 0


class WindowCutter:
    """Cuts windows, padding those at the edges of a run by reflection."""

    def __init__(self, window: int, hop: int) -> None:
        self._window, self._hop = window, hop
        self._lead = (window - hop) // 2
        self.state = WindowState()

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment]:
        """Take the next samples of the run and return the windows that they complete."""
        state, tape = self.state, self.state.tape
        tape.extend(samples)
        segments = []
        while state.cursor < tape.end:
            first = state.cursor - self._lead
            if first + self._window > tape.end and not ends_run:
                break
            window = tape.read(max(first, 0), first + self._window)
            if len(window) < self._window:
                before = max(-first, 0)
                after = self._window - before - len(window)
                window = np.pad(window, ((before, after), (0, 0)), "reflect")
            end = state.cursor + self._hop
            # A last step of one sample would last no time, so that sample goes to the one before.
            if end + 1 >= tape.end:
                if not ends_run:
                    break
                end = tape.end
            segments.append(Segment(state.cursor, end, window))
            state.cursor = end
        tape.forget_before(state.cursor - self._lead)
        if ends_run:
            self.state = WindowState()
        return segments
