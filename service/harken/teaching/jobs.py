"""Jobs: work that takes a while, shows its progress and can be cancelled."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from typing import Any, Literal

from pydantic import Field

from harken.errors import LimitError, NotFoundError, ServiceError, UsageError
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import Erasures
from harken.storage.records import Record, Records
from harken.system.tasks import cancel_all, to_the_end, uninterrupted
from harken_drivers import InputError
from harken_models import ModelError
from harken_models.interface import Movement

_log = logging.getLogger(__name__)

_KEPT, _MOST_AT_ONCE = 200, 100
_STORE_EVERY_S = 0.5
_STALE_S = 30.0
_EXPECTED = (UsageError, InputError, ModelError, ServiceError, LimitError, NotFoundError)


class Job(Record):
    """Recording, training, or one and then the other."""

    state: Literal["recording", "waiting", "training", "done", "failed", "cancelled"] = Field(
        description="How far it has come. It ends as `done`, `failed` or `cancelled`."
    )
    stage: str = Field(description="What is being done, or what came of it.")
    progress: float = Field(description="How much of the stage is done, from 0 to 1.")
    wearer: str | None = Field(description="The wearer for whom it is done, if it is for one.")
    model: str | None = Field(description="The model that it is for; null until that is known.")
    label: str | None = Field(default=None, description="What it records, if that has one label.")
    kind: Movement | None = Field(default=None, description="The kind of that, if it was given.")
    takes: list[str] = Field(description="The ids of the takes that it has recorded.")
    takes_of_label: int | None = Field(
        default=None,
        description="Once it has recorded a take: how many of the wearer's takes of that label "
        "are in use for the model.",
    )
    error: str | None = Field(description="Why it failed; otherwise null.")
    created: float = Field(description="When it was started, in Unix time.")
    updated: float = Field(description="When it last changed, in Unix time.")

    @property
    def is_over(self) -> bool:
        """Whether nothing more will happen."""
        return self.state in ("done", "failed", "cancelled")


Report = Callable[..., None]
"""Changes some of a job's fields."""


