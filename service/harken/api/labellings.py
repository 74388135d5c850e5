"""The routes that hold the work of the Label view: recordings, with their spans so far."""

import asyncio
import itertools
from typing import Annotated, Self

from fastapi import Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, model_validator

from harken.api import uploads
from harken.api.access import allow
from harken.api.common import FILE_BODY, TheDaemon, api_router
from harken.api.erasure import require_still_kept
from harken.api.labelling import BINARY, PACKED, KeptRecording, Reading
from harken.api.sight import Sight, TheSight, TokenSight
from harken.daemon import Daemon
from harken.labelling import packed
from harken.labelling.store import Labelling, Span, spans_of
from harken.streams.settings import Name
from harken.teaching.jobs import Job
from harken.teaching.orders import ModelName, TrainingOrder
from harken.teaching.takes import Intent, Take
from harken_models.interface import Movement

router = api_router("labelling")


class LabellingView(Labelling):
    """A recording that is being labelled, and what has been taught from it."""

    takes: list[Take] = Field(description="Those that training again would replace, oldest first.")


class ListedLabelling(BaseModel):
    """A labelling, in brief."""

    id: str
    wearer: str
    name: str = Field(description="That of its file, its stream or its take's labels.")
    stream: str | None = Field(description="The stream whose kept samples it holds, if any.")
    start: float = Field(description="The time of its first sample.")
    seconds: float = Field(description="How long its recording is.")
    spans: int = Field(description="How many spans it has.")
    changed: float = Field(description="When it was last changed, in Unix time.")


class LabellingList(BaseModel):
    """Labellings."""

    labellings: list[ListedLabelling] = Field(description="The latest changed first.")


class WearersReading(Reading):
    """What a file cannot say for itself."""

    wearer: Name = Field(description="The person whose movement it is.")


class SpansChange(BaseModel):
    """All the spans of a labelling, as they are to be."""

    model_config = ConfigDict(extra="forbid")

    revision: int = Field(description="The one that was changed. Any but the latest gets a 409.")
    spans: list[Span] = Field(description="In order, and with no two overlapping.")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if any(span.start >= span.end for span in self.spans):
            raise ValueError("a span must end after it starts")
        if any(first.end > second.start for first, second in itertools.pairwise(self.spans)):
            raise ValueError("the spans must be in order, and must not overlap")
        return self


class SpansRead(BaseModel):
    """What a file of spans holds."""

    spans: list[Span] = Field(description="On the recording's clock.")
    notes: list[str] = Field(description="What was assumed or left out in reading it.")


class LabellingOrder(BaseModel):
    """Train a model from the spans that are named and accepted."""

    model_config = ConfigDict(extra="forbid")

    model: ModelName = Field(description="A loaded or a ready model, or a new name.")
    wearer: Name | None = Field(default=None, description="Whose model; by default its wearer's.")
    kind: Movement | None = Field(default=None, description="By default, guessed.")


@router.get("/labellings")
@allow("read", by_wearer=True)
async def list_labellings(daemon: TheDaemon, sight: TheSight) -> LabellingList:
    """List the recordings that are being labelled."""
    listed = [
        ListedLabelling(
            **each.model_dump(include={"id", "wearer", "name", "stream", "start", "changed"}),
            seconds=round(each.end - each.start, 2),
            spans=len(each.spans),
        )
        for each in sight.among(daemon.labellings.find())
    ]
    return LabellingList(labellings=listed)


@router.post("/labellings/file", openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True, largest_bytes=uploads.LARGEST_BYTES)
async def label_file(
    reading: Annotated[WearersReading, Query()], request: Request, daemon: TheDaemon
) -> Labelling:
    """Begin to label a file's recording, or give the labelling that it already has."""
    with daemon.erasures.held_off(reading.wearer):
        recording = await asyncio.to_thread(reading.recording_in, await request.body())
        return await daemon.labellings.open(recording, reading.wearer)


