"""A round of holds: cues each pose in turn, and cuts what was recorded into takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harken.errors import UsageError
from harken.streams.muscles import SUFFIX, SWITCH_IT_ON, has_emg
from harken.streams.view import StreamView
from harken.teaching.takes import labelled, steps_s
from harken_drivers import Recording

_PAUSE_SHARE = 0.6
"""A pause lasts this share of a hold. Rest is learnt from the pauses."""


@dataclass(frozen=True)
class Round:
    """A pause, and then a hold and a pause for each label. It is timed by the samples."""

    labels: Sequence[str]
    hold_s: float

    @property
    def seconds(self) -> float:
        """How long all of it lasts."""
        return self._start_s(len(self.labels))

    def cue(self, share: float) -> tuple[str, float]:
        """Return what to do once a share of the round is over, and how much of that is done."""
        now_s, pause_s, relax = share * self.seconds, _PAUSE_SHARE * self.hold_s, "Relax your hand"
        for number, label in enumerate(self.labels):
            if (held_s := now_s - self._start_s(number)) < 0:
                return f"{relax}. Next: {label}", 1 + held_s / pause_s
            if held_s < self.hold_s:
                return f"Hold {label}", held_s / self.hold_s
            relax = "Let go"
        return relax, 1 + (now_s - self.seconds) / pause_s

    def takes_in(self, recording: Recording) -> list[Recording]:
        """Return each hold that was finished, with the pause after it."""
        recorded_s = np.append(0, np.cumsum(steps_s(recording.times)))
        takes, first = [], 0
        for number, label in enumerate(self.labels):
            start_s = self._start_s(number)
            edges_s = start_s, start_s + self.hold_s, self._start_s(number + 1)
            held, let_go, end = recorded_s.searchsorted(edges_s)
            if let_go == len(recorded_s):
                break
            times, values = recording.times[first:end], recording.values[first:end]
            span = float(recording.times[held]), float(recording.times[let_go])
            takes.append(
                labelled(replace(recording, times=times, values=values), label, None, [span])
            )
            first = end
        return takes

    def _start_s(self, number: int) -> float:
        return self.hold_s * (number + _PAUSE_SHARE * (number + 1))


def stream_of_muscles(name: str, streams: Sequence[StreamView]) -> StreamView:
    """Return the live stream of EMG that is meant by its own id, its armband's, or its wearer."""
    named = [each for each in streams if each.id in (name, name + SUFFIX)]
    own = [each for each in streams if each.wearer == name]
    for candidates in (named, own):
        live = [each for each in candidates if each.state == "live" and has_emg(each.channels)]
        if len(live) > 1:
            raise UsageError(f"choose a stream: {', '.join(each.id for each in live[:20])}")
        if live:
            return live[0]
    if any(each.state == "live" for each in (*named, *own)):
        raise UsageError(f"poses are told from EMG, and {name} sends none; {SWITCH_IT_ON}")
    raise UsageError(f"{name} is not sending; start its sensor, and see `harken status`")
