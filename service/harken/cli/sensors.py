"""The commands that work with sensors: `scan`, `pair`, `record` and `simulate`."""

import contextlib
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer
from typer import Argument

from harken.cli.declaring import argument, flag, output_flag, switch
from harken.cli.options import Remote, Stream, Wearer, check_output
from harken.cli.reading import Reading, one_recording
from harken.cli.terminal import print_table, remark
from harken.errors import UsageError
from harken.system.logs import log_to_stderr
from harken.system.network import is_loopback

_DEVICES = (
    "What to be: xbus or watch; or polar-h10, polar-verity, movesense, dot, witmotion, "
    "microbit, myo or uart, of which several can be given with commas."
)


def scan() -> None:
    """List Bluetooth sensors and serial ports. Each has its URL for --source."""
    from harken.system import loop
    from harken_drivers.scanning import find_devices

    log_to_stderr()
    found, troubles = loop.run(find_devices()) or ([], [])
    print_table(found)
    for trouble in troubles:
        remark(trouble)


def pair(
    daemon: Remote,
    wearer: Wearer = None,
    stream: Annotated[str | None, flag("ID", "The phone's stream; by default a new one.")] = None,
    origin: Annotated[str | None, flag("URL", "The HTTPS address that phones reach.")] = None,
) -> None:
    """Print a QR code that makes a phone a sensor."""
    order = {"wearer": wearer, "stream": stream, "origin": origin and origin.rstrip("/")}
    made = daemon.ask("POST", "pairings", order)
    print_pairing(made["url"], made["expires"])


def print_pairing(url: str, expires: float) -> None:
    """Show a pairing's address as a QR code, and say what to do with it."""
    import segno

    rows = ["".join(map(str, row)) for row in segno.make_qr(url).matrix_iter(border=2)]
    # A character is twice as high as it is wide, so it holds two rows.
    halves = {"00": " ", "10": "▀", "01": "▄", "11": "█"}
    for upper, lower in zip(rows[::2], [*rows[1::2], "0" * len(rows)], strict=True):
        line = "".join(halves[a + b] for a, b in zip(upper, lower, strict=True))
        typer.secho(line, fg="black", bg="bright_white")
    until = time.strftime("%H:%M", time.localtime(expires))
    typer.echo(
        f"Scan this with a phone on the same network, or open\n{url}\n"
        "If the browser warns that the connection is not private, choose to go on.\n"
        f"The code works once, until {until}; `harken pair` prints another."
    )
    if is_loopback(urlsplit(url).hostname or ""):
        remark("No phone can reach that address. Join a network, and use `harken serve --lan`.")


def record(
    source: Annotated[list[str], flag("URL", "A device, a broker or a file. Give it for each.")],
    output: Annotated[Path, output_flag("FILE", "A .csv or .csv.gz.")],
    label: Annotated[str | None, flag("NAME", "Label every sample so.")] = None,
    subject: Annotated[str | None, flag("NAME", "Who wears the sensor.")] = None,
    seconds: Annotated[float | None, flag("S", "How long; else until Ctrl-C.", min=0.01)] = None,
    angles: Annotated[bool, switch("--angles", "Add the quaternion's roll, pitch, yaw.")] = False,
) -> None:
    """Save the samples of sources. Each further stream gets a file of its own beside FILE.

    Sources with the same stream= and a unit= each are one rig, and share a file.
    """
    from harken.cli.recorder import Recorder, record_all, with_rigs
    from harken.system import loop
    from harken_drivers.sources import source_at

    log_to_stderr()
    check_output(output)
    texts = {"label": label, "subject": subject}
    sources = with_rigs([source_at(url) for url in dict.fromkeys(source)])
    with contextlib.ExitStack() as stack:
        recorders = [
            Recorder(
                output,
                texts,
                seconds=seconds,
                angles=angles,
                say=remark,
                prefix=f"{each.url}: " if len(sources) > 1 else "",
                is_first=each is sources[0],
            )
            for each in sources
        ]
        for recorder in recorders:
            stack.enter_context(recorder)
        loop.run(record_all(recorders, sources))


def simulate(
    reading: Reading,
    device: Annotated[str, Argument(help=_DEVICES)],
    path: Annotated[Path, argument("PATH", "The recording to play.")],
    speed: Annotated[float, flag("X", "Times real time.", min=0.01)] = 1.0,
    loop: Annotated[bool, switch("--loop", "Play it again and again.")] = False,
    tcp: Annotated[
        int | None, flag("PORT", "xbus: be a relay, not a serial port.", min=0, max=65535)
    ] = None,
    broker: Annotated[str | None, flag("URL", "watch: use this broker, not its own.")] = None,
    name: Annotated[str | None, flag("ID", "The device's name; by default the file's.")] = None,
    stream: Stream = None,
) -> None:
    """Play a recording as a device. It prints the URL for --source, and waits to be connected."""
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
