"""Messages that are taken a tick at a time give what they give one by one, by the careful path."""

import json
import random
from collections import defaultdict

import numpy as np
import pytest

from harken.status import Tally
from harken.streams.settings import StreamSettings
from harken.streams.stream import Stream
from harken_drivers import Block
from harken_drivers.mqtt.decoder import Decoder
from harken_drivers.payloads import columns, packed
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import NO_UNITS, UnitOptions, Units
from tests.support.daemon import messages_of, publish, running
from tests.support.movements import session
from tests.support.programs import until

START_S, TICKS, SENDERS, WRAP_S = 1.8e9, 30, 14, 2**32 / 1e6
FAULTS = (
    "other form",
    *("lost", "twice", "late", "retried", "reversed", "shared time", "set back", "leap", "absurd"),
    *("null", "nan", "huge", "short", "reordered", "fewer", "bad name", "broken"),
)


def units_of(stream):
    return Units("g") if int(stream[1:]) % 2 else NO_UNITS


def spoilt(times, channels, fault, *, is_packed=False):
    first = channels["acc_x"]
    if is_packed != (fault == "other form"):
        first[3] = {"nan": np.nan, "huge": np.inf}.get(fault, first[3])
        first_us = {"absurd": -2, "null": -1}.get(fault, round(1e6 * times[0]))
        head = packed.HEAD.pack(packed.MAGIC, b"f", 3, len(times), first_us, 50)
        return head + np.array([*channels.values()], "<f4").T.tobytes() + b"x" * (fault == "short")
    match fault:
        case "reversed":
            times.reverse()
        case "shared time":
            times[5] = times[4]
        case "absurd":
            times[-1] = 1e12
        case "null" | "nan" | "huge":
            first[3] = {"null": None, "nan": np.nan, "huge": 1e39}[fault]
        case "short":
            first.pop()
        case "reordered":
            channels = dict(reversed(channels.items()))
        case "fewer":
            channels.popitem()
        case "bad name":
            channels["\n"] = first
    return json.dumps({"time": times, "channels": channels}).encode()[
        : -(fault == "broken") or None
    ]


def ticks_of(seed, share_of_faults):
    """Senders with jitter: ten of JSON, two that pack, and two that pack a clock that wraps."""
    rng, ticks = random.Random(seed), [[] for _ in range(TICKS + 25)]
    recording = session(("curl", 9), ("shake", 9))
    for sender in range(SENDERS):
        topic, end, start_s = (
            b"harken/samples/w%d" % sender,
            0,
            START_S if sender < 12 else WRAP_S - 6,
        )
        values = recording.values.astype(float) / (9.81 if sender % 2 else 1)
        for tick in range(TICKS):
            fault = rng.choice(FAULTS) if rng.random() < share_of_faults else None
            start_s += {"set back": -3, "leap": 40}.get(fault, 0)
            rows = slice(end, end := end + rng.randint(22, 28))
            times = [start_s + time + rng.uniform(-0.004, 0.004) for time in recording.times[rows]]
            channels = dict(zip(recording.channels, values[rows].T.tolist(), strict=True))
            if sender >= 12:
                times = [time % WRAP_S for time in times]
            message = topic, spoilt(times, channels, fault, is_packed=sender >= 10)
            delays = {"lost": [], "twice": [0, 0], "late": [2], "retried": [0, 24]}
            for delay in delays.get(fault, [0]):
                ticks[tick + delay].append(message)
    return ticks


def outcome(ticks, model, *, together):
    decoder, tally, streams, told = Decoder(UnitOptions(), units_of), Tally(), {}, defaultdict(list)
    for number, messages in enumerate(ticks):
        now_s, lots = START_S + number / 2, [messages] if together else [[m] for m in messages]
        items = [item for lot in lots for some in decoder.decode(lot, now_s) for item in some]
        for item in items + decoder.receiver.release(now_s):
            name = getattr(item, "stream", None)
            if not isinstance(item, Block):
                told[name].append(item)
                continue
            if name not in streams:
                parts = StreamSettings(), lambda _: {"moves": model}, lambda *_: None, tally
                streams[name] = Stream(name, *parts, keep=None)
            events = streams[name].prepare_for(item)
            streams[name].write(item)
            told[name].append((item.times.tobytes(), item.values.tobytes(), item.channels))
            told[name] += [e.fields for e in events if e.fields["type"] != "stream"]
    for name, stream in streams.items():
        told[name] += [event.fields for event in stream.finish()]
    return told, tally, decoder.receiver.sent.saved()


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_path_and_the_careful_one_give_the_same(seed, model, monkeypatch):
    ticks = ticks_of(seed, share_of_faults=(0.03, 0.1, 0.3)[seed % 3])
    fast = outcome(ticks, model, together=True)
    assert any(isinstance(each, dict) for told in fast[0].values() for each in told)
    monkeypatch.setattr(Receiver, "_pass_on", lambda *_: None)
    assert fast == outcome(ticks, model, together=False)


def test_jitter_keeps_no_message_from_the_fast_path(monkeypatch):
    decoder, (first, *others) = (
        Decoder(UnitOptions(), units_of),
        ticks_of(0, 0)[:10],
    )  # before a wrap
    list(decoder.decode(first, START_S))
    monkeypatch.delattr(Receiver, "take")
    assert [len(list(decoder.decode(tick, START_S))) for tick in others] == [SENDERS] * 9


def test_a_fault_keeps_only_its_own_message_out_of_the_array():
    payloads = [payload for _, payload in ticks_of(0, 0)[0]]
    for place, fault in enumerate(("reversed", "absurd", "null", "short", "bad name", "broken")):
        payloads[place] = spoilt(*json.loads(payloads[place]).values(), fault)
    taken = columns.decode_all([(payload, NO_UNITS) for payload in payloads])
    assert sorted(taken) == [*range(6, SENDERS)]


async def test_only_a_stream_that_nobody_waits_for_may_wait(model_file):
    async with running(model_file, mqtt_port=0) as client:
        streams = client.daemon.streams
        assert streams.latency_of("anna") == 0
        await publish(client.daemon.broker.port, messages_of(session(("curl", 1))))
        await until(lambda: streams.latency_of("anna"))
        async with streams.tap("anna"):
            assert streams.latency_of("anna") == 0
