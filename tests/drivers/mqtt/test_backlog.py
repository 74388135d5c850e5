import itertools

from hypothesis import given
from hypothesis import strategies as st

from harken_drivers.mqtt import backlog as module
from harken_drivers.mqtt.backlog import Backlog
from harken_drivers.mqtt.packets import Outgoing, packet_of

PING_ANSWER = b"\xd0\x00"
payloads = st.binary(max_size=20) | st.integers(100, 17_000).map(bytes)
messages = st.builds(Outgoing, st.text(max_size=9), payloads, st.booleans())


def drained(backlog):
    return backlog.take(backlog.urgent, 2**30)


@given(st.lists(messages, max_size=6), st.lists(st.integers(1, 300), min_size=1, max_size=5))
def test_messages_come_whole_however_the_bytes_are_split(sent, sizes):
    data, backlog = b"".join(packet_of(message) + PING_ANSWER for message in sent), Backlog()
    others = []
    for size in itertools.cycle(sizes):
        others += backlog.feed(data[:size])
        if not (data := data[size:]):
            break
    assert drained(backlog) == [(m.topic.encode(), m.payload) for m in sent if not m.retain]
    assert [other for other in others if other[0] != 0x31] == [(0xD0, b"")] * len(sent)


def test_the_oldest_are_shed_and_a_giant_is_passed_over(monkeypatch):
    monkeypatch.setattr(module, "BACKLOG_BYTES", 2500)
    monkeypatch.setattr(module, "_LARGEST_PACKET", 2000)
    sent = [Outgoing(name, bytes(5000 if name == "c" else 1000)) for name in "abcd"]
    data, backlog = b"".join(map(packet_of, sent)), Backlog()
    for first in range(0, len(data), 700):
        backlog.feed(data[first : first + 700])
    assert [topic for topic, _ in drained(backlog)] == [b"b", b"d"]
    assert (backlog.shed, backlog.oversized) == (1, 1)


def test_a_topic_keeps_its_order_when_it_stops_being_patient():
    backlog = Backlog()
    backlog.let_wait({b"a"})
    backlog.feed(packet_of(Outgoing("a", "1")) + packet_of(Outgoing("b", "2")))
    assert list(backlog.patient) == [(b"a", b"1")]
    backlog.let_wait({b"b"})
    backlog.feed(packet_of(Outgoing("a", "3")))
    assert drained(backlog) == [(b"a", b"1"), (b"a", b"3")]
    assert list(backlog.patient) == [(b"b", b"2")]
