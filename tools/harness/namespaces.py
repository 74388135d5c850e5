"""Hosts in network namespaces, joined by a bridge. It needs Linux, root and iproute2."""

import contextlib
import ctypes
import os
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

from tools.harness.processes import Host

_NOBODY = "02:00:00:00:00:00"
"""A hardware address that no host has."""


class Network:
    """It has no way out, and changes nothing in the machine's own network.

    The thread that makes it moves to the bridge's namespace, from where it reaches every host
    whatever is cut. Closing `stack` brings it back, and removes the namespaces.
    """

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack, self._hosts = stack, 0
        self._switch = self._add_namespace("switch")
        _ip(self._switch, "link add name bridge0 type bridge")
        _ip(self._switch, "address add 10.0.0.254/24 dev bridge0")
        # Or the bridge would change its hardware address as hosts are added.
        _ip(self._switch, "link set dev bridge0 address 02:00:00:00:00:fe up")
        home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        stack.callback(os.close, home)
        with Path("/run/netns", self._switch).open("rb") as switch:
            _enter(switch.fileno())
        stack.callback(_enter, home)

    def new_host(self) -> Host:
        """Add a host, in a namespace of its own."""
        self._hosts += 1
        name = self._add_namespace(str(self._hosts))
        port, address = f"port{self._hosts}", f"10.0.0.{self._hosts}"
        _ip(self._switch, f"link add name {port} type veth peer name eth0 netns {name}")
        _ip(self._switch, f"link set dev {port} master bridge0 up")
        _ip(name, f"address add {address}/24 dev eth0")
        _ip(name, "link set dev eth0 up")
        return Host(address, ("ip", "netns", "exec", name))

    @contextlib.contextmanager
    def cut(self, host: Host, others: Sequence[Host]) -> Iterator[None]:
        """Lose every packet between a host and some others, for the length of a `with` block.

        They are sent to nobody. A link that is down, or a route that is missing, would tell the
        sender at once.
        """
        ways = [way for other in others for way in ((host, other), (other, host))]
        for sender, to in ways:
            _ip(sender.prefix[-1], f"neighbour replace {to.address} dev eth0 lladdr {_NOBODY}")
        try:
            yield
        finally:
            for sender, to in ways:
                _ip(sender.prefix[-1], f"neighbour delete {to.address} dev eth0")

    def _add_namespace(self, part: str) -> str:
        name = f"harken-{os.getpid()}-{part}"
        subprocess.run(["ip", "netns", "add", name], check=True)
        self._stack.callback(subprocess.run, ["ip", "netns", "delete", name], check=False)
        _ip(name, "link set dev lo up")
        return name


def _ip(namespace: str, command: str) -> None:
    subprocess.run(["ip", "-netns", namespace, *command.split()], check=True)


def _enter(descriptor: int) -> None:
    # Python has os.setns only from 3.12.
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, 0):
        raise OSError(ctypes.get_errno(), "cannot enter a network namespace")
