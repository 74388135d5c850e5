import pytest

from tests.support.bus import private_bus
from tests.support.programs import program


@pytest.fixture
async def bus(monkeypatch, quick_retries):
    """The socket of a private D-Bus that bleak uses, on which sensors are found with no delay."""
    program("dbus-daemon")
    monkeypatch.setattr("harken_drivers.ble.source.CHOOSING_S", 0)
    monkeypatch.setattr("harken_drivers.simulators.bluez._ADVERTISE_EVERY_S", 0.02)
    async with private_bus() as socket:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={socket}")
        yield socket
