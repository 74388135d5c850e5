"""The makes of sensor, and how each is told from the others."""

import re
from collections.abc import Collection

from harken_drivers.ble.dot import Dot
from harken_drivers.ble.make import Make
from harken_drivers.ble.microbit import Microbit
from harken_drivers.ble.movesense import Movesense
from harken_drivers.ble.myo import Myo
from harken_drivers.ble.polar import Polar
from harken_drivers.ble.uart import Uart
from harken_drivers.ble.witmotion import WitMotion

MAKES: tuple[type[Make], ...] = (Polar, Movesense, Dot, WitMotion, Microbit, Myo, Uart)
"""The first that fits is taken, so `Uart`, whose service others may have too, is last."""


def make_serving(services: Collection[str]) -> type[Make] | None:
    """Return the make that has one of some services."""
    return next((make for make in MAKES if make.service in services), None)


def make_named(name: str) -> type[Make] | None:
    """Return the make that advertises a name."""
    return next((m for m in MAKES if m.named and re.match(m.named, name, re.IGNORECASE)), None)
