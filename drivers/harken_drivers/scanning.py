"""Looks for the serial ports and the Bluetooth sensors that a source could name."""

from typing import NamedTuple

from serial.tools.list_ports import comports

from harken_drivers.ble.radio import WAKE_IT, Sighting, scan
from harken_drivers.errors import SourceError

_MYO_DONGLE = (0x2458, 0x0001)
_MOST_UNKNOWN = 5


class FoundDevice(NamedTuple):
    """A source's URL, and what is there."""

    url: str
    description: str


async def find_devices() -> tuple[list[FoundDevice], list[str]]:
    """Return the serial ports and the sensors in range, and say why either kind has none."""
    found, troubles = [], []
    for port in sorted(comports()):
        if (port.vid, port.pid) == _MYO_DONGLE:
            troubles.append(f"{port.device} is the Myo's dongle, which harken does not use")
            continue
        # Nothing is sent to find out what is there, since opening its port resets many a board.
        for scheme, device in (("serial", "a board"), ("xbus", "an Xsens")):
            description = f"if it is {device}: {port.description}"
            found.append(FoundDevice(f"{scheme}://{port.device}", description))
    if not found:
        troubles.append("No serial ports: plug the device in, or pair it and bind its port")
    try:
        sightings = await scan(None)
    except SourceError as error:
        return found, [*troubles, f"No Bluetooth sensors: {error}"]
    sensors = [
        FoundDevice(f"{_scheme(each)}://{each.address}", f"{each.make.title}: {_described(each)}")
        for each in sightings
        if each.make
    ]
    if not sensors:
        troubles.append(f"No Bluetooth sensors: {WAKE_IT}")
    unknown = [each for each in sightings if each.name and not each.make]
    troubles += [
        f"Of no known make, but try it if it is yours: ble://{each.address} is {_described(each)}"
        for each in unknown[:_MOST_UNKNOWN]
    ]
    return sensors + found, troubles


def _scheme(sighting: Sighting) -> str:
    return "myo" if sighting.make and sighting.make.key == "myo" else "ble"


def _described(sighting: Sighting) -> str:
    """Give a device's signal and its name, which anyone in range may have chosen."""
    name = "".join(filter(str.isprintable, sighting.name))[:40] or "no name"
    signal = "connected" if sighting.signal_dbm is None else f"{sighting.signal_dbm} dBm"
    return f"{name}, {signal}"
