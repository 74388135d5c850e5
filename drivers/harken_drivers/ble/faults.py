"""Puts Bluetooth's faults into words, with the advice that is right on each system."""

import contextlib
import sys
from collections.abc import Iterator

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakDBusError,
    BleakError,
    BleakGATTProtocolError,
)

from harken_drivers.errors import SourceError

_SYSTEM = sys.platform
_NOT_AVAILABLE = {
    "NO_BLUETOOTH": "this machine has no Bluetooth adapter; the Myo's own dongle is not one",
    "NO_BLE_CENTRAL_ROLE": "the Bluetooth adapter cannot do Low Energy; use another",
    "POWERED_OFF": "Bluetooth is off; switch it on",
    "UNKNOWN": "Bluetooth is not available; switch it off and on",
}
_PERMISSION = {
    "linux": "join the group bluetooth",
    "darwin": "allow your terminal in System Settings > Privacy & Security > Bluetooth",
    "win32": "allow it in Settings > Privacy & security > Radios",
}
_DBUS_FAULTS = {
    "ServiceUnknown": "the Bluetooth service is not running; start it",
    "AccessDenied": f"no permission to use Bluetooth; {_PERMISSION['linux']}",
    "InProgress": "Bluetooth is busy with an earlier attempt; if this lasts, switch it off and on",
}
_NOT_PAIRED = (0x05, 0x08, 0x0C, 0x0F)
"""GATT's codes for too little authentication, authorisation, key or encryption."""


@contextlib.contextmanager
def faults_in_words(*, of_adapter: bool = False) -> Iterator[None]:
    """Turn whatever bleak raises into a `SourceError`. `of_adapter` if no sensor takes part."""
    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        denied = f"no permission to use Bluetooth; {_PERMISSION.get(_SYSTEM, 'allow it')}"
        raise SourceError(_NOT_AVAILABLE.get(error.reason.name, denied)) from None
    except BleakDBusError as error:
        known = _DBUS_FAULTS.get(error.dbus_error.rpartition(".")[2])
        raise SourceError(known or f"Bluetooth failed: {error}") from None
    except TimeoutError:
        advice = "is the sensor in range?"
        if of_adapter:  # macOS holds the first call until its dialog has been answered
            asks = _SYSTEM == "darwin"
            advice = f"answer its dialog, or {_PERMISSION['darwin']}" if asks else "restart it"
        raise SourceError(f"Bluetooth did not answer in time; {advice}") from None
    except (BleakError, OSError, EOFError) as error:
        if _SYSTEM == "linux" and not isinstance(error, BleakError):
            advice = "start D-Bus and BlueZ, or in a container mount the D-Bus socket"
            raise SourceError(f"cannot reach the Bluetooth service; {advice}") from None
        raise SourceError(f"Bluetooth failed: {error}") from None


def asks_for_pairing(error: BleakError) -> bool:
    """Whether a sensor has refused a request because it is not paired."""
    if isinstance(error, BleakGATTProtocolError):
        return error.args[0] in _NOT_PAIRED
    return isinstance(error, BleakDBusError) and error.dbus_error_details == "Not paired"
