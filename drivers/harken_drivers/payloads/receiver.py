"""Turns messages into blocks, however they were carried. It does no I/O and reads no clock.

A message is decoded into a delivery for each stream. One that simply goes on from the last, as
nearly all do, becomes a block at once. Any other is checked against what was sent before, is given
the design's sign, and goes to its stream's `Assembler`. A sender that pauses or changes its form
starts afresh with a new assembler, but the record of what it sent is kept for longer, since a retry
often follows a pause.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from harken_drivers.block import LONGEST_BATCH_S, MOST_STREAMS, Block, as_stream_id
from harken_drivers.notices import Item, Remark, SignAssumed, UnitsAssumed
from harken_drivers.payloads import forms
from harken_drivers.payloads.assembler import Assembler
from harken_drivers.payloads.delivery import ROWS, Delivery, Evidence, UnitsOfDevice
from harken_drivers.payloads.sent import Arrival, SentByStream
from harken_drivers.sensors import AIRPODS, to_design_sign
from harken_drivers.timing.order import LONGEST_WAIT_S
from harken_drivers.units import UnitOptions, Units, UnitsOf, none_set

_FRESH_START_S = 5.0
"""After this long without a message, or two of its deliveries if they are longer, a sender starts
afresh: its clock is fitted again, and its sensors and its sign may be others."""

_MOST_HELD = 1000
"""So many batches that come again in order are a replay, however fast they came."""

_LONGEST_REMEMBERED = 100
_remembered_id = functools.lru_cache(MOST_STREAMS)(as_stream_id)
_T = TypeVar("_T")


@dataclass
class _Stream:
    assembler: Assembler
    evidence: Evidence | None = None
    assumed: SignAssumed | None = None
    units: Units | None = None
    remarks: dict[str, str] = field(default_factory=dict)
    patience_s: float = _FRESH_START_S

    def goes_on(self, now_s: float) -> bool:
        return abs(now_s - self.assembler.heard_s) < self.patience_s

    def note_span(self, span_s: float) -> None:
        """Take the span of the samples that came together, since it shows the sender's rhythm."""
        if self.patience_s / 2 < span_s <= LONGEST_BATCH_S:
            self.patience_s = 2 * span_s

    def notices(self, name: str, delivery: Delivery, options: UnitOptions) -> list[Item]:
        """Give a delivery the design's sign, and return what is newly assumed or remarked."""
        items: list[Item] = []
        if found := delivery.evidence:
            if not self.evidence or found.weight >= self.evidence.weight:
                self.evidence = found
            sign = options.sign or self.evidence.sign
            reason = "the URL says so" if options.sign else self.evidence.reason
            assumed = SignAssumed(name, sign, reason)
            if assumed != self.assumed:
                items.append(_of_airpods(assumed) if AIRPODS in delivery.sensors else assumed)
            self.assumed = assumed
            to_design_sign(delivery.sensors, sign)
        if delivery.units and delivery.units != self.units:
            self.units = delivery.units
            items.append(UnitsAssumed(name, delivery.units))
        if delivery.remarks:
            items += [Remark(name, *new) for new in delivery.remarks.items() - self.remarks.items()]
            self.remarks |= delivery.remarks
        return items


