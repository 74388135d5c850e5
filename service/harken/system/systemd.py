"""Tells systemd that the daemon is ready and alive. Elsewhere it does nothing."""

import asyncio
import contextlib
import os
import socket


async def keep_notifying() -> None:
    """Say that the daemon is ready, and then feed the watchdog for as long as the loop runs."""
    _notify("READY=1")
    try:
        while patience_us := int(os.environ.get("WATCHDOG_USEC", "0")):
            _notify("WATCHDOG=1")
            await asyncio.sleep(patience_us / 3e6)
        await asyncio.Future()
    finally:
        _notify("STOPPING=1")


def _notify(state: str) -> None:
    if place := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            out.setblocking(False)
            out.sendto(state.encode(), "\0" + place[1:] if place[0] == "@" else place)
