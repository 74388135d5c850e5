"""The routes that list and enrol wearers."""

from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field, field_validator

from harken.access.tokens import Word
from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import TheSight
from harken.bouts.settling import Bout
from harken.errors import NotFoundError
from harken.events import Filter
from harken.streams.settings import Name, StreamSettings, zone_named
from harken.wearers.roster import WearerView

router = api_router("wearers")


class WearerList(BaseModel):
    """The wearers who were enrolled, or have events or takes."""

    wearers: list[str] = Field(description="Their names, sorted.")
    doing: dict[str, Bout | None] = Field(description="Each one's open bout, or null.")
    details: list[WearerView] = Field(description="Their streams, and when each was last heard.")


class WearerChange(BaseModel):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    timezone: Name | None = Field(
        default=None, description="Where their days begin; by default, as their streams say."
    )
    streams: list[Word] = Field(
        default=[], max_length=100, description="Streams that are theirs from now on."
    )

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        return name and zone_named(name).key


@router.get("/wearers")
@allow("read", by_wearer=True)
async def list_wearers(daemon: TheDaemon, sight: TheSight) -> WearerList:
    """List the wearers, and what each is doing now."""
    wearers, everything = list(filter(sight.has, await daemon.roster.names())), Filter()
    doing = {wearer: daemon.hub.recent.doing(wearer, everything) for wearer in wearers}
    return WearerList(wearers=wearers, doing=doing, details=await daemon.roster.views(wearers))


@router.get("/wearers/{wearer:path}")
@allow("read", by_wearer=True)
async def get_wearer(wearer: Name, daemon: TheDaemon) -> WearerView:
    """Describe a wearer."""
    if not await daemon.roster.knows(wearer):
        raise NotFoundError(f"there is no wearer {wearer!r}")
    return await daemon.roster.view(wearer)


@router.put(
    "/wearers/{wearer:path}",
    responses={201: {"model": WearerView, "description": "The same, if they were not enrolled."}},
)
@allow("manage")
async def enrol_wearer(
    wearer: Name, response: Response, daemon: TheDaemon, change: WearerChange | None = None
) -> WearerView:
    """Enrol a wearer, who need not have sent anything; or change their time zone or streams."""
    change = change or WearerChange()
    if daemon.stream_store.enrolments.records.get(wearer) is None:
        response.status_code = 201
    with daemon.erasures.held_off(wearer):
        fields = change.model_dump(include={"timezone"}, exclude_unset=True)
        await daemon.roster.enrol(wearer, **fields)
        for stream in change.streams:
            await daemon.change_stream(stream, StreamSettings(wearer=wearer))
    return await daemon.roster.view(wearer)