class Jobs:
    """All the jobs. A cancellation is a record too, as another node may be running the job."""

    def __init__(self, blobs: BlobStore, erasures: Erasures) -> None:
        self._blobs, self._erasures = blobs, erasures
        self.records = Records(blobs, "jobs", Job, most=10 * _KEPT)
        self.cancellations = Records(blobs, "cancellations", Record, most=10 * _KEPT)
        self.cancellations.listeners.append(self._follow_cancellation)
        self._running: dict[str, asyncio.Task[None]] = {}
        self._starting = asyncio.Lock()

    def find(self, wearer: str | None = None) -> list[Job]:
        """Return a wearer's jobs, or everyone's, oldest first."""
        found = (job for job in self.records if wearer in (None, job.wearer))
        return sorted(found, key=lambda job: job.created)

    async def start(self, work: Callable[[Report], Awaitable[str]], **fields: Any) -> Job:
        """Start work, which returns what came of it. It has begun by the time that this returns."""
        with self._erasures.held_off(fields.get("wearer")):
            return await uninterrupted(self._start(work, fields))

    def runs_here(self, job_id: str) -> bool:
        """Whether this process is running a job."""
        return job_id in self._running

    async def outcome(self, job_id: str, patience_s: float) -> Job:
        """Return a job once it is over, or as it is after so long."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while self._is_unfinished(job_id):  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
        return self.records[job_id]

    async def cancel(self, job_id: str) -> Job:
        """End a job, unless it is over."""
        if not self.records[job_id].is_over:
            await self._cancel(job_id)
        return self.records[job_id]

    async def cancel_all_of(self, wearer: str) -> None:
        """End a wearer's jobs, and wait until none of them can store anything more."""
        until_s = time.monotonic() + _STALE_S + 10
        while unfinished := [job.id for job in self.find(wearer) if self._is_unfinished(job.id)]:
            if time.monotonic() > until_s:
                raise ServiceError("a job of that wearer does not end; see `harken status`")
            await asyncio.gather(*map(self._cancel, unfinished))

    async def erase(self, wearer: str) -> None:
        """Remove the records of a wearer's jobs, which must have ended."""
        for job in self.find(wearer):
            await self.records.delete(job.id)

    async def fail_abandoned(self, stale_s: float = _STALE_S) -> None:
        """Mark the jobs that nobody has worked on for so long: their daemon was stopped."""
        for job in self.records:
            if not (job.is_over or job.id in self._running or time.time() - job.updated < stale_s):
                self._change(job.id, state="failed", error="the daemon stopped; its takes are kept")
                with contextlib.suppress(ServiceError):
                    await self.records.store(job.id)

    async def close(self) -> None:
        """Cancel the jobs that run here."""
        await cancel_all(list(self._running.values()))

    async def _start(self, work: Callable[[Report], Awaitable[str]], fields: dict[str, Any]) -> Job:
        async with self._starting:
            if len(self._running) >= _MOST_AT_ONCE:
                raise LimitError(f"{_MOST_AT_ONCE} jobs are under way, which is the most")
            for old in [job for job in self.find() if job.is_over][:-_KEPT]:
                await self.records.delete(old.id)
            now_s = round(time.time(), 3)
            blank: dict[str, Any] = {
                "state": "waiting",
                "stage": "",
                "progress": 0,
                "takes": [],
                "error": None,
            }
            job = Job(id=secrets.token_hex(6), created=now_s, updated=now_s, **blank | fields)
            await self.records.put(job)
            # An erasure on another node has either seen this job, or is seen here.
            try:
                await self._blobs.settled()
                self._erasures.require_none(job.wearer)
            except (UsageError, ServiceError):
                await self.records.delete(job.id)
                raise
            task = self._running[job.id] = asyncio.create_task(self._run(job.id, work))
            task.add_done_callback(lambda _: self._running.pop(job.id))
            self._follow_cancellation(job.id)
        await asyncio.sleep(0)
        return self.records[job.id]

    async def _cancel(self, job_id: str) -> None:
        try:
            self.cancellations.show(Record(id=job_id))
            if not self.runs_here(job_id):  # so that a full disk cannot keep a job running
                await self.cancellations.store(job_id)
            with contextlib.suppress(NotFoundError):
                await self.outcome(job_id, 5)
        finally:
            await self.cancellations.delete(job_id)

    def _is_unfinished(self, job_id: str) -> bool:
        return not self.records[job_id].is_over or job_id in self._running

    def _follow_cancellation(self, job_id: str) -> None:
        if job_id in self._running and self.cancellations.get(job_id):
            # Not at once: a task that is cancelled before its first step cannot note that.
            asyncio.get_running_loop().call_soon(self._running[job_id].cancel)

    def _change(self, job_id: str, **changes: Any) -> None:
        if (job := self.records.get(job_id)) and not job.is_over:
            self.records.show(job.model_copy(update=changes | {"updated": round(time.time(), 3)}))

    async def _run(self, job_id: str, work: Callable[[Report], Awaitable[str]]) -> None:
        storing = asyncio.create_task(self._keep_storing(job_id))
        try:
            stage = await work(lambda **changes: self._change(job_id, **changes))
            self._change(job_id, state="done", stage=stage, progress=1)
        except asyncio.CancelledError:
            self._change(job_id, state="cancelled")
        except _EXPECTED as error:
            self._change(job_id, state="failed", error=str(error))
        except Exception as error:  # noqa: BLE001 - a job must not take the daemon down
            _log.exception("A job failed")
            self._change(job_id, state="failed", error=f"failed unexpectedly with {error!r}")
        await to_the_end(asyncio.wait([storing]))  # a cancellation now comes too late

    async def _keep_storing(self, job_id: str) -> None:
        """Store the job as it goes, which also shows that it is alive, and once more at its end."""
        stored_s, is_over = time.monotonic(), False
        while not is_over:
            await asyncio.sleep(0.05)
            job = self.records.get(job_id)
            is_over = job is None or job.is_over
            if is_over or time.monotonic() - stored_s > _STORE_EVERY_S:
                self._change(job_id)
                with contextlib.suppress(ServiceError):
                    await self.records.store(job_id)
                stored_s = time.monotonic()
