"""Samples, thinned for plotting."""

import asyncio
import contextlib
import math
from typing import Annotated, Self

import numpy as np
from fastapi import Query, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router, until_closed
from harken_drivers import Block, Recording

router = api_router()

_POINTS = 400
_FRAME_S = 0.08


class Signal(BaseModel):
    """Some of the samples. Null is a dropout."""

    time: list[float] = Field(description="The time of each sample, in seconds.")
    channels: dict[str, list[float | None]] = Field(
        description="Each channel's values, one for each time. Null is a dropout."
    )

    @classmethod
    def of(cls, samples: Block | Recording, rows: np.ndarray | None = None) -> Self:
        """Return some rows; by default, evenly spread ones that are enough for a small plot."""
        if rows is None:
            rows = np.arange(0, len(samples.times), len(samples.times) // _POINTS + 1)
        values = samples.values[rows].T.astype(np.float64).round(3)
        columns = [[v if math.isfinite(v) else None for v in column] for column in values.tolist()]
        channels = dict(zip(samples.channels, columns, strict=True))
        return cls(time=samples.times[rows].round(3).tolist(), channels=channels)


@router.websocket("/streams/{stream}/signal")
@allow("read", by_wearer=True, by_stream=True)
async def follow_signal(
    socket: WebSocket,
    stream: str,
    daemon: TheDaemon,
    rate_hz: Annotated[
        float, Query(gt=0, le=100, description="The most samples a second to send.")
    ] = 25,
    last_s: Annotated[
        float, Query(ge=0, le=60, description="How many past seconds to send first.")
    ] = 10,
) -> None:
    """Send the last seconds of a stream, and then its samples as they come."""
    with contextlib.suppress(WebSocketDisconnect):
        async with daemon.streams.tap(stream) as tap:
            past = await daemon.streams.recent(stream, last_s)
            await socket.accept()
            async with until_closed(socket) as closed:
                blocks, step = [past], np.nan
                while not closed.done():
                    for block in filter(len, blocks):
                        steps = np.floor(block.times * rate_hz)
                        rows, step = np.flatnonzero(np.diff(steps, prepend=step) != 0), steps[-1]
                        if len(rows):
                            await socket.send_text(Signal.of(block, rows).model_dump_json())
                    await asyncio.sleep(_FRAME_S)
                    blocks = await tap.read(1)
