"""The routes that start training, and follow and cancel jobs."""

from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import TheSight, TokenSight
from harken.teaching.jobs import Job
from harken.teaching.orders import TrainingOrder

router = api_router("teaching", prefix="/jobs")


class JobList(BaseModel):
    """The latest jobs, oldest first."""

    jobs: list[Job] = Field(description="The jobs, oldest first.")


@router.get("")
@allow("read", by_wearer=True)
async def list_jobs(daemon: TheDaemon, sight: TheSight) -> JobList:
    """List the jobs."""
    return JobList(jobs=sight.among(daemon.jobs.find()))


@router.post("", status_code=202)
@allow("manage", by_wearer=True)
async def start_training(order: TrainingOrder, daemon: TheDaemon, sight: TokenSight) -> Job:
    """Start the job that adds takes to a model, or makes a new one of them."""
    if sight.own:
        sight.require_unshared(everyone=order.everyone)
        order = order.model_copy(update={"wearer": order.wearer or sight.own})
        sight.require(order.wearer)
        for take in order.takes or ():
            sight.require(daemon.takes.records[take].wearer)
    return await daemon.teacher.train(order)


@router.get("/{job}")
@allow("read", by_wearer=True, by_phone=True)
async def get_job(
    job: str,
    daemon: TheDaemon,
    wait_s: Annotated[float, Query(ge=0, le=60, description="Wait so long for its end.")] = 0,
) -> Job:
    """Describe a job."""
    return await daemon.jobs.outcome(job, wait_s)


@router.post("/{job}/cancel")
@allow("manage", by_wearer=True, by_phone=True)
async def cancel_job(job: str, daemon: TheDaemon) -> Job:
    """End a job. The model stays as it was."""
    return await daemon.jobs.cancel(job)
