"""Turns a broker's messages into blocks, all that have gathered at once. It does no I/O.

Long messages share one array, and a board's short ones are joined. Whatever suits neither way is
decoded by itself. Each way gives deliveries to the one `Receiver`, so they can alternate freely.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import msgspec

from harken_drivers.block import MOST_STREAMS, as_stream_id
from harken_drivers.errors import InputError
from harken_drivers.mqtt.backlog import Message
from harken_drivers.notices import Item, Rejected
from harken_drivers.payloads import android, columns, packed
from harken_drivers.payloads.messages import SAMPLES_TOPIC
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions, UnitsOf

SHORT_BYTES = 300
"""JSON this short holds a sample or two, yet costs as much to decode as fifty do."""
_MOST_JOINED = 100
_MOST_IN_AN_ARRAY = 64
_LONGEST_TOPIC = 512
_OWN_TOPICS = (
    b"harken/events/",
    b"harken/labels/",
    b"harken/state/",
    b"harken/status",
    b"homeassistant/",
)
"""Those of harken's outputs, which a subscription to `#` would bring back."""


class Topic(NamedTuple):
    """What a topic says of its messages. `stream` is theirs, unless their payloads name one."""

    name: str
    options: UnitOptions
    sender: str
    stream: str


_Run = tuple[Topic, list[bytes]]
"""One message, or a topic's short ones that came one after another."""


class Decoder:
    """`options` are the source's, and `units_of` gives the units that are set for a stream."""

    def __init__(self, options: UnitOptions, units_of: UnitsOf) -> None:
        self._options, self._units_of = options, units_of
        self.receiver = Receiver(units_of)
        self.require: Callable[[str | None, str], None] | None = None
        """May refuse a stream that comes of a message, given the one that its topic names."""
        self.topics: dict[bytes, Topic] = {}

    def decode(self, messages: Sequence[Message], arrival_s: float) -> Iterator[list[Item]]:
        """Yield what the messages settle, a little at a time."""
        runs = self._runs(messages)
        for first in range(0, len(runs), _MOST_IN_AN_ARRAY):
            some = runs[first : first + _MOST_IN_AN_ARRAY]
            deliveries = columns.decode_all(
                [(run[0] if len(run) == 1 else b"", self._units_of(t.stream)) for t, run in some]
            )
            for place, (topic, run) in enumerate(some):
                if delivery := deliveries.get(place):
                    yield self.receiver.take_one(topic.stream, delivery, arrival_s, topic.options)
                elif len(run) > 1 and (items := self._joined(topic, run, arrival_s)) is not None:
                    yield items
                else:
                    for payload in run:
                        yield self._alone(topic, payload, arrival_s)

    def _runs(self, messages: Sequence[Message]) -> list[_Run]:
        runs: list[_Run] = []
        open_runs: dict[bytes, list[bytes]] = {}
        for raw_topic, payload in messages:
            if len(payload) <= SHORT_BYTES and not payload.startswith(packed.MAGIC):
                run = open_runs.get(raw_topic)
                if run and len(run) < _MOST_JOINED:
                    run.append(payload)
                    continue
                run = open_runs[raw_topic] = [payload]
            else:
                run = [payload]
                open_runs.pop(raw_topic, None)
            if topic := self.topics.get(raw_topic) or self._read_topic(raw_topic):
                runs.append((topic, run))
        return runs

    def _joined(self, topic: Topic, run: list[bytes], arrival_s: float) -> list[Item] | None:
        return self.receiver.receive_together(run, arrival_s, topic.options, topic.sender)

    def _alone(self, topic: Topic, payload: bytes, arrival_s: float) -> list[Item]:
        name, options, sender, _ = topic
        try:
            return self.receiver.receive(payload, arrival_s, options, sender, self.require)
        except InputError as error:
            return [Rejected(f"on {name[:100]!r}: {error}")]

    def _read_topic(self, raw_topic: bytes) -> Topic | None:
        if raw_topic.startswith(_OWN_TOPICS):
            return None
        raw_topic, options = raw_topic[:_LONGEST_TOPIC], self._options
        name = raw_topic.decode(errors="replace")
        if name.startswith(f"{SAMPLES_TOPIC}/") and not options.stream:
            named = as_stream_id(name.removeprefix(f"{SAMPLES_TOPIC}/"))
            options = msgspec.structs.replace(options, stream=named)
        sender = android.without_sensor(name)
        if len(self.topics) >= MOST_STREAMS:
            del self.topics[next(iter(self.topics))]
        topic = Topic(name, options, sender, as_stream_id(options.stream or sender))
        self.topics[raw_topic] = topic
        return topic
