"""Sliding windows, for anything that lasts."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import msgspec
import numpy as np

from harken_models.segmenter import Segmenter
from harken_models.signal.arrays import Integers, Samples
from harken_models.signal.segments import Cutter, SampleBuffer, Segment, Span

_FEWEST_SAMPLES = 12
_Seconds = Annotated[float, msgspec.Meta(ge=0.02, le=600)]


class Windows(Segmenter, frozen=True, kw_only=True):
    """A window of `window_s` round every step of `hop_s`. The steps tile the run.

    It reaches `ahead_s` past the middle of its step, or else half its length.
    """

    name: ClassVar[str] = "window"

    window_s: _Seconds | None = None
    hop_s: _Seconds | None = None
    ahead_s: _Seconds | None = None
    longest_window_s: _Seconds = 5.0
    overlap: Annotated[float, msgspec.Meta(ge=0, le=0.99)] = 0.8

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Unless it is given, make the window as long as the shorter labels allow."""
        lengths = defaultdict(list)
        for span in spans:
            lengths[span.target].append(len(span.samples) / rate_hz)
        short_s = float(np.percentile([np.median(found) for found in lengths.values()], 25))
        # A little of what comes before and after helps to name a short phase.
        allowed_s = max(1.02 * short_s, min(1.5 * short_s, 5.0), _FEWEST_SAMPLES / rate_hz, 0.2)
        window_s = self.window_s or round(min(self.longest_window_s, allowed_s), 1)
        hop_s = self.hop_s or max(round(window_s * (1 - self.overlap), 2), 0.02)
        return msgspec.structs.replace(self, window_s=window_s, hop_s=hop_s)

    def sparser(self, factor: int) -> tuple[Self, int]:
        """Step further, but leave no sample out."""
        if self.ahead_s:  # a longer step would not fit in the window's end
            return self, 1
        window_s, hop_s = self.window_s or 0, self.hop_s or 1
        factor = max(min(factor, int(window_s / hop_s)), 1)
        return msgspec.structs.replace(self, hop_s=hop_s * factor), factor

    @property
    def wait_s(self) -> float:
        """A window is complete when the samples ahead of its step have come."""
        return (self.ahead_s or (self.window_s or 0) / 2) + (self.hop_s or 0) / 2

    def cutter(self, rate_hz: float) -> "WindowCutter":
        """Return a cutter for one stream."""
        window_s = self.window_s or self.longest_window_s
        hop = max(1, round((self.hop_s or window_s) * rate_hz))
        window = max(2, hop, round(window_s * rate_hz))
        if self.ahead_s is None:
            return WindowCutter(window, hop, (window - hop) // 2)
        lead = window - round(self.ahead_s * rate_hz + hop / 2)
        return WindowCutter(window, hop, min(max(lead, 0), window - hop))


class WindowState(msgspec.Struct):
    """The samples that the next windows need, and where the next step begins."""

    buffer: SampleBuffer = msgspec.field(default_factory=SampleBuffer, name="tape")
    cursor: int = 0


class WindowCutter(Cutter):
    """Cuts windows, padding those at the edges of a run by reflection.

    `lead` samples of a window come before its step.
    """

    def __init__(self, window: int, hop: int, lead: int) -> None:
        self._window, self._hop, self._lead = window, hop, lead
        self.state: WindowState = WindowState()

    @property
    def needed(self) -> int:
        """How many samples the run must have for the next window."""
        return self.state.cursor - self._lead + self._window

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment]:
        """Take the next samples of the run and return the windows that they complete."""
        buffer, cursor, lead, length = (
            self.state.buffer,
            self.state.cursor,
            self._lead,
            self._window,
        )
        buffer.extend(samples)
        held, count, segments = buffer.samples, buffer.end, []
        # A last step of one sample would last no time, so that sample goes to the one before.
        last = count - self._hop - 2
        while cursor < count if ends_run else cursor <= min(last, count + lead - length):
            first = cursor - lead
            window = held[max(first, 0) - buffer.first : first + length - buffer.first]
            if len(window) < length:
                window = window[_reflected(len(window), max(-first, 0), length)]
            end = cursor + self._hop if cursor <= last else count
            segments.append(Segment(cursor, end, window, lead))
            cursor = end
        if segments:
            self.state.cursor = cursor
            buffer.forget_before(cursor - lead)
        if ends_run:
            self.state = WindowState()
        return segments


@functools.lru_cache(maxsize=256)
def _reflected(length: int, before: int, window: int) -> Integers:
    """Return the rows that pad so many samples out to a window, `before` of them at its start."""
    return np.pad(np.arange(length), (before, window - before - length), "reflect")
