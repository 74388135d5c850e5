"""Tokens. Only their hashes are kept, so neither a backup nor the status can give one away."""

import hashlib
import logging
import math
import secrets
import time
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

import bcrypt
from pydantic import (
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    SerializerFunctionWrapHandler,
    StringConstraints,
    model_serializer,
)

from harken.errors import UsageError
from harken.storage.blob_store import BlobStore
from harken.storage.folder import DataFolder
from harken.storage.records import Record, Records
from harken.streams.settings import Name

_log = logging.getLogger(__name__)

Scope = Literal["send", "read", "manage"]
SCOPES: list[Scope] = list(get_args(Scope))
Word = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]{1,64}$")]

SET_NAME = "harken"
"""The name of the token that the setting `token` gives."""
_OWNER_NAME = "owner"
_MOST = 200_000
_LIMITED_SCOPES = "limited_scopes"


class Wish(BaseModel):
    """What a token allows."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Word | None = Field(
        default=None,
        description="What to call it; also its user name at the broker. By default, one is made "
        "up.",
    )
    scopes: list[Scope] = Field(
        default=SCOPES,
        min_length=1,
        max_length=len(SCOPES),
        description="`send` lets samples in, `read` shows what is there, and `manage` changes it.",
    )
    stream: Word | None = Field(default=None, description="The only stream that it is good for.")
    wearer: Name | None = Field(default=None, description="The only wearer whom it is good for.")
    expires: FiniteFloat | None = Field(
        default=None, description="The Unix time at which it is revoked; by default, never."
    )


class TokenView(BaseModel):
    """A token, without its secret."""

    name: str = Field(description="The token's name, by which it is revoked.")
    scopes: list[Scope] = Field(description="What it allows.")
    stream: str | None = Field(description="The only stream that it is good for; null for all.")
    wearer: str | None = Field(
        default=None, description="The only wearer whom it is good for; null for all."
    )
    paired: bool = Field(default=False, description="Whether it is a paired phone's.")
    expires: float | None = Field(default=None, description="When it is revoked, in Unix time.")
    created: float = Field(description="When it was made, in Unix time.")


class NewToken(TokenView):
    """A token that has just been made."""

    token: str = Field(
        description="The secret to send as `Authorization: Bearer`. It is shown only once."
    )


class Grant(BaseModel):
    """What a paired phone has a right to: one wearer's use of its stream, from the pairing on."""

    model_config = ConfigDict(frozen=True)

    wearer: str
    after: int
    """The id of the last event before the pairing."""


