"""The routes that record, upload, show and remove takes."""

import asyncio
import io
from typing import Annotated

from fastapi import HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from harken.api import uploads
from harken.api.access import allow
from harken.api.common import CSV_ANSWER, FILE_BODY, TheDaemon, api_router, download
from harken.api.jobs import JobList
from harken.api.sight import Sight, TheSight, TokenSight
from harken.api.signal import Signal
from harken.errors import NotFoundError, UsageError
from harken.streams.settings import Name
from harken.teaching.jobs import Job
from harken.teaching.orders import CounterExampleOrder, Label, ModelName, PosesOrder, TakeOrder
from harken.teaching.takes import Intent, Take, labelled
from harken_drivers import Recording
from harken_drivers.recordings import harken_csv
from harken_models.interface import Movement

router = api_router("teaching", prefix="/takes")

_Train = Annotated[bool, Query(description="Train its models again, even after a restart.")]


class TakeList(BaseModel):
    """Takes, oldest first."""

    takes: list[Take] = Field(description="The takes, oldest first.")


class TakeChange(BaseModel):
    """What can be changed of a take. It counts from the next training."""

    model_config = ConfigDict(extra="forbid")

    enabled: bool = Field(description="Whether the next training is to use it.")


class Upload(BaseModel):
    """What a file cannot say for itself."""

    name: Name = Field(description="The file's name, whose ending tells its format.")
    wearer: Name = Field(description="The person whose movement it is.")
    label: Label | None = Field(
        default=None, description="The label for recordings that have none of their own."
    )
    routine: Label | None = None
    model: ModelName | None = Field(
        default=None,
        description="The model that the takes are for; by default, one that suits them.",
    )
    kind: Movement | None = Field(
        default=None, description="The kind of movement; by default, guessed from the samples."
    )
    timezone: str | None = Field(default=None, description="As the flag `--timezone`.")


@router.get("")
@allow("read", by_wearer=True)
async def list_takes(daemon: TheDaemon, sight: TheSight, model: str | None = None) -> TakeList:
    """List the takes."""
    return TakeList(takes=sight.among(daemon.takes.find(model=model)))


@router.post("", status_code=202)
@allow("manage", by_wearer=True, by_phone=True)
async def record_take(order: TakeOrder, sight: TokenSight, daemon: TheDaemon) -> Job:
    """Start the job that records a take, or labels samples that a stream has sent."""
    _keep_to_its_own(sight, order)
    if sight.is_phone and order.kind == "pose":  # that would read another stream
        raise HTTPException(403, "this token may teach only from its own stream")
    return await daemon.teacher.record(order, sight.own)


@router.delete("", status_code=202)
@allow("manage", by_wearer=True)
async def delete_label(
    wearer: Annotated[Name, Query(description="Whose takes.")],
    label: Annotated[Label, Query(description="The gesture, or other movement, to delete.")],
    daemon: TheDaemon,
    sight: TokenSight,
) -> JobList:
    """Delete a taught movement: its takes go, and jobs have every model forget it.

    A job that is cancelled or cut short starts again. Restoring a version undoes the deletion.
    """
    takes = [take for take in daemon.takes.find(wearer) if label in take.labels]
    sight.require_unshared(everyone=any(take.everyone for take in takes))
    jobs = await daemon.unteaching.delete_label(wearer, label)
    if not (takes or jobs):
        raise NotFoundError(f"{wearer} has not taught {label}")
    return JobList(jobs=sight.among(jobs))


@router.post("/poses", status_code=202)
@allow("manage", by_wearer=True)
async def record_poses(order: PosesOrder, sight: TokenSight, daemon: TheDaemon) -> Job:
    """Start the job that records a hold of each pose. While it records, its `stage` is the cue."""
    sight.require_unshared(everyone=order.everyone)
    return await daemon.rounds.record(order, sight.own)


@router.post("/counter-example", status_code=202)
@allow("manage", by_wearer=True, by_phone=True)
async def refuse_gesture(order: CounterExampleOrder, sight: TokenSight, daemon: TheDaemon) -> Job:
    """Start the job that turns a false gesture into a counter-example, and trains."""
    _keep_to_its_own(sight, order)
    return await daemon.teacher.refuse(order, sight.own)


@router.post("/upload", status_code=201, openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True, largest_bytes=uploads.LARGEST_BYTES)
async def upload_takes(
    upload: Annotated[Upload, Query()], request: Request, daemon: TheDaemon
) -> TakeList:
    """Make takes of the recordings in a file, of any format that `harken train` reads."""
    file = await request.body()
    recordings = await asyncio.to_thread(_recordings_in, file, upload)
    intent = Intent(upload.wearer, "upload", upload.model, kind=upload.kind)
    running = daemon.models.loaded(upload.wearer)
    takes = [await daemon.takes.add(each, intent, running.values()) for each in recordings]
    return TakeList(takes=takes)


@router.get("/{take}")
@allow("read", by_wearer=True)
async def get_take(take: str, daemon: TheDaemon) -> Take:
    """Describe a take."""
    return daemon.takes.records[take]


@router.get("/{take}/signal")
@allow("read", by_wearer=True)
async def get_take_signal(take: str, daemon: TheDaemon) -> Signal:
    """Give enough of a take's samples for a small plot."""
    return Signal.of(await daemon.takes.samples(take))


@router.get("/{take}/file", response_class=Response, responses=CSV_ANSWER)
@allow("read", by_wearer=True)
async def export_take(take: str, daemon: TheDaemon) -> Response:
    """Give a take as a recording in harken's CSV."""
    text = io.StringIO()
    await asyncio.to_thread(harken_csv.write, await daemon.takes.samples(take), text)
    return download(text.getvalue().encode(), f"{take}.csv", "text/csv")


@router.patch("/{take}")
@allow("manage", by_wearer=True)
async def change_take(
    take: str, change: TakeChange, daemon: TheDaemon, sight: TokenSight, train: _Train = False
) -> Take:
    """Enable or disable a take."""
    sight.require_unshared(everyone=daemon.takes.records[take].everyone)
    if train:
        await daemon.unteaching.use(daemon.takes.records[take], enabled=change.enabled)
        return daemon.takes.records[take]
    return await daemon.takes.change(take, enabled=change.enabled)


@router.delete("/{take}", status_code=204)
@allow("manage", by_wearer=True)
async def delete_take(
    take: str, daemon: TheDaemon, sight: TokenSight, train: _Train = False
) -> None:
    """Remove a take. A model keeps what it learnt from it until it is trained again."""
    sight.require_unshared(everyone=daemon.takes.records[take].everyone)
    if train:
        await daemon.unteaching.delete_take(daemon.takes.records[take])
    else:
        await daemon.takes.delete(take)


def _keep_to_its_own(sight: Sight, order: TakeOrder | CounterExampleOrder) -> None:
    sight.require_unshared(everyone=order.everyone)
    if not (isinstance(order, TakeOrder) and order.since is not None):
        sight.require_worn(order.stream)
    elif sight.is_phone:  # they may be from before its pairing
        raise HTTPException(403, "this token may teach only from live samples")


def _recordings_in(file: bytes, upload: Upload) -> list[Recording]:
    name = uploads.safe_name(upload.name)
    found = uploads.recordings_in(
        file, name, uploads.in_zone(upload.timezone), by_folder=not upload.label
    )
    if upload.label:
        return [r if r.labels else labelled(r, upload.label, upload.routine) for r in found]
    if not all(recording.labels for recording in found):
        raise UsageError(f"{name} has no labels; say which movement it shows")
    return found
