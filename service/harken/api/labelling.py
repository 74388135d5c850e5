"""The routes that pass recordings packed, for a client that holds the samples."""

import asyncio
from dataclasses import replace
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, Field, FiniteFloat

from harken.api import uploads
from harken.api.access import allow
from harken.api.common import FILE_BODY, TheDaemon, api_router
from harken.api.erasure import refuse_erased
from harken.api.sight import TheSight
from harken.errors import NotFoundError, UsageError
from harken.labelling import packed, suggestions
from harken.streams.settings import Name
from harken.teaching.collecting import joined
from harken.teaching.orders import ModelName
from harken.teaching.takes import Intent, Take
from harken_drivers import Block, Recording
from harken_drivers.recordings import LabelSpan, ReadOptions
from harken_drivers.recordings.summary import doubts_about
from harken_drivers.urls import read_options
from harken_models import load_model
from harken_models.interface import Movement, ready_names

router = api_router("labelling", prefix="/labelling")

BINARY = "application/octet-stream"
PACKED: dict[int | str, dict[str, Any]] = {
    200: {"description": packed.__doc__, "content": {BINARY: {}}}
}


class Reading(BaseModel):
    """What a file cannot say for itself."""

    name: Name = Field(description="The file's name, whose ending tells its format.")
    number: int = Field(default=1, ge=1, description="Which of its recordings, if it has several.")
    columns: str | None = Field(default=None, description="As the flag `--columns`.")
    rate: str | None = Field(default=None, description="As the flag `--rate`.")
    acc_unit: str | None = Field(default=None, description="As the flag `--acc-unit`.")
    gyro_unit: str | None = Field(default=None, description="As the flag `--gyro-unit`.")
    timezone: str | None = Field(default=None, description="As the flag `--timezone`.")

    def recording_in(self, file: bytes) -> Recording:
        """Return the recording that is asked for, with notes on what is doubtful."""
        given = self.model_dump(include=set(ReadOptions.__struct_fields__), exclude_none=True)
        options = read_options(given, ReadOptions)
        found = uploads.recordings_in(file, uploads.safe_name(self.name), options)
        if self.number > len(found):
            raise NotFoundError(f"it holds only {len(found)} recordings")
        chosen = found[self.number - 1]
        notes = [*chosen.notes, *doubts_about(chosen)]
        if len(found) > 1:
            notes.append(f"this is recording {self.number} of the {len(found)} in the file")
        return replace(chosen, notes=tuple(notes))


class Suggested(BaseModel):
    """A span that may deserve a label."""

    start: float = Field(description="On the recording's clock, in seconds.")
    end: float = Field(description="On the same clock.")
    label: str = Field(description="What it may be called.")


class SuggestedList(BaseModel):
    """Spans, in the order of their times."""

    spans: list[Suggested] = Field(description="At most 5,000.")


async def _sent(request: Request) -> Recording:
    return await asyncio.to_thread(packed.unpack, await request.body())


_Sent = Annotated[Recording, Depends(_sent)]
_Time = Annotated[FiniteFloat, Query(description="Unix time, in seconds.")]
_Wearer = Annotated[Name, Query(description="Whose movement it is.")]


@router.post("/file", response_class=Response, responses=PACKED, openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True, largest_bytes=uploads.LARGEST_BYTES)
async def read_file(reading: Annotated[Reading, Query()], request: Request) -> Response:
    """Read a file of any format that harken knows, and give one of its recordings packed."""
    recording = await asyncio.to_thread(reading.recording_in, await request.body())
    return Response(await asyncio.to_thread(packed.pack, recording), media_type=BINARY)


async def _kept(
    sight: TheSight,
    stream: Annotated[Name, Query(description="A stream that keeps its samples.")],
    since: _Time,
    until: _Time,
) -> tuple[Recording, str]:
    span, blocks, rows = sight.kept(stream, since, until), list[Block](), 0
    wearer, notes = "", []
    async for whose, block in span.blocks():
        if blocks and (whose != wearer or block.channels != blocks[0].channels):
            notes.append("it ends early, where the stream's wearer or channels changed")
            break
        wearer = whose
        packed.require_room(rows := rows + len(block), len(block.channels))
        blocks.append(block)
    if not blocks:
        raise span.empty()
    recording = await asyncio.to_thread(joined, blocks)
    if lost := rows - len(recording.times):
        notes.append(f"{lost} samples are left out, as the clock was set back")
    return replace(recording, name=stream, notes=tuple(notes)), wearer


KeptRecording = Annotated[tuple[Recording, str], Depends(_kept)]
"""The kept samples that a request asks for, and their wearer."""


@router.get("/session", response_class=Response, responses=PACKED)
@allow("read", by_wearer=True)
async def read_session(kept: KeptRecording) -> Response:
    """Give a stream's kept samples packed, up to any change of its wearer or its channels."""
    return Response(await asyncio.to_thread(packed.pack, *kept), media_type=BINARY)


@router.post("/suggestions", openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True, largest_bytes=uploads.LARGEST_BYTES)
async def suggest(
    recording: _Sent,
    daemon: TheDaemon,
    model: Annotated[ModelName, Query(description="A loaded or a ready model.")],
    wearer: Annotated[Name | None, Query(description="For their own version of it.")] = None,
) -> SuggestedList:
    """List the spans that a model names in a packed recording."""
    chosen = daemon.models.of(wearer).get(model)
    if chosen is None and model not in ready_names():
        raise NotFoundError(f"there is no model {model}")
    chosen = chosen or await asyncio.to_thread(load_model, model)
    return _listed(await asyncio.to_thread(suggestions.named_by, chosen, recording))


@router.post("/similar", openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True, largest_bytes=uploads.LARGEST_BYTES)
async def find_similar(recording: _Sent) -> SuggestedList:
    """List the spans of a packed recording that are like its first labelled one."""
    if not recording.labels:
        raise UsageError("label the span that the others are to be like")
    return _listed(await asyncio.to_thread(suggestions.like, recording.labels[0], recording))


@router.post("/take", status_code=201, openapi_extra=FILE_BODY)
@allow("manage", by_wearer=True, largest_bytes=uploads.LARGEST_BYTES)
async def keep_as_take(
    recording: _Sent,
    request: Request,
    daemon: TheDaemon,
    wearer: _Wearer,
    model: Annotated[ModelName, Query(description="The model that it is for.")],
    kind: Annotated[Movement | None, Query(description="By default, guessed.")] = None,
) -> Take:
    """Keep a packed recording, with its labels, as a take. A job then trains the model."""
    if not recording.labels:
        raise UsageError("label some spans first")
    await refuse_erased(daemon, request, recording, wearer)
    intent = Intent(wearer, "upload", model, kind=kind)
    return await daemon.takes.add(recording, intent, daemon.models.loaded(wearer).values())


def _listed(spans: list[LabelSpan]) -> SuggestedList:
    return SuggestedList(spans=[Suggested(start=a, end=b, label=label) for a, b, label in spans])
