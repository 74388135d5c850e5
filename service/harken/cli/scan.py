"""`harken scan`."""

from harken.cli.terminal import print_table, remark
from harken.system.logs import log_to_stderr


def scan() -> None:
    """List the Bluetooth sensors in range and the serial ports, with URLs for --source."""
    from harken.system import loop
    from harken_drivers.scanning import find_devices

    log_to_stderr()
    found, troubles = loop.run(find_devices()) or ([], [])
    print_table(found)
    for trouble in troubles:
        remark(trouble)
