"""The routes that find devices, and add and remove sources."""

from pydantic import BaseModel, ConfigDict, Field

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.status import SourceView

router = api_router("sources")


class NewSource(BaseModel):
    """A device or a broker. It may name no file on the daemon's machine."""

    model_config = ConfigDict(extra="forbid")

    url: str = Field(
        max_length=2000,
        pattern=r"^[^\x00-\x1f]+$",
        description="Where the samples come from, as for `harken serve --source`.",
    )


class Device(BaseModel):
    """Something that could be a source."""

    url: str = Field(description="What to add as a source in order to use it.")
    description: str = Field(description="What kind of device it is, and its signal.")


class DeviceList(BaseModel):
    """The serial ports, and the Bluetooth sensors in range."""

    devices: list[Device] = Field(description="The sensors and ports that were found.")
    notes: list[str] = Field(description="Why no port or no sensor was found, and what to try.")


@router.post("/sources", status_code=201)
@allow("manage")
async def add_source(source: NewSource, daemon: TheDaemon) -> SourceView:
    """Add a source, which is kept across restarts. The status lists them all."""
    return (await daemon.sources.add(source.url)).view()


@router.delete("/sources/{source}", status_code=204)
@allow("manage")
async def remove_source(source: str, daemon: TheDaemon) -> None:
    """Remove a source that was added."""
    await daemon.sources.remove(source)


@router.post("/devices/scan")
@allow("manage")
async def scan_for_devices() -> DeviceList:
    """Look for devices, which takes a few seconds."""
    from harken_drivers.scanning import find_devices  # with the libraries of all the devices

    found, notes = await find_devices()
    return DeviceList(devices=[Device(**each._asdict()) for each in found], notes=notes)
