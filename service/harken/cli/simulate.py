"""`harken simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from harken.cli.options import Stream
from harken.cli.reading import Reading, one_recording, with_reading_flags
from harken.cli.terminal import remark
from harken.errors import UsageError

_DEVICES = (
    "What to be: xbus or watch; or polar-h10, polar-verity, movesense, dot, witmotion, "
    "microbit, myo or uart, of which several can be given with commas."
)


@with_reading_flags
def simulate(
    device: Annotated[str, Argument(help=_DEVICES)],
    path: Annotated[Path, Argument(metavar="PATH", help="The recording to play.")],
    speed: Annotated[float, Option(metavar="X", min=0.01, help="Times real time.")] = 1.0,
    loop: Annotated[bool, Option("--loop", help="Play it again and again.")] = False,
    tcp: Annotated[
        int | None,
        Option(metavar="PORT", min=0, max=65535, help="xbus: be a relay, not a serial port."),
    ] = None,
    broker: Annotated[
        str | None, Option(metavar="URL", help="watch: send to this broker, not one of its own.")
    ] = None,
    name: Annotated[
        str | None, Option(metavar="ID", help="The device's name; by default the file's.")
    ] = None,
    stream: Stream = None,
    *,
    reading: Reading,
) -> None:
    """Play a recording as a device, and print the URL for --source. It waits to be connected."""
    from harken import simulation
    from harken.system.loop import run
    from harken_drivers.block import check_stream_id
    from harken_drivers.simulators import PERIPHERALS
    from harken_drivers.simulators.playback import Playback

    makes = device.split(",")
    if device not in ("xbus", "watch") and not PERIPHERALS.keys() >= set(makes):
        known = f"xbus, watch, and one or more of {','.join(PERIPHERALS)}"
        raise UsageError(f"there is no device {device[:40]!r}; there are {known}")
    if (tcp is not None and device != "xbus") or (broker and device != "watch"):
        raise UsageError("--tcp is for xbus, and --broker is for watch")
    recording = one_recording(path, reading, stream)
    recording = replace(recording, name=check_stream_id(name or recording.name))
    playbacks = [Playback(recording, speed=speed, loop=loop) for _ in makes]
    if device == "xbus":
        simulator = simulation.xbus(playbacks[0], tcp)
    elif device == "watch":
        simulator = simulation.watch(playbacks[0], broker)
    else:
        simulator = simulation.bluetooth(makes, playbacks, name)

    def announce(urls: str) -> None:
        typer.echo(urls)
        sources = " ".join(f"--source '{url}'" for url in urls.splitlines())
        advice = f"In another terminal: harken serve {sources}"
        remark(f"Sending as {recording.name}-watch" if broker else f"Simulating. {advice}")

    run(simulation.play_out(playbacks, simulator, announce))
