"""The makes of sensor, and how each is told from the others."""

import re
from collections.abc import Collection

from harken_drivers.ble.dot import Dot
from harken_drivers.ble.make import Make
from harken_drivers.ble.microbit import Microbit
from harken_drivers.ble.movesense import Movesense
from harken_drivers.ble.polar import Polar
from harken_drivers.ble.witmotion import WitMotion

MAKES: tuple[type[Make], ...] = (Polar, Movesense, Dot, WitMotion, Microbit)
"""The first that fits is taken."""


def make_serving(services: Collection[str]) -> type[Make] | None:
    """Return the make that has one of some services."""
    return next((make for make in MAKES if make.service in services), None)


def make_named(name: str) -> type[Make] | None:
    """Return the make that advertises a name."""
    return next((m for m in MAKES if m.named and re.match(m.named, name, re.IGNORECASE)), None)
