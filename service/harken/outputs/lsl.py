"""Events as a stream of markers in Lab Streaming Layer."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator
from typing import Any

from harken.events import Numbered
from harken.outputs.labels import Occurrence, Occurrences, escaped
from harken.outputs.runner import Send, filter_of
from harken_drivers.block import as_stream_id
from harken_drivers.errors import SourceError
from harken_drivers.lsl.library import load_pylsl, name_in, unix_offset_s
from harken_drivers.urls import Options, SourceUrl

_log = logging.getLogger(__name__)

_TYPES = {"gesture", "activity", "routine"}
_LINGER_S = 0.25
"""An outlet drops what it has yet to send when it closes, and does not tell when all is sent."""


class _Options(Options, frozen=True, kw_only=True):
    type: str = ""


class LslOutput:
    """`lsl://NAME` names the outlet. `?stream=ID` and `?type=a,b` choose among the events."""

    def __init__(self, url: SourceUrl) -> None:
        options = url.options(_Options)
        self._name, self.wanted = name_in(url) or "harken", filter_of(options.stream, options.type)
        if self.wanted.types - _TYPES:
            raise url.error("markers are of the types gesture, activity and routine")
        # By this a recorder finds the outlet again after a restart.
        self._source_id = as_stream_id(f"{socket.gethostname()} {url}")
        self._outlet: Any = None

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Send]:
        """Open the outlet. An inlet gets only what is sent after it has connected."""
        await asyncio.to_thread(self._open)
        _log.warning(
            "LSL has no access control: anyone on this network can read the markers of %r, "
            "with the wearers' names",
            self._name,
        )
        occurrences = Occurrences()

        async def send(events: list[Numbered]) -> None:
            offset_s = unix_offset_s()
            for event in filter(self.wanted.passes, events):
                for occurrence in occurrences.of(event):
                    text, time_s = marker_of(event, occurrence)
                    self._outlet.push_sample([text], time_s - offset_s)

        try:
            yield send
            if self._outlet.have_consumers():
                await asyncio.sleep(_LINGER_S)
        finally:
            await asyncio.to_thread(self._close)

    def _open(self) -> None:
        pylsl = load_pylsl()
        try:
            rate = pylsl.IRREGULAR_RATE
            info = pylsl.StreamInfo(self._name, "Markers", 1, rate, "string", self._source_id)
            info.set_channel_labels(["wearer/stream/model/label/what"])
            self._outlet = pylsl.StreamOutlet(info)
        except RuntimeError as error:
            raise SourceError(f"LSL cannot open an outlet: {error}") from None

    def _close(self) -> None:
        self._outlet = None  # pylsl closes it, and waits for its threads


def marker_of(event: Numbered, occurrence: Occurrence) -> tuple[str, float]:
    """Return a marker's text and its Unix time. A label that is corrected ends where it began."""
    parts = (event.wearer, event.stream, event.model or "", *occurrence)
    is_over = occurrence == (event.label, "end")
    return "/".join(map(escaped, parts)), event.end_s if is_over else event.start_s
