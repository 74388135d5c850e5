"""The routes that pair a phone."""

import segno
from fastapi import HTTPException
from pydantic import BaseModel, ConfigDict, Field

from harken.access.pairings import PairingOrder, PhoneToken, SpentError
from harken.access.tokens import sha256
from harken.api.access import ANYONE, allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import TheSight

router = api_router("tokens", prefix="/pairings")


class NewPairing(BaseModel):
    """An address that makes one phone a sensor."""

    id: str = Field(description="Its id in the list of pairings.")
    url: str = Field(description="The page /sensor, with the code after the #.")
    expires: float = Field(description="When the code stops working, in Unix time.")
    qr: list[str] = Field(description="The address as a QR code: rows in which 1 is dark.")


class OpenPairing(BaseModel):
    """A pairing whose code still works. The code itself is not kept."""

    id: str = Field(description="As it was given when the pairing was made.")
    wearer: str | None = Field(description="Whom it is for, if it names anyone.")
    expires: float = Field(description="When the code stops working, in Unix time.")


class PairingList(BaseModel):
    """The pairings that wait for a phone."""

    pairings: list[OpenPairing] = Field(description="Those that are neither used nor expired.")


class Redemption(BaseModel):
    """What a phone gives for its token."""

    model_config = ConfigDict(extra="forbid")

    code: str = Field(max_length=200, description="What follows the # in a pairing's address.")
    earlier: str | None = Field(
        default=None,
        max_length=200,
        description="Its token so far, with which it keeps its stream.",
    )


@router.get("")
@allow("manage")
async def list_pairings(daemon: TheDaemon, sight: TheSight) -> PairingList:
    """List the pairings whose codes still work."""
    seen = sight.among(daemon.pairings.records)
    return PairingList(pairings=[OpenPairing(**dict(each)) for each in seen if each.is_open])


@router.post("", status_code=201)
@allow("manage")
async def create_pairing(daemon: TheDaemon, order: PairingOrder | None = None) -> NewPairing:
    """Make a code that one phone can use, within ten minutes."""
    url, expires = await daemon.pairing_url(order or PairingOrder())
    rows = ["".join(map(str, row)) for row in segno.make_qr(url).matrix]
    return NewPairing(id=sha256(url.partition("#")[2]), url=url, expires=expires, qr=rows)


@router.post("/redeem", status_code=201)
@allow(ANYONE)
async def redeem_pairing(redemption: Redemption, daemon: TheDaemon) -> PhoneToken:
    """Spend a code on a token for one stream and its wearer. This needs no other token."""
    daemon.require_ready()
    try:
        earlier = daemon.tokens.find(redemption.earlier or "")
        return await daemon.pairings.redeem(redemption.code, earlier)
    except SpentError as error:
        raise HTTPException(410, str(error)) from None
