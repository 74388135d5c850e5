"""The routes that take samples in."""

import time

import msgspec
from fastapi import APIRouter, Request
from pydantic import BaseModel

from harken.api.common import TheDaemon, read_body
from harken_drivers.block import Block, check_stream_id
from harken_drivers.watch.messages import LARGEST_BYTES, SamplesMessage

router = APIRouter(tags=["samples"])

# The body is read by the same code as an MQTT message, so its schema comes from there too.
_SCHEMA = msgspec.json.schema(SamplesMessage)["$defs"]["SamplesMessage"]
_BODY = {"requestBody": {"required": True, "content": {"application/json": {"schema": _SCHEMA}}}}


class Taken(BaseModel):
    """How many samples a message gave."""

    samples: int


@router.post("/streams/{stream}/samples", status_code=202, openapi_extra=_BODY)
async def post_samples(stream: str, request: Request, daemon: TheDaemon) -> Taken:
    """Add samples to a stream, which need not exist yet."""
    check_stream_id(stream)
    items = daemon.receiver.receive(await read_body(request, LARGEST_BYTES), stream, time.time())
    for item in items:
        await daemon.streams.take(item)
    return Taken(samples=sum(len(item) for item in items if isinstance(item, Block)))