class Token(Record):
    """A token as it is kept. Its id is its name."""

    scopes: list[Scope] = Field(validation_alias=AliasChoices("scopes", _LIMITED_SCOPES))
    stream: str | None
    created: float
    sha256: str
    broker_password: str
    """What the broker checks against: a bcrypt hash, the only kind that it knows."""
    grant: Grant | None = None
    wearer: str | None = None
    expires: float | None = None

    @model_serializer(mode="wrap")
    def _unreadable_to_release_2(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Its nodes would pass over the limits, and let the token see everyone for ever."""
        fields: dict[str, Any] = dump(self)
        if self.wearer or self.expires:
            fields[_LIMITED_SCOPES] = fields.pop("scopes")
        return fields

    @property
    def only_wearer(self) -> str | None:
        """The only wearer whom it is good for, if it is tied to one or is a phone's."""
        return self.grant.wearer if self.grant else self.wearer

    @property
    def has_expired(self) -> bool:
        """Whether its time is up."""
        return self.expires is not None and self.expires <= time.time()

    @property
    def streams(self) -> list[str] | None:
        """The only streams that it is good for, if it is tied to one."""
        if self.stream is None:
            return None
        return [self.stream] if self.grant else streams_tied_to(self.stream)

    def view(self) -> TokenView:
        """Describe it."""
        fields = dict(self) | {"wearer": self.only_wearer, "paired": self.grant is not None}
        return TokenView.model_validate(fields | {"name": self.id})


class Tokens:
    """Those that are stored, and the one that the settings give, which may do everything."""

    def __init__(self, blobs: BlobStore, setting: str | None = None) -> None:
        self.records = Records(blobs, "tokens", Token, most=_MOST)
        self.records.listeners.append(self._index)
        from_setting = [_token(setting, Wish(name=SET_NAME), setting)] if setting else []
        self._by_hash = {token.sha256: token for token in from_setting}
        self._hashes: dict[str, str] = {}
        self._next_expiry_s = math.inf

    def __iter__(self) -> Iterator[Token]:
        return iter(list(self._by_hash.values()))

    def find(self, secret: str) -> Token | None:
        """Return a secret's token, if it has one. Hashes are compared, so timing leaks nothing."""
        token = self._by_hash.get(sha256(secret))
        return token if token and not token.has_expired else None

    def holds(self, token: Token) -> bool:
        """Whether a token has neither been revoked nor expired."""
        stored = self._by_hash.get(token.sha256)
        return stored is not None and not stored.has_expired

    def views(self) -> list[TokenView]:
        """Describe the stored tokens, oldest first."""
        return [token.view() for token in sorted(self.records, key=lambda token: token.created)]

    async def create(self, wish: Wish, grant: Grant | None = None) -> NewToken:
        """Store a new token, and return it with its secret."""
        if wish.expires is not None and wish.expires <= time.time():
            raise UsageError("`expires` has passed; give a Unix time, and not a length of time")
        secret = f"hk_{secrets.token_hex(20)}"
        # The least cost will do: the secret is far too long to be guessed.
        hashed = bcrypt.hashpw(secret.encode(), bcrypt.gensalt(4, b"2a")).decode()
        token = _token(secret, wish, hashed)
        if grant:
            token = token.model_copy(update={"grant": grant})

        def unless_taken(before: Token | None) -> Token:
            if before or token.id == SET_NAME:
                raise UsageError(
                    f"the name {token.id} is taken; choose another, or revoke that token"
                )
            return token

        await self.records.update(token.id, unless_taken)
        return NewToken(token=secret, **token.view().model_dump())

    async def revoke(self, name: str) -> None:
        """Remove a token."""
        await self.records.delete(self.records[name].id)

    async def revoke_expired(self) -> None:
        """Remove the tokens whose time is up, so that the broker drops their clients too."""
        if time.time() < self._next_expiry_s:
            return
        await self.records.delete_where(lambda token: token.has_expired)
        self._next_expiry_s = min((t.expires or math.inf for t in self.records), default=math.inf)

    async def erase(self, wearer: str) -> None:
        """Revoke the tokens that are tied to a wearer, and those of their phones."""
        await self.records.delete_where(lambda token: token.only_wearer == wearer)

    def _index(self, name: str) -> None:
        self._by_hash.pop(self._hashes.pop(name, ""), None)
        if token := self.records.get(name):
            self._by_hash[token.sha256], self._hashes[name] = token, token.sha256
            self._next_expiry_s = min(self._next_expiry_s, token.expires or math.inf)


def streams_tied_to(stream: str) -> list[str]:
    """Return the streams that a tied token is good for: a phone's app sends for its watch too."""
    return [stream, *(f"{stream}-{part}" for part in ("phone", "watch", "headphones"))]


def _token(secret: str, wish: Wish, broker_password: str) -> Token:
    scopes = [scope for scope in SCOPES if scope in wish.scopes]
    return Token(
        id=wish.name or f"{wish.stream or '-'.join(scopes):.50}-{secrets.token_hex(3)}",
        scopes=scopes,
        stream=wish.stream,
        created=round(time.time(), 3),
        sha256=sha256(secret),
        broker_password=broker_password,
        **wish.model_dump(include={"wearer", "expires"}, exclude_none=True),
    )


def sha256(secret: str) -> str:
    """Return the hash by which a secret is kept."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


async def provide_for_owner(tokens: Tokens, folder: DataFolder, *, is_shared: bool) -> None:
    """See that the data folder has a token that works. A cluster's nodes need only one."""
    if not tokens.find(folder.read(folder.owner_token) or ""):
        if is_shared and list(tokens):
            return
        await tokens.records.delete(_OWNER_NAME)
        made = await tokens.create(Wish(name=None if is_shared else _OWNER_NAME))
        folder.write(folder.owner_token, made.token)
    _log.info("Tokens are required; the owner's is in %s", folder.owner_token)
