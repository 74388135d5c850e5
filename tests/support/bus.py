"""A D-Bus for one test's simulated Bluetooth sensors (Linux)."""

import contextlib
import tempfile
from pathlib import Path


@contextlib.asynccontextmanager
async def private_bus():
    """Run a bus that nobody else knows of, and give its socket."""
    from harken_drivers.simulators.bus import bus_in

    with tempfile.TemporaryDirectory(prefix="harken-bus-") as folder:
        async with bus_in(Path(folder)) as path:
            yield path
