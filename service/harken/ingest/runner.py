"""Feeds one source into the streams, and keeps its status."""

import asyncio
import contextlib
import logging
import math
import time
from typing import Any

from harken.backend import Streams
from harken.errors import LimitError
from harken.status import LinkState, SourceView
from harken_drivers import Block
from harken_drivers.notices import Connected, Details, Fault, Item, Rejected, Remark
from harken_drivers.rigs.source import Rig
from harken_drivers.source import Source, stay_connected

_log = logging.getLogger(__name__)

_LOG_AGAIN_S = 600


class SourceRunner:
    """A source at work. `tried` is set once its first attempt to connect is over."""

    def __init__(self, source: Source, *, shown_as: str = "", added_id: str | None = None) -> None:
        self.source, self.url, self.added_id = source, shown_as or str(source.url), added_id
        self.state: LinkState = "connecting"
        self.error: str | None = None
        self.connections = self.rejected = 0
        self.last_rejection: str | None = None
        self.last_rejected: float | None = None
        self.device: dict[str, Any] = {}
        self.remarks: dict[str, str | None] = {}
        self.tried = asyncio.Event()
        self._logged_s: dict[str, float] = {}

    def view(self) -> SourceView:
        """Describe it."""
        return SourceView(
            id=self.added_id,
            url=self.url,
            state=self.state,
            error=self.error,
            connections=self.connections,
            rejected=self.rejected,
            last_rejection=self.last_rejection,
            last_rejected=self.last_rejected,
            warnings=[text for text in self.remarks.values() if text],
            device=self.device,
        )

    async def run(self, streams: Streams, rig: Rig | None = None) -> None:
        """Feed the streams, or the rig that it is a unit of, until the source has no more."""
        connected = rig.feed(self.source) if rig else stay_connected(self.source)
        async with contextlib.aclosing(connected) as items:
            async for item in items:
                if not isinstance(item, Block):
                    self._note(item)
                try:
                    await streams.take(item, self.source)
                except LimitError as error:
                    self._note(Rejected(f"as {error}"))
        self.state = "finished"

    def _note(self, item: Item) -> None:
        match item:
            case Connected() if self.state != "connected":
                _log.info("Connected to %s", self.url)
                self.state, self.error = "connected", None
                self.remarks.pop("error", None)
                self.connections += 1
                self.tried.set()
            case Fault(text):
                if text != self.error:
                    _log.warning("%s: %s", self.url, text)
                self.state, self.error = "retrying", text
                self.tried.set()
            case Details(facts):
                self.device |= facts
            case Remark(None, topic, text):
                if text and text != self.remarks.get(topic) and self._may_log(topic):
                    _log.warning("%s: %s", self.url, text)
                self.remarks[topic] = text
            case Rejected(text, messages):
                self.rejected += messages
                self.last_rejection, self.last_rejected = text, time.time()
                if self._may_log("rejected"):
                    _log.warning("Rejected a message %s (the status counts any more)", text)

    def _may_log(self, topic: str) -> bool:
        """Keep what a sender can cause at will from filling the log."""
        if time.monotonic() - self._logged_s.get(topic, -math.inf) < _LOG_AGAIN_S:
            return False
        self._logged_s[topic] = time.monotonic()
        return True
