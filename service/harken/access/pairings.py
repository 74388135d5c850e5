"""Pairings: short-lived, single-use codes, each of which becomes the token of one phone."""

import asyncio
import itertools
import secrets
import time
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from harken.access.tokens import Grant, NewToken, Token, Tokens, Wish, Word, sha256
from harken.backend import History, Streams
from harken.errors import HarkenError
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import Erasures
from harken.storage.records import Record, Records
from harken.streams.settings import Name, StreamSettings
from harken.streams.store import StreamStore
from harken_drivers.block import as_stream_id

LIFETIME_S = 600
_MOST = 1000
_STREAM = "phone"

Origin = Annotated[str, StringConstraints(pattern=r"^https://[A-Za-z0-9.:\[\]-]+$", max_length=300)]


class PairingOrder(BaseModel):
    """Whose phone is to be paired."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    wearer: Name | None = Field(
        default=None, description="Who will carry the phone; by default, the stream's wearer."
    )
    stream: Word | None = Field(
        default=None,
        description="The stream that it will send: by default its earlier one, or else a new one.",
    )
    origin: Origin | None = Field(
        default=None,
        description="Where the phone reaches harken, such as https://clinic.example. "
        "By default, this machine's first address.",
    )


class Pairing(Record):
    """A pairing as it is kept. Its id is the hash of its code."""

    stream: str | None
    wearer: str | None
    expires: float
    is_used: bool = False

    @property
    def is_open(self) -> bool:
        """Whether its code still works."""
        return not self.is_used and time.time() <= self.expires


class PhoneToken(NewToken):
    """The token of a phone that has just been paired."""

    new_wearer: bool = Field(
        description="Whether it became a new wearer, as neither the code nor `earlier` had one."
    )


class SpentError(HarkenError):
    """A code is wrong, used or expired. Which of these is not told."""

    def __init__(self) -> None:
        super().__init__("that pairing code has been used or has expired")


class Pairings:
    """A stream has one paired phone at a time, so pairing again revokes the one before."""

    def __init__(
        self,
        blobs: BlobStore,
        tokens: Tokens,
        *,
        streams: Streams,
        stream_store: StreamStore,
        history: History,
        erasures: Erasures,
    ) -> None:
        self.records = Records(blobs, "pairings", Pairing, most=_MOST)
        self._blobs, self._tokens, self._history = blobs, tokens, history
        self._streams, self._store, self._erasures = streams, stream_store, erasures
        self._redeeming = asyncio.Lock()

    async def create(self, order: PairingOrder) -> tuple[str, float]:
        """Return a new code, and the Unix time at which it expires."""
        await self.records.delete_where(lambda old: old.expires < time.time())
        code, expires = secrets.token_urlsafe(16), round(time.time() + LIFETIME_S)
        pairing = Pairing(
            id=sha256(code), stream=order.stream, wearer=order.wearer, expires=expires
        )
        with self._erasures.held_off(order.wearer):
            await self.records.put(pairing)
        return code, expires

    async def redeem(self, code: str, earlier: Token | None) -> PhoneToken:
        """Spend a code on a token. `earlier` is the one that the phone has had so far, if any."""
        await self._blobs.settled()  # another node may just have made the code
        async with self._redeeming:
            pairing = await self._spend(code)
            stream = await self._stream_for(pairing, earlier)
            wearer = pairing.wearer or self._store.wearer_of(stream)
            with self._erasures.held_off(wearer):
                await self._store.change(stream, StreamSettings(wearer=wearer))
                await self._tokens.records.delete_where(lambda t: t.grant and t.stream == stream)
                grant = Grant(wearer=wearer, after=(await self._history.view()).last_id)
                made = await self._tokens.create(Wish(stream=stream), grant)
        is_known = pairing.wearer or pairing.stream or (earlier and earlier.stream == stream)
        return PhoneToken(**dict(made), new_wearer=not is_known)

    async def revoke_lapsed(self, stream: str) -> None:
        """Revoke a phone that was paired for an earlier wearer of a stream.

        If the stream went back to that wearer, the phone's token would otherwise work again, and
        read the events of whoever wore the stream meanwhile.
        """
        wearer = self._store.wearer_of(stream)
        for token in self._tokens:
            if token.grant and token.stream == stream and token.grant.wearer != wearer:
                await self._tokens.records.delete(token.id)

    async def erase(self, wearer: str) -> None:
        """Remove a wearer's pairings, and revoke their own tokens and their phones'."""
        streams = self._store.streams_of(wearer)
        for pairing in self.records:
            if pairing.wearer == wearer or (pairing.stream in streams and not pairing.wearer):
                await self.records.delete(pairing.id)
        await self._tokens.erase(wearer)

    async def _spend(self, code: str) -> Pairing:
        def spent(before: Pairing | None) -> Pairing:
            if before is None or not before.is_open:
                raise SpentError
            return before.model_copy(update={"is_used": True})

        # Of two nodes that are given one code at once, only one can mark it.
        pairing_id = spent(self.records.get(sha256(code))).id
        pairing = await self.records.update(pairing_id, spent)
        await self.records.delete(pairing_id)
        return pairing

    async def _stream_for(self, pairing: Pairing, earlier: Token | None) -> str:
        if pairing.stream:
            return pairing.stream
        if earlier and earlier.grant and earlier.stream:
            wearer = self._store.wearer_of(earlier.stream)
            if wearer == earlier.grant.wearer and pairing.wearer in (None, wearer):
                return earlier.stream
        taken = {view.id for view in await self._streams.views()}
        taken |= {token.stream for token in self._tokens if token.stream}
        first = as_stream_id(f"{pairing.wearer:.40}-{_STREAM}") if pairing.wearer else _STREAM
        names = itertools.chain([first], (f"{first:.56}-{n}" for n in itertools.count(2)))
        return next(name for name in names if name not in taken and self._is_free(name, pairing))

    def _is_free(self, stream: str, pairing: Pairing) -> bool:
        """Whether a stream can be given away without someone else's log going with it."""
        return self._store.get(stream).wearer in (None, pairing.wearer)