@router.post("/labellings/session")
@allow("manage", by_wearer=True)
async def label_session(kept: KeptRecording, daemon: TheDaemon) -> Labelling:
    """Begin to label kept samples, or give their labelling, which grows to hold them all."""
    recording, wearer = kept
    with daemon.erasures.held_off(wearer):
        await require_still_kept(daemon, recording, recording.name, wearer)
        return await daemon.labellings.open(recording, wearer, stream=recording.name)


@router.post("/takes/{take}/labelling")
@allow("manage", by_wearer=True)
async def label_take(take: str, daemon: TheDaemon, sight: TokenSight) -> Labelling:
    """Begin to label a take again, or give the labelling that it was made of."""
    found = daemon.takes.records[take]
    sight.require(found.samples_of or found.wearer)
    return await daemon.labellings.open_take(found)


@router.get("/labellings/{labelling}")
@allow("read", by_wearer=True)
async def get_labelling(labelling: str, daemon: TheDaemon, sight: TokenSight) -> LabellingView:
    """Give a labelling's spans, and the takes that were made of it."""
    return _view(daemon.labellings.records[labelling], daemon, sight)


@router.get("/labellings/{labelling}/samples", response_class=Response, responses=PACKED)
@allow("read", by_wearer=True)
async def get_labelling_samples(labelling: str, daemon: TheDaemon) -> Response:
    """Give a labelling's recording packed."""
    recording = await daemon.labellings.samples(labelling)
    body = await asyncio.to_thread(packed.pack, recording, recording.subject)
    return Response(body, media_type=BINARY)


@router.patch("/labellings/{labelling}")
@allow("manage", by_wearer=True)
async def save_spans(
    labelling: str, change: SpansChange, daemon: TheDaemon, sight: TokenSight
) -> LabellingView:
    """Replace a labelling's spans, unless someone else has changed them meanwhile."""
    saved = await daemon.labellings.save(labelling, change.spans, change.revision)
    return _view(saved, daemon, sight)


@router.post("/labellings/{labelling}/spans", openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True)
async def read_spans(
    labelling: str,
    request: Request,
    daemon: TheDaemon,
    name: Annotated[Name, Query(description="The file's name.")] = "labels.csv",
    timezone: Annotated[str | None, Query(description="As the flag `--timezone`.")] = None,
) -> SpansRead:
    """Read a file of `start,end,label` for a labelling's recording. Nothing is changed."""
    recording, file = await daemon.labellings.samples(labelling), await request.body()
    labelled = await asyncio.to_thread(uploads.labelled_by, file, name, recording, timezone)
    spans, notes = spans_of(labelled)
    return SpansRead(spans=spans, notes=notes[len(recording.notes) :])


@router.post("/labellings/{labelling}/train", status_code=202)
@allow("manage", by_wearer=True)
async def train_from_labelling(
    labelling: str, order: LabellingOrder, daemon: TheDaemon, sight: TokenSight
) -> Job:
    """Make a take of it, in place of its earlier one for that wearer and model, and train."""
    sight.require(wearer := order.wearer or daemon.labellings.records[labelling].wearer)
    intent = Intent(wearer, "upload", order.model, kind=order.kind)
    await daemon.labellings.make_take(labelling, intent, daemon.models.loaded(wearer).values())
    return await daemon.teacher.train(TrainingOrder(model=order.model, wearer=wearer))


@router.delete("/labellings/{labelling}", status_code=204)
@allow("manage", by_wearer=True)
async def delete_labelling(labelling: str, daemon: TheDaemon) -> None:
    """Remove a labelling, with its copy of the samples. The takes that were made of it stay."""
    await daemon.labellings.delete(daemon.labellings.records[labelling].id)


def _view(labelling: Labelling, daemon: Daemon, sight: Sight) -> LabellingView:
    takes = sight.among(daemon.labellings.takes_of(labelling))
    return LabellingView(**dict(labelling), takes=takes)