class Receiver:
    """Keeps what must be remembered from one message of a stream to the next.

    Args:
        units_of: Gives the units that are set for a stream.
        in_order: The link neither repeats nor reorders, so a clock that goes back was reset.
    """

    def __init__(self, units_of: UnitsOf = none_set, *, in_order: bool = False) -> None:
        self._units_of, self._in_order = units_of, in_order
        self._streams: dict[str, _Stream] = {}
        self.sent = SentByStream()
        self._replays: set[str] = set()
        """The streams that seem to be playing a recording again."""
        self._first_parts: dict[str, str] = {}
        self._holding: set[Assembler] = set()
        self._swept_s = 0.0

    @property
    def holds(self) -> bool:
        """Whether samples are waiting, so that `release` should be called soon."""
        return bool(self._holding or self._replays)

    def receive(
        self,
        payload: bytes,
        arrival_s: float,
        options: UnitOptions,
        sender: str = "device",
        require: Callable[[str | None, str], None] | None = None,
    ) -> list[Item]:
        """Return what a message settles, or raise `InputError` and stay as it was.

        Its stream is named by the options, or else by the payload, or else after `sender`.
        `require` is first given the options' stream with that of each part, and may raise too.
        """
        deliveries = forms.decode_payload(payload, options, self._units_for(options, sender))
        for delivery in deliveries:
            if require and delivery.part and delivery.sensors:
                require(options.stream, self._stream_id(delivery, options, sender))
        return self.take(deliveries, arrival_s, options, sender)

    def receive_together(
        self, payloads: Sequence[bytes], arrival_s: float, options: UnitOptions, sender: str
    ) -> list[Item] | None:
        """Receive one sender's messages as one; or return None, and stay as it was."""
        delivery = forms.decode_together(payloads, options, self._units_for(options, sender))
        return None if delivery is None else self.take([delivery], arrival_s, options, sender)

    def take(
        self, deliveries: list[Delivery], arrival_s: float, options: UnitOptions, sender: str
    ) -> list[Item]:
        """Return what some deliveries settle, which have been decoded already."""
        self._forget_idle(arrival_s)
        items: list[Item] = []
        for delivery in deliveries:
            if not delivery.sensors:
                items += [Remark(None, *remark) for remark in delivery.remarks.items()]
                continue
            name = self._stream_id(delivery, options, sender)
            block = self._pass_on(name, delivery, arrival_s)
            if block is None:
                items += self._take(name, Arrival(delivery, arrival_s, options))
            elif len(deliveries) == 1:
                return [block]
            else:
                items.append(block)
        return self._gathered(items)

    def take_one(
        self, stream: str, delivery: Delivery, arrival_s: float, options: UnitOptions
    ) -> list[Item]:
        """Return what a delivery settles, whose stream is known."""
        if (block := self._pass_on(stream, delivery, arrival_s)) is not None:
            return [block]
        return self.take([delivery], arrival_s, options, stream)

    def forget(self, stream: str) -> None:
        """Forget a stream whose samples were refused, or their retry would pass for a repeat."""
        self.sent.pop(stream, None)
        self._streams.pop(stream, None)

    def end(self, stream: str) -> list[Item]:
        """Return all that waits of a stream whose sender has finished. It then starts afresh."""
        items = self._replayed(stream, math.inf)
        if ended := self._streams.pop(stream, None):
            items += ended.assembler.release(math.inf)
        return self._gathered(items)

    def release(self, now_s: float) -> list[Item]:
        """Return the samples that have waited long enough for what was missing."""
        items = [item for name in list(self._replays) for item in self._replayed(name, now_s)]
        items += [item for assembler in self._holding for item in assembler.release(now_s)]
        self._holding = {assembler for assembler in self._holding if assembler.holds}
        items = self._gathered(items)
        self._forget_idle(now_s)
        return items

    def _units_for(self, options: UnitOptions, sender: str) -> UnitsOfDevice:
        return lambda device: self._units_of(_stream_id_of(options.stream or device or sender))

    def _gathered(self, items: list[Item]) -> list[Item]:
        """Join the blocks that came together, since their length shows the sender's rhythm."""
        if len(items) > 1:
            items = _joined_blocks(items)
        for item in items:
            if isinstance(item, Block) and len(item) and (stream := self._streams.get(item.stream)):
                stream.note_span(item.times.item(-1) - item.times.item(0))
        return items

    def _forget_idle(self, now_s: float) -> None:
        """Let go of the streams that would start afresh anyway."""
        if abs(now_s - self._swept_s) >= _FRESH_START_S:
            self._swept_s = now_s
            self._streams = {
                name: stream
                for name, stream in self._streams.items()
                if stream.assembler.holds or stream.goes_on(now_s)
            }
            self.sent.forget_idle(now_s)

    def _stream_id(self, delivery: Delivery, options: UnitOptions, sender: str) -> str:
        name = options.stream or delivery.device or sender
        plain_part = None
        if options.stream and delivery.part:
            # The id that the user gave goes to the device heard first; any other gets a suffix.
            plain_part = _keep(self._first_parts, name, self._first_parts.get(name, delivery.part))
        return _stream_id_of(
            name if delivery.part in (None, plain_part) else f"{name}-{delivery.part}"
        )

    def _pass_on(self, name: str, delivery: Delivery, arrival_s: float) -> Block | None:
        """Take the short way with a clean delivery that goes on from the last, as nearly all do."""
        stream, sent = self._streams.get(name), self.sent.get(name)
        if not (delivery.is_clean and stream and sent and delivery.units == stream.units):
            return None
        rows = delivery.sensors[ROWS]
        first_s, last_s = span_s = rows.times.item(0), rows.times.item(-1)
        if sent.once.held or not (stream.goes_on(arrival_s) and sent.once.repeats.is_ahead(last_s)):
            return None
        if (block := stream.assembler.pass_on(delivery, span_s, arrival_s)) is not None:
            self.sent.of(name).note_ahead(rows, last_s, arrival_s)
            _keep(self._streams, name, stream).note_span(last_s - first_s)
        return block

    def _take(self, name: str, arrival: Arrival) -> list[Item]:
        # Without times, a still sensor's deliveries are all alike.
        if self._in_order or arrival.delivery.clock == "none":
            return self._assemble(name, arrival)
        sent = self.sent.of(name)
        going_on = sent.take(arrival, is_afresh=self._is_afresh(name, arrival))
        items = [item for each in going_on for item in self._assemble(name, each)]
        if sent.once.seems_a_replay:
            self._replays.add(name)
            # After a pause no activity is under way, so a retry that passed for one does no harm.
            is_due = len(sent.once.held) >= _MOST_HELD or self._is_afresh(name, arrival)
            items += self._replayed(name, math.inf if is_due else arrival.arrival_s)
        return items

    def _replayed(self, name: str, now_s: float) -> list[Item]:
        """Let a replay through, once no new batch has come to show that it was only a retry."""
        sent = self.sent.get(name)
        if not (sent and sent.once.seems_a_replay):
            self._replays.discard(name)
            return []
        _, second = sent.once.held[1]
        if 0 <= now_s - second.arrival_s < LONGEST_WAIT_S:
            return []
        return [item for each in sent.once.release() for item in self._assemble(name, each)]

    def _is_afresh(self, name: str, arrival: Arrival) -> bool:
        stream, delivery = self._streams.get(name), arrival.delivery
        if not (stream and stream.assembler.suits(delivery) and stream.goes_on(arrival.arrival_s)):
            return True
        return self._in_order and stream.assembler.goes_back(delivery)

    def _assemble(self, name: str, arrival: Arrival) -> list[Item]:
        delivery, arrival_s, options = arrival
        stream, is_afresh, items = self._streams.get(name), self._is_afresh(name, arrival), []
        if delivery.clock != "none" and (sent := self.sent.get(name)):
            sent.trim(delivery, is_afresh=is_afresh)
        if stream and is_afresh:
            items += stream.assembler.release(math.inf)
            stream = None
        stream = _keep(self._streams, name, stream or _Stream(Assembler.of(name, delivery)))

        items += stream.notices(name, delivery, options)
        items += stream.assembler.push(delivery, arrival_s)
        if stream.assembler.holds:
            self._holding.add(stream.assembler)
        return items


