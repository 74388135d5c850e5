"""Shows in a terminal how the muscles work, and how near each pose is."""

import contextlib
import json
import time
from collections.abc import Mapping

from harken.cli.terminal import printable, remark
from harken.client.connection import Connection, quoted
from harken.streams.muscles import has_emg

_TRYING_S, _FRAME_S = 20, 0.15
_SAMPLES, _WIDTH = 25, 30
_LEAST_RANGE = 12
"""A full bar is at least so many times the quietest signal, so that a slack hand looks slack."""


def let_them_try(daemon: Connection, stream: str, model: str) -> None:
    """Draw a bar for each electrode and each pose, for a while or until Ctrl-C."""
    import numpy as np
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text
    from websockets import WebSocketException
    from websockets.sync.client import connect

    remark(f"Try them now, for {_TRYING_S} s; Ctrl-C ends this. Past the middle, a pose counts.")
    path, until_s = f"streams/{quoted(stream)}", time.monotonic() + _TRYING_S
    url = f"ws{daemon.url.removeprefix('http')}/v1/{path}/signal?rate_hz=100&last_s=0.5"
    headers = {"authorization": f"Bearer {daemon.token}"} if daemon.token else {}
    latest, least, most = dict[str, list[float]](), np.inf, 0.0
    with (
        # The poses are learnt, so nothing that goes wrong here is a failure.
        contextlib.suppress(KeyboardInterrupt, OSError, WebSocketException),
        connect(
            url, additional_headers=headers, ssl=daemon.ssl, proxy=None, max_queue=None
        ) as socket,
        Live(console=Console(stderr=True), transient=True) as live,
    ):
        while time.monotonic() < until_s:
            time.sleep(_FRAME_S)
            with contextlib.suppress(TimeoutError):
                while signal := json.loads(socket.recv(0)):
                    for name, values in signal["channels"].items():
                        read = [value for value in values if value is not None]
                        latest[name] = [*latest.get(name, ()), *read][-_SAMPLES:]
            sizes = {n: float(np.std(own)) for n, own in latest.items() if own and has_emg([n])}
            least, most = min([least, *filter(None, sizes.values())]), max([most, *sizes.values()])
            muscles = {name: size / max(most, _LEAST_RANGE * least) for name, size in sizes.items()}
            nearness = daemon.ask("GET", f"{path}/nearness")["models"].get(model, {})
            live.update(Text(f"{_bars(muscles)}\n\n{_bars(nearness)}"))


def _bars(shares: Mapping[str, float]) -> str:
    return "\n".join(
        f"{'#' * round(_WIDTH * share):.<{_WIDTH}} {printable(name)}"
        for name, share in shares.items()
    )
