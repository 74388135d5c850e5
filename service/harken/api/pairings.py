"""The routes that pair a phone."""

import segno
from fastapi import HTTPException
from pydantic import BaseModel, ConfigDict, Field

from harken.access.pairings import PairingOrder, SpentError
from harken.access.tokens import NewToken
from harken.api.access import ANYONE, allow
from harken.api.common import TheDaemon, api_router

router = api_router("tokens", prefix="/pairings")


class NewPairing(BaseModel):
    """An address that makes one phone a sensor."""

    url: str = Field(description="The page /sensor, with the code after the #.")
    expires: float = Field(description="When the code stops working, in Unix time.")
    qr: list[str] = Field(description="The address as a QR code: rows in which 1 is dark.")


class Redemption(BaseModel):
    """What a phone gives for its token."""

    model_config = ConfigDict(extra="forbid")

    code: str = Field(max_length=200, description="What follows the # in a pairing's address.")
    earlier: str | None = Field(
        default=None,
        max_length=200,
        description="Its token so far, with which it keeps its stream.",
    )


@router.post("", status_code=201)
@allow("manage")
async def create_pairing(daemon: TheDaemon, order: PairingOrder | None = None) -> NewPairing:
    """Make a code that one phone can use, within ten minutes."""
    url, expires = await daemon.pairing_url(order or PairingOrder())
    rows = ["".join(map(str, row)) for row in segno.make_qr(url).matrix]
    return NewPairing(url=url, expires=expires, qr=rows)


@router.post("/redeem", status_code=201)
@allow(ANYONE)
async def redeem_pairing(redemption: Redemption, daemon: TheDaemon) -> NewToken:
    """Spend a code on a token for one stream and its wearer. This needs no other token."""
    daemon.require_ready()
    try:
        earlier = daemon.tokens.find(redemption.earlier or "")
        return await daemon.pairings.redeem(redemption.code, earlier)
    except SpentError as error:
        raise HTTPException(410, str(error)) from None