def _stream_id_of(name: str) -> str:
    return _remembered_id(name) if len(name) <= _LONGEST_REMEMBERED else as_stream_id(name)


def _of_airpods(assumed: SignAssumed) -> Remark:
    """A stream's `sign` cannot mend AirPods, since their unit changes with it."""
    text = (
        f"the app is taken not to standardise its units, as {assumed.reason}; "
        "if it does, add sign=android to the URL"
    )
    return Remark(assumed.stream, "sign", text if assumed.sign == "apple" else None)


def _joined_blocks(items: list[Item]) -> list[Item]:
    """Join the neighbouring blocks of each stream that go on in time, with the same channels."""
    groups: list[list[Block] | Item] = []
    open_groups: dict[str | None, list[Block]] = {}
    for item in items:
        if not isinstance(item, Block):
            open_groups.pop(getattr(item, "stream", None), None)  # it takes effect in its place
            groups.append(item)
        elif (group := open_groups.get(item.stream)) and _goes_on(group[-1], item):
            group.append(item)
        else:
            open_groups[item.stream] = [item]
            groups.append(open_groups[item.stream])
    return [_as_block(group) if isinstance(group, list) else group for group in groups]


def _goes_on(earlier: Block, later: Block) -> bool:
    is_later = not (len(earlier) and len(later)) or earlier.times[-1] <= later.times[0]
    return earlier.channels == later.channels and bool(is_later)


def _as_block(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    times = np.concatenate([block.times for block in blocks])
    return replace(blocks[0], times=times, values=np.concatenate([b.values for b in blocks]))


def _keep(table: dict[str, _T], key: str, value: _T) -> _T:
    """Put a value in a bounded table, which forgets the one that was put longest ago."""
    table.pop(key, None)
    table[key] = value
    if len(table) > MOST_STREAMS:
        del table[next(iter(table))]
    return value
