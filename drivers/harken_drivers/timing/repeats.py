"""Lets each batch through once, however late it is sent again, but a replay through again.

A retry and the start of a replay are the same bytes. What tells them apart is the next batch: a
replay goes on from where it began, and a sender that has retried goes on from where it was. So a
batch that once began a run of time is held when it comes again, until that is known.
"""

import hashlib
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from harken_drivers.block import LONGEST_BATCH_S
from harken_drivers.sensors import Readings
from harken_drivers.timing.order import MEMORY_S

_DIGEST_BYTES = 8
_MOST_OPENINGS = 8
_APART_S = 2 * LONGEST_BATCH_S
"""Batches that are further apart are of two recordings, and not merely out of order."""
_T = TypeVar("_T")


class Stamp(NamedTuple):
    """What a batch is known by."""

    digest: bytes
    start_s: float
    end_s: float

    @classmethod
    def of(cls, sensors: Collection[Readings]) -> "Stamp":
        """Return the stamp of a batch."""
        hasher = hashlib.blake2b(digest_size=_DIGEST_BYTES)
        for times, values in sensors:
            hasher.update(times.tobytes())
            hasher.update(values.tobytes())
        start_s = min(times.item(0) for times, _ in sensors)
        return cls(hasher.digest(), start_s, max(times.item(-1) for times, _ in sensors))

    def follows(self, end_s: float) -> bool:
        """Whether it begins about where another ended."""
        return abs(self.start_s - end_s) <= MEMORY_S


@dataclass(slots=True)
class Repeats:
    """The digests of a stream's last `most` batches. It is saved under these names.

    Attributes:
        openings: The digests of the batches that began a run of time.
        starts_s: The times at which those began.
        whole: Those of them that were a whole recording each.
        newest_s: The time at which the last batch ended.
        furthest_s: The latest time of any batch; one beyond it needs no search.
    """

    most: int = 2048
    digests: bytearray = field(default_factory=bytearray)
    openings: list[bytes] = field(default_factory=list)
    newest_s: float = -math.inf
    furthest_s: float = -math.inf
    starts_s: list[float] = field(default_factory=list)
    whole: list[bytes] = field(default_factory=list)

    def has(self, stamp: Stamp) -> bool:
        """Whether a batch has come before."""
        return stamp.end_s <= self.furthest_s and stamp.digest in self.digests

    def is_far(self, stamp: Stamp) -> bool:
        """Whether a batch is too far from the last to be merely early or late."""
        return abs(stamp.end_s - self.newest_s) > MEMORY_S

    def note(self, stamp: Stamp) -> None:
        """Note a batch that goes on."""
        is_opening = self.is_far(stamp) and not stamp.follows(self.newest_s)
        last = bytes(self.digests[-_DIGEST_BYTES:])
        is_apart = abs(stamp.start_s - self.newest_s) > _APART_S
        if is_opening and is_apart and last in self.openings and last not in self.whole:
            self.whole = [*self.whole, last][-_MOST_OPENINGS:]
        if is_opening and stamp.digest not in self.openings:
            self.openings = [*self.openings, stamp.digest][-_MOST_OPENINGS:]
            self.starts_s = [*self.starts_s, stamp.start_s][-_MOST_OPENINGS:]
        self._note(stamp.digest, stamp.end_s)

    def is_ahead(self, end_s: float) -> bool:
        """Whether a batch that ends at a time is a little beyond all others, and so is new."""
        return self.furthest_s < end_s <= self.newest_s + MEMORY_S

    def note_ahead(self, rows: Readings, end_s: float) -> None:
        """Note a batch that `is_ahead`."""
        both = rows.times.tobytes() + rows.values.tobytes()
        self._note(hashlib.blake2b(both, digest_size=_DIGEST_BYTES).digest(), end_s)

    def _note(self, digest: bytes, end_s: float) -> None:
        self.digests += digest
        del self.digests[: -self.most * _DIGEST_BYTES]
        self.newest_s, self.furthest_s = end_s, max(end_s, self.furthest_s)


@dataclass(slots=True)
class Once(Generic[_T]):
    """The one rule for a stream's batches, whatever carried them. It reads no clock."""

    repeats: Repeats = field(default_factory=Repeats)
    held: list[tuple[Stamp, _T]] = field(default_factory=list)
    """An opening that has come again, and the batches that have since gone on from it."""

    @property
    def seems_a_replay(self) -> bool:
        """Whether the batches that are held should be let through, unless a new one comes soon."""
        return len(self.held) > 1

    def take(self, stamp: Stamp, batch: _T, *, may_be_replay: bool) -> list[_T]:
        """Take a batch, and return those that go on now."""
        repeats = self.repeats
        if may_be_replay and stamp.digest in repeats.openings and self._ends_a_replay(stamp):
            return self.release() + self.take(stamp, batch, may_be_replay=True)
        if may_be_replay and stamp.digest in repeats.openings and repeats.is_far(stamp):
            if all(stamp != other for other, _ in self.held):
                self.held = [(stamp, batch)]
            return self.release() if stamp.digest in repeats.whole else []
        if self.held and self._goes_on_from_held(stamp):
            self.held.append((stamp, batch))
            # A retry cannot bring what is new, as a board does that has started again.
            return [] if repeats.has(stamp) else self.release()
        if repeats.has(stamp):
            return []
        is_next = stamp.follows(repeats.newest_s)
        earlier, self.held = self.release() if self.seems_a_replay and not is_next else [], []
        if may_be_replay and stamp.start_s in repeats.starts_s and not is_next:
            repeats.digests.clear()  # it is played again, but cut into other batches
        repeats.note(stamp)
        return [*earlier, batch]

    def release(self) -> list[_T]:
        """Take the batches that are held for a replay, and return them."""
        held, self.held = self.held, []
        self.repeats.note(held[0][0])
        del self.repeats.digests[:-_DIGEST_BYTES]
        for stamp, _ in held[1:]:
            self.repeats.note(stamp)
        return [batch for _, batch in held]

    def _ends_a_replay(self, opening: Stamp) -> bool:
        """Whether an opening comes after one: its own, played over and over, or another's."""
        if not self.seems_a_replay:
            return False
        first, last = self.held[0][0], self.held[-1][0]
        if opening == first:
            return last.end_s == self.repeats.newest_s
        return not (first.start_s - _APART_S <= opening.start_s <= last.end_s + _APART_S)

    def _goes_on_from_held(self, stamp: Stamp) -> bool:
        last = self.held[-1][0]
        is_next = last.end_s < stamp.end_s and stamp.follows(last.end_s)
        is_of_the_past = self.repeats.has(stamp) or not stamp.follows(self.repeats.newest_s)
        return is_next and is_of_the_past
