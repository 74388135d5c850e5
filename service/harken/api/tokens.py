"""The routes that make, list and revoke tokens."""

import asyncio

from fastapi import Response
from pydantic import BaseModel, Field

from harken.access.tokens import NewToken, TokenView, Wish, streams_tied_to
from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import TheSight

router = api_router("tokens", prefix="/tokens")


class TokenList(BaseModel):
    """Tokens, oldest first."""

    tokens: list[TokenView] = Field(description="All but the one that the setting `token` gives.")


@router.get("", response_model=TokenList)
@allow("manage")
async def list_tokens(daemon: TheDaemon, sight: TheSight) -> Response:
    """List the tokens. A wearer's are those that are tied to them, or to one of their streams."""
    streams = set(daemon.stream_store.streams_of(sight.wearer) if sight.wearer else ())

    def is_wanted(view: TokenView) -> bool:
        if sight.wearer is None or view.wearer:
            return sight.has(view.wearer)
        return view.stream is not None and not streams.isdisjoint(streams_tied_to(view.stream))

    def write() -> str:  # a token at a time, so that the event loop gets its turns
        views = ",".join(
            view.model_dump_json() for view in daemon.tokens.views() if is_wanted(view)
        )
        return f'{{"tokens":[{views}]}}'

    return Response(await asyncio.to_thread(write), media_type="application/json")


@router.post("", status_code=201)
@allow("manage")
async def create_token(order: Wish, daemon: TheDaemon) -> NewToken:
    """Make a token. This is the only time that it is shown. Its wearer, if any, is enrolled."""
    with daemon.erasures.held_off(order.wearer):
        token = await daemon.tokens.create(order)
        if order.wearer:
            await daemon.roster.enrol(order.wearer)
    await daemon.broker_is_current()
    return token


@router.delete("/{name}", status_code=204)
@allow("manage")
async def revoke_token(name: str, daemon: TheDaemon) -> None:
    """Revoke a token. Whoever is connected with it gets nothing more."""
    await daemon.tokens.revoke(name)
    await daemon.broker_is_current()
