"""`harken scan`, `harken record` and `harken simulate`."""

import enum
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from harken.cli.options import Stream, check_output
from harken.cli.reading import Reading, one_recording, with_reading_flags
from harken.cli.terminal import print_table, remark
from harken.errors import UsageError
from harken.system.logs import log_to_stderr


class Device(enum.StrEnum):
    """The devices that can be simulated."""

    xbus = "xbus"
    myo = "myo"
    watch = "watch"


def scan() -> None:
    """List the serial ports and the armbands in range, with URLs for --source."""
    from harken.system import loop
    from harken_drivers.discovery import find_devices

    log_to_stderr()
    found, troubles = loop.run(find_devices()) or ([], [])
    print_table(found)
    for trouble in troubles:
        remark(trouble)


def record(
    source: Annotated[str, Option(metavar="URL", help="A device, a broker or a file.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .csv or .csv.gz.")],
    label: Annotated[str | None, Option(metavar="NAME", help="Label every sample so.")] = None,
    subject: Annotated[str | None, Option(metavar="NAME", help="Who wears the sensor.")] = None,
    seconds: Annotated[
        float | None, Option(metavar="S", min=0.01, help="Stop after so long; else at Ctrl-C.")
    ] = None,
    angles: Annotated[
        bool, Option("--angles", help="Add roll, pitch and yaw, from the quaternion.")
    ] = False,
) -> None:
    """Save a source's samples. Each further stream gets a file of its own beside FILE."""
    from harken.feeds.recorder import Recorder
    from harken.system import loop
    from harken_drivers.sources import source_at

    log_to_stderr()
    check_output(output)
    texts = {"label": label, "subject": subject}
    with Recorder(output, texts, seconds=seconds, angles=angles, say=remark) as recorder:
        loop.run(recorder.record(source_at(source)))


@with_reading_flags
def simulate(
    device: Annotated[Device, Argument(help="What to be.")],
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
    from harken.feeds import simulation
    from harken.system.loop import run
    from harken_drivers.block import check_stream_id
    from harken_drivers.simulators.playback import Playback

    if (tcp is not None and device != Device.xbus) or (broker and device != Device.watch):
        raise UsageError("--tcp is for xbus, and --broker is for watch")
    recording = one_recording(path, reading, stream)
    recording = replace(recording, name=check_stream_id(name or recording.name))
    playback = Playback(recording, speed=speed, loop=loop)
    if device == Device.xbus:
        simulator = simulation.xbus(playback, tcp)
    else:
        simulator = (
            simulation.myo(playback) if device == Device.myo else simulation.watch(playback, broker)
        )

    def announce(url: str) -> None:
        typer.echo(url)
        advice = f"In another terminal: harken serve --source '{url}'"
        remark(f"Sending as {recording.name}-watch" if broker else f"Simulating. {advice}")

    run(simulation.play_out(playback, simulator, announce))
