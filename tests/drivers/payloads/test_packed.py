"""The packed message."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import Block, InputError
from harken_drivers.payloads.messages import write_samples
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions, Units
from tests.support.movements import session

START_S = 1.8e9
MOVES = session(("curl", 2), start_s=START_S)


def packed(values, first_s, kind="f"):
    """Pack a message as the manual says, with nothing of harken's."""
    head = struct.pack("<2scBIqf", b"HK", kind.encode(), 3, len(values), round(1e6 * first_s), 50)
    return head + struct.pack(f"<{values.size}{kind}", *values.ravel().tolist())


def heard(messages, units=None):
    receiver = Receiver(lambda _: units or Units())
    items = [
        item
        for number, message in enumerate(messages, start=1)
        for item in receiver.receive(message, START_S + number / 2, UnitOptions(stream="anna"))
    ]
    blocks = [item for item in items + receiver.release(START_S + 9) if isinstance(item, Block)]
    return np.concatenate([b.times for b in blocks]), np.concatenate([b.values for b in blocks])


def test_it_gives_the_samples_that_json_does():
    blocks = list(MOVES.blocks(0.499))
    times, values = heard(packed(block.values, block.times[0]) for block in blocks)
    json_times, json_values = heard(map(write_samples, blocks))
    np.testing.assert_array_equal(values, json_values)
    np.testing.assert_allclose(times, json_times, rtol=0, atol=1e-6)


@pytest.mark.parametrize("boot_s", [12.0, None])
def test_counts_on_a_boards_own_clock_or_on_none(boot_s):
    counts = np.rint(MOVES.values * np.repeat([2048 / 9.80665, np.degrees(16.4)], 3)).astype(int)
    messages = (
        packed(counts[row : row + 25], -1e-6 if boot_s is None else boot_s + row / 50, "h")
        for row in range(0, 100, 25)
    )
    times, values = heard(messages, Units("2048", "16.4"))
    np.testing.assert_allclose(values, MOVES.values, atol=0.003)
    np.testing.assert_allclose(times, MOVES.times, rtol=0, atol=0.05)


@given(st.integers(2, 60), st.binary(max_size=8), st.booleans())
def test_any_damage_gives_samples_or_a_clear_error(place, damage, is_cut):
    whole = packed(MOVES.values[:2], START_S)
    message = whole[:place] + damage + (b"" if is_cut else whole[place + len(damage) :])
    try:
        items = Receiver().receive(message, START_S, UnitOptions())
    except InputError:
        return
    assert not any(np.isinf(item.values).any() for item in items if isinstance(item, Block))
