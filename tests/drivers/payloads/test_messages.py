import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import Block, InputError
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions

NOW_S = 1797850000.0


def receive(message, receiver=None, at_s=NOW_S):
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    return (receiver or Receiver()).receive(payload, at_s, UnitOptions(stream="anna"))


def test_times_are_kept_as_sent_and_null_or_nan_is_a_dropout():
    (block,) = receive({"time": [5, 5.02], "channels": {"a": [1, None], "b": [np.nan, 2.5]}})
    assert (block.stream, block.channels, block.times.tolist()) == ("anna", ("a", "b"), [5, 5.02])
    np.testing.assert_equal(block.values, [[1, np.nan], [np.nan, 2.5]])


@pytest.mark.parametrize("between_s", [0.001, 0.5])
def test_a_rate_gives_even_times_however_fast_the_messages_come(between_s):
    receiver, message = Receiver(), {"rate_hz": 50, "channels": {"a": [0] * 25}}
    blocks = [receive(message, receiver, NOW_S + n * between_s)[0] for n in range(5000)]
    assert blocks[0].times[-1] == NOW_S
    np.testing.assert_allclose(np.diff(np.concatenate([b.times for b in blocks])), 0.02, atol=1e-6)


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        (b"{nope", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        ({"time": [1], "channels": {}}, "channels"),
        ({"channels": {"a": [1]}}, "needs `time`"),
        ({"time": [1, 2], "channels": {"a": [1]}}, "`time` has 2 values, but a has 1"),
        ({"time": [1], "channels": {"a": ["high"]}}, "got `str`"),
        ({"time": [np.nan], "channels": {"a": [1]}}, "in seconds"),
        ({"time": [NOW_S * 1000], "channels": {"a": [1]}}, "in seconds"),
        ({"rate_hz": 0, "channels": {"a": [1]}}, "rate_hz"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_malformed_message_is_refused_with_its_fault(message, fault):
    with pytest.raises(InputError, match=fault):
        receive(message)


numbers = st.lists(st.floats() | st.integers() | st.none(), min_size=2, max_size=2)
anything = st.recursive(numbers | st.floats() | st.text(), lambda v: st.dictionaries(st.text(), v))


@given(st.binary() | st.dictionaries(st.sampled_from(["time", "rate_hz", "channels"]), anything))
def test_any_message_gives_sound_blocks_or_a_clear_error(message):
    try:
        items = receive(message)
    except InputError:
        return
    for block in (item for item in items if isinstance(item, Block)):
        assert np.isfinite(block.times).all()
        assert block.values.shape == (len(block.times), len(block.channels))
