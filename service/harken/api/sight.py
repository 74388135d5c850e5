"""Whose data a request may see: what its token is tied to, narrowed by its `?wearer=`.

Three kinds of token are narrow. One that is tied to a wearer sees all that is theirs. One that is
tied to a stream sees what that stream's present wearer sent on it. A paired phone's is tied to
both, and sees nothing from before its pairing. No request sees a wearer who is being erased.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Protocol, TypeVar

from fastapi import Depends, HTTPException, Query
from starlette.requests import HTTPConnection

from harken.access.tokens import Token
from harken.api.access import Access
from harken.daemon import Daemon
from harken.events import Filter, Numbered
from harken.recordings.spans import KeptSpan
from harken.storage.records import Records


class _Owned(Protocol):
    @property
    def wearer(self) -> str | None: ...


_T = TypeVar("_T", bound=_Owned)


class Sight:
    """It asks who wears a stream each time, since that can change while a request is open."""

    def __init__(self, daemon: Daemon, token: Token | None, asked: str | None = None) -> None:
        self._daemon, self._token, self._wearer_of = daemon, token, daemon.stream_store.wearer_of
        self.own = token.only_wearer if token else None
        """The only wearer whom the token is good for."""
        self.wearer = self.own or asked
        self.streams = (token.streams if token else None) or []
        """The only streams that the token is good for, its own first."""
        self.after = token.grant.after if token and token.grant else 0
        self.is_phone = bool(token and token.grant)

    def has(self, wearer: str | None) -> bool:
        """Whether it sees what is a wearer's."""
        return self.wearer in (None, wearer) and not self._daemon.erasures.is_under_way(wearer)

    def among(self, every: Iterable[_T]) -> list[_T]:
        """Return those of some things that it sees."""
        return [each for each in every if self.has(each.wearer)]

    def has_live(self, event: Numbered) -> bool:
        """Whether it gets an event as it comes. Those that end an erased wearer's do go out."""
        is_worn = not self.streams or self._wearer_of(event.stream) == event.wearer
        return is_worn and event.id > self.after

    def narrowed(self, wanted: Filter) -> Filter:
        """Return a filter that passes only what it sees at this moment."""
        tied = () if self.is_phone else self.streams  # a phone is turned away at a handover
        worn = frozenset((stream, self._wearer_of(stream)) for stream in tied)
        return replace(wanted, wearer=self.wearer, worn=worn, without=self.being_erased())

    def kept(self, stream: str, since_s: float, until_s: float) -> KeptSpan:
        """Return what it sees of a stream's kept samples."""
        wearer = self.wearer
        if self.streams:
            self.require(wearer := self._wearer_of(stream))
        kept_samples = self._daemon.kept_samples
        return KeptSpan(kept_samples, stream, since_s, until_s, wearer, self.being_erased())

    def require(self, wearer: str | None) -> None:
        """Refuse what is not the token's wearer's."""
        if self.own not in (None, wearer):
            raise HTTPException(403, f"this token is for the wearer {self.own} alone")

    def require_tied(self, *streams: str) -> None:
        """Refuse the streams that the token is not tied to, if it is tied to any."""
        if self.streams and not set(streams) <= set(self.streams):
            raise HTTPException(403, f"this token is for the stream {self.streams[0]} alone")

    def require_worn(self, stream: str) -> None:
        """Refuse a stream that the token is not good for at this moment."""
        self.require_tied(stream)
        if self.own not in (None, self._wearer_of(stream)):
            raise HTTPException(403, f"the stream {stream} has not been given to {self.own}")

    def require_unshared(self, *, everyone: bool) -> None:
        """Refuse a change to everyone's model, unless the token is everyone's."""
        if everyone and self.own:
            raise HTTPException(403, "this token may teach only its own wearer")

    def admit(self, access: Access, named: Mapping[str, str], asked: Collection[str]) -> None:
        """Refuse a route, or whatever its path names or its `?wearer=` asks for."""
        if self._token is None or not (self.own or self.streams):
            return
        if self.is_phone and self._wearer_of(self.streams[0]) != self.own:
            raise HTTPException(403, f"{self.streams[0]} has another wearer now; pair it again")
        if self.streams and not (access.by_phone if self.is_phone else access.by_stream):
            raise HTTPException(403, f"this token is for the stream {self.streams[0]} alone")
        if self._token.wearer and not access.by_wearer:
            raise HTTPException(403, f"this token is for the wearer {self.own} alone")
        if self._daemon.erasures.is_under_way(self.own):
            raise HTTPException(403, "this token's wearer is being erased")
        if "stream" in named:
            require = self.require_tied if access.is_of_the_past else self.require_worn
            require(named["stream"])
        for wearer in asked:
            self.require(wearer)
        for owner in self._owners(named):
            self.require(owner)

    def require_unerased(
        self, access: Access, named: Mapping[str, str], asked: Collection[str]
    ) -> None:
        """Refuse to show whatever a request names, if its wearer is being erased."""
        wearers = [*asked, *self._owners(named)]
        if "stream" in named and not access.is_of_the_past:
            wearers.append(self._wearer_of(named["stream"]))
        if any(map(self._daemon.erasures.is_under_way, wearers)):
            raise HTTPException(410, "that wearer is being erased")

    def _owners(self, named: Mapping[str, str]) -> list[str | None]:
        daemon, owners = self._daemon, list[str | None]()
        if "wearer" in named:
            owners.append(named["wearer"])
        stores: dict[str, Records[Any]] = {
            "take": daemon.takes.records,
            "labelling": daemon.labellings.records,
            "job": daemon.jobs.records,
            "discovery": daemon.discoveries.records,
        }
        for name in stores.keys() & named.keys():
            # A narrow token gets no further with one that is not known here yet.
            record = stores[name][named[name]] if self.own else stores[name].get(named[name])
            owners += [record.wearer] if record else []
        return owners

    def being_erased(self) -> frozenset[str]:
        """Return the wearers whom no request sees."""
        return frozenset(erasure.wearer for erasure in self._daemon.erasures)


async def _of_token(connection: HTTPConnection) -> Sight:
    return Sight(connection.app.state.daemon, connection.state.token)


async def _as_asked(
    connection: HTTPConnection, wearer: Annotated[str | None, Query()] = None
) -> Sight:
    return Sight(connection.app.state.daemon, connection.state.token, wearer)


TokenSight = Annotated[Sight, Depends(_of_token)]
"""For a route that is about one thing."""
TheSight = Annotated[Sight, Depends(_as_asked)]
"""For a route that lists things. It gives the route its `?wearer=`."""
