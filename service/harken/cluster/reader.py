"""Reads a JetStream stream in order, from any place in it, and through any fault.

It acknowledges nothing: its place is a number that its caller keeps. The client's own ordered
consumer pushes without a bound, and its `fetch` costs a round trip for each live message.
"""

import asyncio
import contextlib
import datetime as dt
import json
from collections import deque
from collections.abc import AsyncGenerator, Sequence
from typing import NamedTuple

import nats.errors
from nats.aio.msg import Msg
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy

from harken.cluster.link import RETRY_S, Link, stream_of
from harken.errors import ServiceError

_BATCH = 500
_PULL = json.dumps({"batch": _BATCH, "max_bytes": 2**22, "expires": 10**9}).encode()
_PATIENCE_S = 2.0
"""A pull is answered within a second, if only with the word that there is nothing."""
_PULL_IS_OVER = ("Request Timeout", "Message Size Exceeds MaxBytes", "Batch Completed")
_SCAN_ATTEMPTS = 3


class Stored(NamedTuple):
    """A message, its number in its stream, and how many more are waiting behind it."""

    number: int
    subject: str
    data: bytes
    waiting: int
    id: str


async def follow(link: Link, subject: str, after: int) -> AsyncGenerator[Stored, None]:
    """Yield every message after a number, for ever."""
    while True:
        with contextlib.suppress(ServiceError):
            async with contextlib.aclosing(_read(link, [subject], after)) as messages:
                async for message in messages:
                    if message:
                        after = message.number
                        yield message
        await asyncio.sleep(RETRY_S)


async def scan(
    link: Link, subjects: Sequence[str], after: int = 0, since_s: float | None = None
) -> AsyncGenerator[Stored, None]:
    """Yield the messages that there are after a number, or that were stored since a time."""

    async def last_number() -> int:  # by the leader, for the reader may be on a replica that lags
        lasts = filter(None, [await link.last(subject) for subject in subjects])
        return max(
            (
                m.seq or 0
                for m in lasts
                if not (since_s and m.time and m.time.timestamp() < since_s)
            ),
            default=0,
        )

    end, attempts = await last_number(), _SCAN_ATTEMPTS
    while after < end:
        try:
            async with contextlib.aclosing(_read(link, subjects, after, since_s)) as messages:
                async for message in messages:
                    if message:
                        after = message.number
                        yield message
                    else:
                        end = await last_number()
                    if after >= end and not (message and message.waiting):
                        return
        except ServiceError:
            if not (attempts := attempts - 1):
                raise
            await asyncio.sleep(RETRY_S)


async def _read(
    link: Link, subjects: Sequence[str], after: int, since_s: float | None = None
) -> AsyncGenerator[Stored | None, None]:
    """Yield messages, and None for each second with none, until anything at all goes wrong."""
    stream, inbox = stream_of(subjects[0]), _Inbox(link)
    config = ConsumerConfig(
        name=inbox.subject.rpartition(".")[2],
        filter_subjects=list(subjects),
        ack_policy=AckPolicy.NONE,
        inactive_threshold=30,
        mem_storage=True,
        num_replicas=1,
    )
    if since_s and not after:
        start = dt.datetime.fromtimestamp(since_s, dt.UTC)
        config = config.evolve(deliver_policy=DeliverPolicy.BY_START_TIME, opt_start_time=start)
    else:
        config = config.evolve(
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE, opt_start_seq=after + 1
        )
    with link.calling():
        subscription = await link.client.subscribe(f"{inbox.subject}.*", cb=inbox.put)
    try:
        with link.calling():
            await link.js.add_consumer(stream, config)
        while True:
            async for message in inbox.pull(f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{config.name}"):
                yield message
    finally:
        with contextlib.suppress(nats.errors.Error, OSError):
            await subscription.unsubscribe()
            await link.client.publish(
                f"$JS.API.CONSUMER.DELETE.{stream}.{config.name}", reply=inbox.subject
            )


class _Inbox:
    """Where one consumer's messages come."""

    def __init__(self, link: Link) -> None:
        self._link, self.subject = link, link.client.new_inbox()
        self._queue, self._news = deque[Msg](), asyncio.Event()
        self._pulls = self._delivered = 0

    async def put(self, message: Msg) -> None:
        self._queue.append(message)
        self._news.set()

    async def pull(self, consumer: str) -> AsyncGenerator[Stored | None, None]:
        self._pulls += 1
        reply, first = f"{self.subject}.{self._pulls}", self._delivered
        with self._link.calling():
            await self._link.client.publish(consumer, _PULL, reply)
        while self._delivered - first < _BATCH:
            while not self._queue:
                self._news.clear()
                with self._link.calling():
                    async with asyncio.timeout(_PATIENCE_S):
                        await self._news.wait()
            message = self._queue.popleft()
            if message.reply:
                yield self._checked(message)
            elif message.subject == reply:
                if (why := (message.headers or {}).get("Description")) not in _PULL_IS_OVER:
                    raise ServiceError(f"NATS has stopped sending ({why})")
                break
        if self._delivered == first:
            yield None

    def _checked(self, message: Msg) -> Stored:
        # The subject for its acknowledgement holds its numbers; a longer form has two words more.
        words = message.reply.split(".")
        number, delivered, _, waiting = map(int, words[5:9] if len(words) == 9 else words[7:11])
        self._delivered += 1
        if delivered != self._delivered:
            raise ServiceError("a message from NATS was lost on the way")
        given_id = (message.headers or {}).get("Nats-Msg-Id", "")
        return Stored(number, message.subject, message.data, waiting, given_id)
