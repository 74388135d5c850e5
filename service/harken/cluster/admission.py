"""The limit on streams, as an ingest node keeps it."""

import time
from collections import OrderedDict

from harken.errors import LimitError
from harken.streams import stream as streams
from harken_drivers.block import MOST_STREAMS


class Admission:
    """Each node takes as many streams as a single daemon does, so more nodes take more."""

    def __init__(self) -> None:
        self._heard_s = OrderedDict[str, float]()

    def admit(self, stream: str) -> None:
        """Note that a stream is heard, or refuse it if it is one too many."""
        now_s = time.monotonic()
        if stream not in self._heard_s and len(self._heard_s) >= MOST_STREAMS:
            if now_s - next(iter(self._heard_s.values())) <= streams.GONE_S:
                raise LimitError(f"there are {MOST_STREAMS} streams, which is the most for a node")
            self._heard_s.popitem(last=False)
        self._heard_s[stream] = now_s
        self._heard_s.move_to_end(stream)
