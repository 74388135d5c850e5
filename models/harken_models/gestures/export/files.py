"""Puts the engine and a model's tables together as the files of an export."""

import math
from importlib import resources
from string import Template

from harken_models.base.kind import Export
from harken_models.errors import ModelError
from harken_models.gestures.cutter import Library
from harken_models.gestures.export.literals import quoted
from harken_models.gestures.export.tables import Tables
from harken_models.model import Model
from harken_models.signal.channels import kind_of
from harken_models.signal.sensors import ACCELEROMETERS, ANGLES

_SLOWEST_HZ, _FASTEST_HZ = 10, 1000
_UNITS = {
    **dict.fromkeys((*ACCELEROMETERS, "gravity"), "m/s^2"),
    **dict.fromkeys(ANGLES, "rad"),
    "gyro": "rad/s",
    "mag": "uT",
}


def export_gestures(model: Model, library: Library, rate_hz: float) -> Export:
    """Return the C of a model, for a board that samples at `rate_hz`."""
    if not _SLOWEST_HZ <= rate_hz <= _FASTEST_HZ:
        raise ModelError(
            f"the board's rate must be from {_SLOWEST_HZ} to {_FASTEST_HZ} Hz, not {rate_hz:g}"
        )
    tables = Tables(model, library, rate_hz)
    units = tuple(_UNITS.get(kind_of(channel), "as recorded") for channel in model.channels)
    engine = resources.files(__package__).joinpath("engine").iterdir()
    files = {
        each.name: each.read_text("utf-8") for each in engine if each.name.startswith("harken")
    }
    files["harken.h"] = Template(files["harken.h"]).substitute(
        name=quoted(model.name),
        channels="\n".join(
            f" *   sample[{n}]  {quoted(channel)}, {units[n]}"
            for n, channel in enumerate(model.channels)
        ),
        rate=f"{rate_hz:g}",
        ram=math.ceil(tables.ram_bytes / 1000),
        flash=math.ceil(tables.flash_bytes / 1000),
        public_sizes=tables.public_sizes(),
        sizes=tables.sizes(),
    )
    files["harken_tables.h"] = tables.text()
    in_order = dict(sorted(files.items()))
    return Export(in_order, model.channels, units, rate_hz, tables.ram_bytes, tables.flash_bytes)
