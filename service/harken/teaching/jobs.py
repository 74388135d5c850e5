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
from harken.storage.records import Record, Records
from harken.storage.shelf import Shelf
from harken_drivers import InputError
from harken_models import ModelError

_log = logging.getLogger(__name__)

_KEPT, _MOST_AT_ONCE = 200, 100
_STORE_EVERY_S = 0.5
_STALE_S = 30.0
_EXPECTED = (UsageError, InputError, ModelError, ServiceError, LimitError, NotFoundError)


class Job(Record):
    """Recording, training, or one and then the other."""

    state: Literal["recording", "waiting", "training", "done", "failed", "cancelled"]
    stage: str = Field(description="What is being done, or what came of it.")
    progress: float = Field(description="How much of the stage is done, from 0 to 1.")
    wearer: str | None
    model: str | None
    takes: list[str] = Field(description="Those that it has recorded.")
    error: str | None
    created: float = Field(description="Unix time.")
    updated: float

    @property
    def is_over(self) -> bool:
        """Whether nothing more will happen."""
        return self.state in ("done", "failed", "cancelled")


Report = Callable[..., None]
"""Changes some of a job's fields."""


class Jobs:
    """All the jobs. A cancellation is a record too, as another node may be running the job."""

    def __init__(self, shelf: Shelf) -> None:
        self.records = Records(shelf, "jobs", Job, most=10 * _KEPT)
        self.cancellations = Records(shelf, "cancellations", Record, most=10 * _KEPT)
        self.cancellations.listeners.append(self._follow_cancellation)
        self._running: dict[str, asyncio.Task[None]] = {}

    def find(self, wearer: str | None = None) -> list[Job]:
        """Return a wearer's jobs, or everyone's, oldest first."""
        found = (job for job in self.records if wearer in (None, job.wearer))
        return sorted(found, key=lambda job: job.created)

    async def start(self, work: Callable[[Report], Awaitable[str]], **fields: Any) -> Job:
        """Start work, which returns what came of it. It has begun by the time that this returns."""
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
        self._running[job.id] = asyncio.create_task(self._run(job.id, work))
        await asyncio.sleep(0)
        return self.records[job.id]

    async def outcome(self, job_id: str, patience_s: float) -> Job:
        """Return a job once it is over, or as it is after so long."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while not self.records[job_id].is_over or job_id in self._running:  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
        return self.records[job_id]

    async def cancel(self, job_id: str) -> Job:
        """End a job, unless it is over."""
        if not self.records[job_id].is_over:
            await self.cancellations.put(Record(id=job_id))
            await self.outcome(job_id, 5)
            await self.cancellations.delete(job_id)
        return self.records[job_id]

    async def fail_abandoned(self, stale_s: float = _STALE_S) -> None:
        """Mark the jobs that nobody has worked on for so long: their daemon was stopped."""
        for job in self.records:
            if not (job.is_over or job.id in self._running or time.time() - job.updated < stale_s):
                self._change(job.id, state="failed", error="the daemon stopped; its takes are kept")
                with contextlib.suppress(ServiceError):
                    await self.records.store(job.id)

    async def close(self) -> None:
        """Cancel the jobs that run here."""
        for task in (tasks := list(self._running.values())):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _follow_cancellation(self, job_id: str) -> None:
        if job_id in self._running and self.cancellations.get(job_id):
            self._running[job_id].cancel()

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
        await storing
        del self._running[job_id]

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
