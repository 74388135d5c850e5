"""Erases a wearer: shuts the ways to their data, and has each store delete its share.

The work is done in passes. A pass tries every step, whichever others fail, and each step can be run
again. The erasure ends with the first pass in which none fails.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field

from pydantic import BaseModel, Field

from harken.access.pairings import Pairings
from harken.backend import History, Streams
from harken.errors import HarkenError, ServiceError
from harken.labelling.store import Labellings
from harken.recordings.spans import KeptSamples
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import Erasure, Erasures
from harken.streams.store import StreamStore
from harken.teaching.discoveries import Discoveries
from harken.teaching.jobs import Jobs
from harken.teaching.takes import Takes
from harken.teaching.unteaching import Unteaching
from harken.wearers.corrections import Corrections
from harken.wearers.sensors import Sensors

_log = logging.getLogger(__name__)

ABANDONED_S = 60.0
"""In a cluster, an erasure that nobody has worked on for so long is taken up by any node."""
_RESUME_EVERY_S = 1.0


class Erased(BaseModel):
    """How much of each kind is gone, and what is not."""

    events: int = Field(description="How many events were erased.")
    takes: int = Field(description="How many takes were erased.")
    discoveries: int = Field(description="How many discoveries were erased.")
    retrained: list[str] = Field(description="Models that are taught again without them.")
    revoked: list[str] = Field(default=[], description="The tokens that `revoke` has revoked.")
    can_still_send: list[str] = Field(
        default=[], description="The tokens, tied to their streams, that still let samples in."
    )
    came_back_as: list[str] = Field(
        default=[],
        description="The ids under which their streams had sent on since an earlier erasure. "
        "That is erased too.",
    )
    unreached: list[str] = Field(
        default=[], description="What may be left of them, and what to do, in words for a person."
    )


@dataclass
class _Progress:
    """How far this process has come with one erasure."""

    erased: Erased
    left: dict[str, str] = field(default_factory=dict)
    """What the last pass could not erase, and why."""
    faults: dict[str, str] = field(default_factory=dict)
    """The same for the pass under way."""
    uncleared: list[str] = field(default_factory=list)
    are_streams_gone: bool = False
    is_announced: bool = False

    @contextlib.contextmanager
    def step(self, what: str) -> Iterator[None]:
        """Note what ends a `with` block early, and go on."""
        try:
            yield
        except HarkenError as error:
            self.faults[what] = str(error)
        except Exception as error:  # noqa: BLE001 - one store's bug must not shield the others
            self.faults[what] = f"failed unexpectedly with {error!r}"
            if what not in self.left:
                _log.exception("Erasing %s failed", what)


@dataclass
class Eraser:
    """`announce` has copies in memory and on brokers dropped, and says which it cannot reach."""

    blobs: BlobStore
    erasures: Erasures
    history: History
    streams: Streams
    stream_store: StreamStore
    kept_samples: KeptSamples
    pairings: Pairings
    sensors: Sensors
    jobs: Jobs
    takes: Takes
    labellings: Labellings
    discoveries: Discoveries
    unteaching: Unteaching
    corrections: Corrections
    announce: Callable[[Erasure], Awaitable[list[str]]]
    _turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    _progress: dict[str, _Progress] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        """What is left of the erasures that are held up. No wearer is named."""
        reports = (self._report(w, each) for w, each in self._progress.items() if each.left)
        return list(dict.fromkeys(reports))

    async def erase(self, wearer: str, *, revoke: bool = False) -> Erased:
        """Erase a wearer, or raise what is left, which `keep_resuming` then sees to."""
        self.erasures.require_room(wearer)
        _, progress = self._begin(Erasure.of(wearer), _nothing())
        erased = progress.erased
        own_ids: dict[str, bool] = {}
        with contextlib.suppress(ServiceError):  # the pass meets the same fault, and reports it
            await self.blobs.settled()
            own_ids = await self.sensors.own_ids(wearer)
        revoking = self.sensors.revocable(wearer) if revoke else {}
        erasure = Erasure.of(wearer, self.sensors.streams_of(wearer), revoking)
        came_back_as = [name for name, is_theirs in own_ids.items() if is_theirs]
        begun = [self._begin(each, erased) for each in (erasure, *map(Erasure.of, came_back_as))]
        for each, _ in begun:
            with contextlib.suppress(ServiceError):
                await self.erasures.record(each)  # now, since its turn may be long in coming
        async with self._turn:
            for each, progress in begun:
                await self._pass(each, progress)
        await self._retrain()

        erasure, progress = begun[0]
        senders = self.sensors.senders(erasure)
        if held_up := [self._report(each.wearer, its) for each, its in begun if its.left]:
            sending = f". Their sensors can still send with the tokens {', '.join(senders)}"
            raise ServiceError(held_up[0] + (sending if senders else ""))
        doubts = [
            f"what is stored under {name}, the id of their stream, may be someone else's; "
            f"if it is theirs, erase {name} too"
            for name in own_ids
            if name not in came_back_as
        ]
        outcome = {
            "revoked": sorted(erasure.revoking),
            "can_still_send": senders,
            "came_back_as": came_back_as,
            "unreached": progress.uncleared + doubts,
        }
        return erased.model_copy(update=outcome)

    async def keep_resuming(self, *, is_alone: bool) -> None:
        """End the erasures and the retraining that a crash or a fault has left, for ever."""
        while True:
            for erasure in self.erasures:
                is_abandoned = time.time() - erasure.begun > ABANDONED_S
                is_ours = is_alone or is_abandoned or erasure.wearer in self._progress
                async with self._turn:
                    if is_ours and self.erasures.is_under_way(erasure.wearer):
                        await self._pass(*self._begin(erasure, _nothing()))
            # Another node may have ended one.
            self._progress = {
                w: each for w, each in self._progress.items() if self.erasures.is_under_way(w)
            }
            await self._retrain()
            await asyncio.sleep(_RESUME_EVERY_S)

    def _begin(self, erasure: Erasure, erased: Erased) -> tuple[Erasure, _Progress]:
        erasure = self.erasures.begin(erasure)
        return erasure, self._progress.setdefault(erasure.wearer, _Progress(erased))

    async def _pass(self, erasure: Erasure, progress: _Progress) -> None:
        wearer, progress.faults = erasure.wearer, {}
        self.erasures.begin(erasure)  # again, if a pass that came first has ended it
        self._progress[wearer] = progress
        with progress.step("everything"):  # a node that is cut off from its cluster can do nothing
            await self.blobs.settled()
            erasure = self.erasures.begin(Erasure.of(wearer, self.stream_store.streams_of(wearer)))
            await self._record(erasure, progress)
            await self.erasures.writers_gone(wearer)
            await self.blobs.settled()  # for what other nodes stored before they could know of it
            await self._stop_writers(erasure, progress)
            await self.blobs.settled()
            await self._delete(wearer, progress)
            # Once as early as can be, and once when nothing is left to make new copies from.
            if not (progress.is_announced and progress.faults):
                with progress.step("the copies in memory and on brokers"):
                    progress.uncleared = await self.announce(erasure)
                    progress.is_announced = True
        if not progress.faults:
            with progress.step("the record of the erasure"):
                await self.erasures.end(erasure)
        is_news, progress.left = progress.faults != progress.left, progress.faults
        if not progress.left:
            self._progress.pop(wearer, None)
        elif is_news:
            _log.warning("%s", self._report(wearer, progress))

    async def _record(self, erasure: Erasure, progress: _Progress) -> None:
        """Record it if that can be done, if need be in the room that their samples leave."""
        try:
            await self.erasures.record(erasure)
        except ServiceError:
            await self._delete_samples(erasure.wearer, progress)
            with contextlib.suppress(ServiceError):
                await self.erasures.record(erasure)

    async def _stop_writers(self, erasure: Erasure, progress: _Progress) -> None:
        wearer, step = erasure.wearer, progress.step
        with step("the streams' tokens"):
            await self.sensors.revoke(erasure)
        with step("their own tokens and paired phones"):
            await self.pairings.erase(wearer)
        with step("the jobs"):
            await self.jobs.cancel_all_of(wearer)
        with step("the takes"):
            await self.takes.disable_all_of(wearer)
        with step("the streams' settings"):
            await self.streams.forget(self.stream_store.streams_of(wearer))
            # Only the settings say which streams are theirs, until both of these are stored.
            if not self.erasures.is_recorded(wearer):
                await self.erasures.record(erasure)
            await self.sensors.remember(wearer)
            if await self.stream_store.erase(wearer) or not progress.are_streams_gone:
                # A sensor that goes on sending had begun again as theirs.
                progress.are_streams_gone = False
                await self.streams.forget(self.sensors.unclaimed(wearer, erasure.streams))
                progress.are_streams_gone = True

    async def _delete(self, wearer: str, progress: _Progress) -> None:
        erased, step = progress.erased, progress.step
        await self._delete_samples(wearer, progress)
        # A model may know them by their takes and jobs alone, so those go after the models.
        with step("the models, with the lists of takes and jobs"):
            erased.retrained = sorted({*erased.retrained, *await self.unteaching.erase(wearer)})
            erased.takes += await self.takes.erase(wearer)
            if "the jobs" not in progress.faults:
                await self.jobs.erase(wearer)
        with step("the events"):
            erased.events += await self.history.erase(wearer)
        with step("the corrections"):
            await self.corrections.erase(wearer)
        with step("the enrolment"):
            await self.stream_store.enrolments.erase(wearer)

    async def _delete_samples(self, wearer: str, progress: _Progress) -> None:
        with progress.step("the kept samples"):
            await self.kept_samples.erase(wearer)
        with progress.step("the takes' samples"):
            await self.takes.erase_samples(wearer)
        with progress.step("the labellings"):
            await self.labellings.erase(wearer)
        with progress.step("the discoveries"):
            progress.erased.discoveries += await self.discoveries.erase(wearer)

    async def _retrain(self) -> None:
        if not self._turn.locked():
            with contextlib.suppress(ServiceError):
                await self.unteaching.start_jobs()

    def _report(self, wearer: str, progress: _Progress) -> str:
        left = "; ".join(f"{what} ({why})" for what, why in progress.left.items())
        report = f"an erasure has not ended, and goes on by itself. Still to erase: {left}"
        if self.erasures.is_recorded(wearer):
            return report
        return f"{report}. It could not be recorded yet, so a restart now would forget it"


def _nothing() -> Erased:
    return Erased(events=0, takes=0, discoveries=0, retrained=[])
