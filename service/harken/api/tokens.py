"""The routes that make, list and revoke tokens."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from harken.access.tokens import NewToken, TokenView, Wish
from harken.api.common import TheDaemon

router = APIRouter(prefix="/tokens", tags=["tokens"])


class TokenList(BaseModel):
    """Tokens, oldest first."""

    tokens: list[TokenView] = Field(description="Without the one that the setting `token` gives.")


@router.get("")
async def list_tokens(daemon: TheDaemon) -> TokenList:
    """List the tokens."""
    return TokenList(tokens=daemon.tokens.views())


@router.post("", status_code=201)
async def create_token(wish: Wish, daemon: TheDaemon) -> NewToken:
    """Make a token. This is the only time that it is shown."""
    return await daemon.tokens.create(wish)


@router.delete("/{name}", status_code=204)
async def revoke_token(name: str, daemon: TheDaemon) -> None:
    """Revoke a token. Whoever is connected with it gets nothing more."""
    await daemon.tokens.revoke(name)
