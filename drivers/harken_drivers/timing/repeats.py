"""Knows a batch that is sent again, long after its samples have been let go."""

import hashlib
import math
from collections.abc import Collection
from dataclasses import dataclass, field

from harken_drivers.sensors import Readings
from harken_drivers.timing.order import MEMORY_S

_DIGEST_BYTES = 8
_MOST_OPENINGS = 8


@dataclass
class Repeats:
    """The digests of a stream's last `most` batches. It reads no clock, and can be saved.

    Attributes:
        openings: The digests of the batches that began a run of time.
        newest_s: The time at which the last batch ended.
        furthest_s: The latest time of any batch; one beyond it needs no search.
    """

    most: int = 2048
    digests: bytearray = field(default_factory=bytearray)
    openings: list[bytes] = field(default_factory=list)
    newest_s: float = -math.inf
    furthest_s: float = -math.inf

    def is_repeat(self, sensors: Collection[Readings], *, may_be_replay: bool) -> bool:
        """Whether a batch has come before; if not, note it.

        A recording that is played again is no retry. It shows by going back to its opening.
        """
        hasher, end_s = hashlib.blake2b(digest_size=_DIGEST_BYTES), -math.inf
        for times, values in sensors:
            hasher.update(times.tobytes())
            hasher.update(values.tobytes())
            end_s = max(end_s, times.item(-1))
        digest = hasher.digest()
        is_far = abs(end_s - self.newest_s) > MEMORY_S
        if is_far and may_be_replay and digest in self.openings:
            self.digests.clear()
        elif end_s <= self.furthest_s and digest in self.digests:
            return True
        elif is_far and not self._follows_on(sensors):
            self.openings = [*self.openings, digest][-_MOST_OPENINGS:]
        self._note(digest, end_s)
        return False

    def is_ahead(self, end_s: float) -> bool:
        """Whether a batch that ends at a time is a little beyond all others, and so is new."""
        return self.furthest_s < end_s <= self.newest_s + MEMORY_S

    def note_ahead(self, rows: Readings) -> None:
        """Note a batch that `is_ahead`."""
        both = rows.times.tobytes() + rows.values.tobytes()
        self._note(hashlib.blake2b(both, digest_size=_DIGEST_BYTES).digest(), rows.times.item(-1))

    def _note(self, digest: bytes, end_s: float) -> None:
        self.digests += digest
        del self.digests[: -self.most * _DIGEST_BYTES]
        self.newest_s, self.furthest_s = end_s, max(end_s, self.furthest_s)

    def _follows_on(self, sensors: Collection[Readings]) -> bool:
        return any(abs(times.item(0) - self.newest_s) <= MEMORY_S for times, _ in sensors)
