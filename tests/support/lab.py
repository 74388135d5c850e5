"""Trials with the real pylsl. LSL searches the network, so they run where there is only loopback.

`run` starts this module in a network namespace of its own, and it then runs all the trials.
"""

import asyncio
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from harken_drivers.lsl.library import load_pylsl, unix_offset_s
from harken_drivers.notices import Connected, Fault
from harken_drivers.sensors import DEGREE, G
from tests.support.daemon import running
from tests.support.movements import session
from tests.support.paths import ROOT
from tests.support.programs import PATIENCE_S, program, until
from tests.support.sources import reading

# With no multicast, each outlet has to be asked at its own port.
CONFIG = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
"""


def run(*arguments):
    ip, unshare = program("ip"), [program("unshare"), "-rn" if os.geteuid() else "-n"]
    alone = [*unshare, "sh", "-c", '"$0" link set lo up && exec "$@"', ip]
    links = subprocess.run([*alone, ip, "-oneline", "link"], capture_output=True, check=False)
    if len(links.stdout.splitlines()) != 1:
        pytest.skip("Run as root, or allow user namespaces, to make a network namespace.")
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    command = [*alone, sys.executable, "-m", __name__, *map(str, arguments)]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)


def outlet(name, kind, count, labels=None, unit=None, rate_hz=50, source_id=""):
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, kind, count, rate_hz, "float32", source_id)
    if labels:
        info.set_channel_labels(list(labels))
    if unit:
        info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


async def markers_come_back_with_the_events_own_times(model_file):
    pylsl, name = load_pylsl(), """Anna's "left" wrist"""
    recording = session(("curl", 15), ("rest", 10))
    sender = outlet(name, "IMU", len(recording.channels), recording.channels)
    async with running(model_file, source=f"lsl://{name}?stream=anna", output="lsl://") as client:
        await client.source(lambda source: source["state"] == "connected")
        (info,) = await asyncio.to_thread(pylsl.resolve_byprop, "name", "harken", 1, PATIENCE_S)
        recorder = pylsl.StreamInlet(info)
        recorder.open_stream(PATIENCE_S)
        began_s = pylsl.local_clock() - 25
        sender.push_chunk(recording.values, list(began_s + recording.times))
        markers = []

        def has_ended():
            texts, stamps = recorder.pull_chunk()
            markers.extend((text, stamp) for (text,), stamp in zip(texts, stamps, strict=True))
            return markers and markers[-1][0].endswith("/end")

        await until(has_ended)
        events = await client.events()
    (activity,) = [event for event in events if event.get("final")]
    expected = [("gesture", event["start"]) for event in events if event["type"] == "gesture"]
    expected += [("start", activity["start"]), ("end", activity["end"])]
    texts, stamps = zip(*sorted(markers), strict=True)
    assert len(expected) > 4
    assert list(texts) == [f"anna/anna/moves/curl/{what}" for what, _ in sorted(expected)]
    errors_s = np.array(stamps) + unix_offset_s() - [time_s for _, time_s in sorted(expected)]
    assert abs(errors_s).max() < 0.05
    # And on the sender's clock, they lie in the movement, not at its arrival.
    assert began_s - 0.05 < min(stamps) < began_s + 5 < max(stamps) < began_s + 20


async def streams_of_one_name_are_joined_on_unix_stamps():
    _eeg = outlet("Band", "EEG", 2, ["TP9", "AF7"], "microvolts")
    acc, gyro = outlet("Band", "ACC", 3, "XYZ", "g"), outlet("Band", "GYRO", 3, "XYZ", "dps")
    async with reading("lsl://Band") as items:
        await items.first(Connected)
        times = time.time() - 1 + np.arange(50) / 50
        acc.push_chunk([[0, 0, 1]] * 50, list(times))
        gyro.push_chunk([[90, 0, 0]] * 50, list(times))
        await items.samples(50)
    assert np.array_equal(items.times(), times)
    assert np.allclose(items.values()[-1], [0, 0, G, 90 * DEGREE, 0, 0])


async def a_sender_that_starts_again_is_found_and_timed_afresh():
    sender = outlet("dot", "MoCap", 5, rate_hz=0)
    async with reading("lsl://dot?columns=ignore,ax,ay,az,ignore&acc_unit=g") as items:
        await items.first(Connected)
        sender.push_chunk(
            [[7, 0, 0, 1, 7]] * 3, list(load_pylsl().local_clock() + np.r_[0, 0.02, 0.05])
        )
        await items.samples(3)
        del sender
        await items.first(Fault, "the sender is gone")
        sender = outlet("dot", "MoCap", 5, rate_hz=0)
        await until(lambda: len(items.of(Connected)) == 2)
        sent_s = time.time()
        sender.push_chunk([[7, 0, 1, 0, 7]] * 3, [-500.0, -499.98, -499.95])
        await items.samples(6)
    assert np.allclose(items.values()[[0, -1]], [[0, 0, G], [0, G, 0]])
    assert np.allclose(np.diff(items.times()[:3]), [0.02, 0.03], atol=0.002)
    assert sent_s - 0.06 < items.times()[-1] < time.time() + 0.06


async def a_time_among_the_channels_is_used_if_it_is_named():
    sender = outlet("timed", "IMU", 4)
    async with reading("lsl://timed?columns=micros,ax,ay,az") as items:
        await items.first(Connected)
        sender.push_chunk([[10_000 * step, 0, 0, G] for step in range(5)])
        await items.samples(5)
    assert np.allclose(np.diff(items.times()), 0.01, atol=0.001)


async def a_second_stream_may_have_another_name():
    acc, gyro = outlet("phone acc", "Accelerometer", 3), outlet("phone gyro", "other", 3)
    async with reading("lsl://phone%20acc?gyro=phone gyro") as items:
        await items.first(Connected)
        stamps = list(load_pylsl().local_clock() - 1 + np.arange(50) / 50)
        acc.push_chunk([[0, 0, 9]] * 50, stamps)
        gyro.push_chunk([[1, 2, 3]] * 50, stamps)
        await items.samples(45)
    assert np.allclose(items.values()[-1], [0, 0, 9, 1, 2, 3])


async def what_is_unclear_is_explained(url, advice):
    async with reading(url) as items:
        await items.first(Fault, advice)


async def main(model_file):
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    load_pylsl().set_config_content(CONFIG)
    _unclear = [outlet("twin", "ACC", 3, source_id=each) for each in "ab"], outlet("bare", "", 6)
    await asyncio.gather(
        streams_of_one_name_are_joined_on_unix_stamps(),
        a_sender_that_starts_again_is_found_and_timed_afresh(),
        a_time_among_the_channels_is_used_if_it_is_named(),
        a_second_stream_may_have_another_name(),
        what_is_unclear_is_explained("lsl://twin", "choose with type= or source_id="),
        what_is_unclear_is_explained("lsl://bare", "name every channel"),
        what_is_unclear_is_explained("lsl://absent", "no LSL stream 'absent' is found"),
    )
    await markers_come_back_with_the_events_own_times(model_file)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
