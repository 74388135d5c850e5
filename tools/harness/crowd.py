"""A crowd of wearers who send over MQTT, and the clients who time their labels."""

import asyncio
import contextlib
import functools
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

import msgspec
import numpy as np
from scipy import signal
from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from harken.access.tokens import SET_NAME
from harken.demo.wearers import RECORDINGS_FOLDER
from harken.events import fields_of
from harken_drivers import Recording, read_recordings
from harken_drivers.mqtt.packets import Outgoing, packet_of
from harken_drivers.payloads import packed
from harken_models import Model, Recogniser


@functools.cache
def demo_recordings() -> list[Recording]:
    """Return the real recordings that come with harken: six channels at 50 Hz."""
    return read_recordings(RECORDINGS_FOLDER)


ROWS, STEP_S = 25, 0.5
"""Each message holds half a second."""
SINGLES_HZ = 100
_START_S = 1.8e9
_VARIANTS = 70
_MOMENTS = 300


@functools.cache
def _rows() -> Any:
    values = np.concatenate([recording.values for recording in demo_recordings()])
    return values[: len(values) // ROWS * ROWS].reshape(-1, ROWS, values.shape[1])


def _place(wearer: int, number: int) -> int:
    """Each wearer starts somewhere else in the recordings, and goes round and round."""
    return (wearer % _VARIANTS * len(_rows()) // _VARIANTS + number) % len(_rows())


@functools.lru_cache(maxsize=16)
def _times(number: int) -> list[float]:
    return [round(_START_S + number * STEP_S + row / 50, 2) for row in range(ROWS)]


def _as_json(rows: Any, channels: Sequence[str]) -> msgspec.Raw:
    columns = [[float(f"{value:.4g}") for value in column] for column in rows.T]
    return msgspec.Raw(msgspec.json.encode(dict(zip(channels, columns, strict=True))))


@functools.cache
def _channels(place: int) -> msgspec.Raw:
    return _as_json(_rows()[place], demo_recordings()[0].channels)


def payload(wearer: int, number: int) -> bytes:
    """Return one of a wearer's messages."""
    return msgspec.json.encode(
        {"time": _times(number), "channels": _channels(_place(wearer, number))}
    )


def payloads_of(day: Recording, rate_hz: int) -> Callable[[int, int], bytes]:
    """Return the like of `payload` for wearers who are each at another moment of one day."""
    values = signal.resample_poly(day.values, round(ROWS / STEP_S), rate_hz, padtype="edge")
    rows = values[: len(values) // ROWS * ROWS].reshape(-1, ROWS, values.shape[1])
    firsts = [moment * len(rows) // _MOMENTS for moment in range(_MOMENTS)]
    channels = functools.cache(lambda place: _as_json(rows[place], day.channels))

    def day_payload(wearer: int, number: int) -> bytes:
        place = (firsts[wearer % _MOMENTS] + number) % len(rows)
        return msgspec.json.encode({"time": _times(number), "channels": channels(place)})

    return day_payload


def packed_payload(wearer: int, number: int, steps: int = 1) -> bytes:
    """Return the same message in its packed form; or a longer one, of so many `steps`."""
    first_us = round(1e6 * _times(number * steps)[0])
    parts = (_rows()[_place(wearer, number * steps + step)] for step in range(steps))
    head = packed.HEAD.pack(packed.MAGIC, b"f", 3, ROWS * steps, first_us, 50)
    return head + b"".join(part.astype("<f4").tobytes() for part in parts)


def single_payload(wearer: int, number: int) -> bytes:
    """Return a message of one sample, from a sender of `SINGLES_HZ`."""
    row = _rows()[_place(wearer, number // (2 * ROWS))][number // 2 % ROWS].tolist()
    channels = zip(demo_recordings()[0].channels, row, strict=True)
    time_s = round(_START_S + number / SINGLES_HZ, 2)
    return msgspec.json.encode(
        {"time": [time_s], "channels": {c: [round(v, 3)] for c, v in channels}}
    )


def expected(model: Model, wearer: int, messages: int) -> list[tuple[int, dict[str, Any]]]:
    """Return the events that a wearer must get, each with the message that completes it."""
    recogniser = Recogniser(model)
    channels = demo_recordings()[0].channels
    steps = [
        recogniser.push(_times(n), _rows()[_place(wearer, n)], channels) for n in range(messages)
    ]
    return [
        (number, fields_of(event, f"w{wearer}", model.name, model.traits_of(event.label)))
        for number, events in enumerate([*steps, recogniser.finish()])
        for event in events
    ]


def connect_packet(token: str | None = None) -> bytes:
    """Return the first bytes of an MQTT connection."""
    texts = ["", SET_NAME, token] if token else [""]  # the client's id, the user, the password
    body = b"\x00\x04MQTT\x04" + (b"\xc2" if token else b"\x02") + b"\x00\x00"
    body += b"".join(len(text).to_bytes(2) + text.encode() for text in texts)
    return bytes([0x10, len(body)]) + body


class Crowd:
    """Its messages are evenly spread in time. It writes MQTT's bytes itself, to stay cheap.

    `message` makes each wearer's numbered messages, which are `step_s` apart.
    """

    def __init__(
        self,
        wearers: Sequence[int],
        message: Callable[[int, int], bytes] = payload,
        step_s: float = STEP_S,
    ) -> None:
        self.wearers, self.messages, self.step_s, self._message = wearers, 0, step_s, message
        self.sent_s: dict[int, list[float]] = defaultdict(list)
        self.received_s: dict[tuple[str, str], list[list[float]]] = defaultdict(list)
        """For a stream and a model, the times at which each client got their frames."""
        for place in range(len(_rows())):
            _channels(place)

    async def send(
        self,
        port: int,
        messages: int,
        pace: float = 1,
        *,
        address: str = "127.0.0.1",
        token: str | None = None,
    ) -> None:
        """Send each wearer's next messages on a connection of their own, at a pace."""
        with contextlib.ExitStack() as stack:
            links = [await asyncio.open_connection(address, port) for _ in self.wearers]
            for _, writer in links:
                stack.enter_context(contextlib.closing(writer)).write(connect_packet(token))
            for reader, _ in links:
                await reader.readexactly(4)
            due_s, step_s = time.perf_counter(), self.step_s / pace / len(self.wearers)
            for number in range(self.messages, self.messages + messages):
                for wearer, (_, writer) in zip(self.wearers, links, strict=True):
                    if (early_s := (due_s := due_s + step_s) - time.perf_counter()) > 0:
                        await asyncio.sleep(max(early_s, 0.001))
                    message = Outgoing(f"harken/samples/w{wearer}", self._message(wearer, number))
                    self.sent_s[wearer].append(time.perf_counter())
                    writer.write(packet_of(message))
                    await writer.drain()
                self.messages += 1
            for _, writer in links:
                writer.write(b"\xc0\x00")  # a ping: once it is answered, the broker has them all
            for reader, _ in links:
                await reader.readexactly(2)

    @contextlib.asynccontextmanager
    async def listening(self, url: str, streams: Sequence[str] = ("",)) -> AsyncIterator[None]:
        """Have a client for each of some streams; for "", one of all streams."""

        async def listen(socket: Any) -> None:
            own = defaultdict[tuple[str, str], list[float]](list)
            with contextlib.suppress(ConnectionClosed):
                async for frame in socket:
                    now_s, event = time.perf_counter(), msgspec.json.decode(frame)
                    if (key := (event["stream"], event["model"])) not in own:
                        self.received_s[key].append(own[key])
                    own[key].append(now_s)

        route = f"{url.replace('http', 'ws')}/v1/events?type=gesture,activity&stream="
        async with asyncio.TaskGroup() as group, contextlib.AsyncExitStack() as stack:
            for stream in streams:
                group.create_task(
                    listen(await stack.enter_async_context(connect(route + stream, proxy=None)))
                )
            yield

    def delays_ms(self, model: Model, among: range = range(sys.maxsize)) -> list[float]:
        """Return, for each frame, the time since the message that completed its segment."""
        causes = functools.cache(
            lambda variant: [n for n, _ in expected(model, variant, self.messages)]
        )
        return [
            1000 * (received_s - self.sent_s[wearer][number])
            for wearer in self.wearers
            for client in self.received_s[f"w{wearer}", model.name]
            for received_s, number in zip(client, causes(wearer % _VARIANTS), strict=False)
            if number in among and number < self.messages
        ]
