"""An Xsens device's error codes, put into words."""

from harken_drivers.xbus.frames import Frame

NOT_SUPPORTED = 0x04

_LINE_FULL = (
    "the line cannot carry all the data; lower the rate or the output, or raise the baud rate"
)
_TOO_FAST = "the rate is too high for the units; lower it"
_WORDS = {
    0x01: "the master cannot reach its bus; check the cables to the units",
    0x02: "the bus is not initialised",
    0x03: "the device does not support that rate",
    NOT_SUPPORTED: "the device does not know that message",
    0x10: "a unit did not answer; check its cable",
    0x11: "a unit answered wrongly; check its cable",
    0x12: "units are still missing after four scans of the bus; check their cables",
    0x14: "a unit did not answer to its bus id",
    0x15: "a unit answered wrongly to its bus id",
    0x18: _TOO_FAST,
    0x19: "a unit sent something other than its data",
    0x1A: "this master sends 255 bytes a sample at most; choose less output, or fewer units",
    0x1B: _TOO_FAST,
    0x1C: _TOO_FAST,
    0x1D: "a unit stopped answering; is it unplugged?",
    0x1E: _TOO_FAST,
    0x20: "the device does not support that baud rate",
    0x21: "the device does not support that setting",
    0x23: _LINE_FULL,
    0x24: _LINE_FULL,
    0x29: _LINE_FULL,
}
_OF_MEASURING = frozenset([0x18, 0x19, 0x1B, 0x1C, 0x1D, 0x1E, 0x23, 0x24, 0x29])


def in_words(error: Frame) -> str:
    """Say what an error message means."""
    code, *unit = error.data or b"\0"
    where = f" at unit {unit[0]}" if unit else ""
    return f"error 0x{code:02X}{where}: {_WORDS.get(code, 'its meaning is not known')}"


def is_about_the_bus(error: Frame) -> bool:
    """Whether an error says that a master cannot reach its units."""
    return bool(error.data) and error.data[0] in (0x01, 0x10, 0x11, 0x12)


def comes_unasked(error: Frame) -> bool:
    """Whether an error is about measuring, and so no answer to a request."""
    return bool(error.data) and error.data[0] in _OF_MEASURING
