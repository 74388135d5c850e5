"""The requests that set a device up, as a generator that does no I/O."""

import math
import struct
from collections.abc import Generator
from typing import NamedTuple

from harken_drivers.notices import Details, Notice, Remark
from harken_drivers.xbus import mtdata2
from harken_drivers.xbus.configuration import TICKS_HZ, Configuration
from harken_drivers.xbus.frames import MASTER, Frame, Mid
from harken_drivers.xbus.naming import UnitNames
from harken_drivers.xbus.numbers import FORMATS
from harken_drivers.xbus.options import XbusOptions

_LONGEST_PERIOD = 1152
"""A stand-alone MT goes slower than this by skipping samples."""

_BITS_A_BYTE = 11


class Request(NamedTuple):
    """A frame to send. The reply's data comes back; for an `optional` one, None if it fails."""

    frame: Frame
    optional: bool = False


Steps = Generator[Request | Notice, bytes | None, Configuration]


def set_up(options: XbusOptions, baud: int | None, names: UnitNames) -> Steps:
    """Take a device from any state to measuring, and return the configuration that it then has."""
    yield Request(Frame(Mid.GO_TO_CONFIG))
    yield Request(Frame(Mid.INIT_BUS), optional=True)  # newer stand-alone units do not know it
    found = yield from _configuration()
    ids = [unit.device_id for unit in found.units]
    units = {name or "unit": f"{i:08X}" for name, i in zip(names.of(ids), ids, strict=True)}
    yield Details({"device_id": f"{found.device_id:08X}", "units": units})
    yield Remark(None, "bandwidth", _too_much_for(baud, found, options))

    period = TICKS_HZ / options.rate
    if found.is_master:
        if level := (yield Request(Frame(Mid.BATTERY), optional=True)):
            yield Details({"battery_level": level[0]})
        yield Request(Frame(Mid.PERIOD, round(period).to_bytes(2)))
        for bus_id in range(1, len(found.units) + 1):
            yield from _set_output(options, bus_id, counter=False)
    else:
        items = mtdata2.configuration(options.outputs, FORMATS.index(options.format), options.rate)
        as_mtdata2 = Request(Frame(Mid.OUTPUT_CONFIGURATION, items), optional=True)
        if not items or (yield as_mtdata2) is None:
            every = math.ceil(period / _LONGEST_PERIOD)
            yield Request(Frame(Mid.PERIOD, round(period / every).to_bytes(2)))
            skip = Frame(Mid.SKIP_FACTOR, (every - 1).to_bytes(2))
            yield Request(skip, optional=True)  # the configuration will show if it was not taken
            yield from _set_output(options, MASTER, counter=True)

    final = yield from _configuration()
    yield Request(Frame(Mid.GO_TO_MEASUREMENT))
    return final


def _configuration() -> Steps:
    return Configuration.decode((yield Request(Frame(Mid.CONFIGURATION))) or b"")


def _set_output(
    options: XbusOptions, bus_id: int, *, counter: bool
) -> Generator[Request, bytes | None, None]:
    mode, settings = options.unit_output(counter=counter)
    yield Request(Frame(Mid.OUTPUT_MODE, struct.pack(">H", mode), bus_id))
    yield Request(Frame(Mid.OUTPUT_SETTINGS, struct.pack(">I", settings), bus_id))


def _too_much_for(baud: int | None, found: Configuration, options: XbusOptions) -> str | None:
    overhead = 2 if found.is_master else mtdata2.overhead(options.outputs)
    data = bytes(overhead + len(found.units) * options.unit_output(counter=False).size)
    most_hz = (baud or math.inf) / _BITS_A_BYTE / len(Frame(Mid.DATA, data).encode())
    if options.rate <= most_hz:
        return None
    return (
        f"{baud} baud carries about {most_hz:.0f} Hz of {options.output} from {len(found.units)} "
        f"units, not {options.rate:g}; lower the rate or the output, or raise the baud rate"
    )
