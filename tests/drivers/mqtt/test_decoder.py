"""A board's messages give the same samples whether they are decoded one by one or together."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import Block
from harken_drivers.errors import InputError
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions

START_S = 1.8e9
OPTIONS = UnitOptions(stream="board")


def own(number):
    channels = {f"acc_{axis}": [number + place / 4] for place, axis in enumerate("xyz")}
    return json.dumps({"time": [START_S + number / 100], "channels": channels}).encode()


def flat(number):
    time_ms = round(1000 * START_S) + 10 * number
    return json.dumps({"time": time_ms, "ax": number, "ay": 0.25, "az": None}).encode()


def samples_of(runs, *, together):
    receiver, items, rejected = Receiver(), [], 0
    for run in runs:
        found = receiver.receive_together(run, START_S, OPTIONS, "") if together else None
        for payload in run if found is None else ():
            try:
                items += receiver.receive(payload, START_S, OPTIONS)
            except InputError:
                rejected += 1
        items += found or []
    blocks = [item for item in [*items, *receiver.release(START_S + 3)] if isinstance(item, Block)]
    return np.vstack([np.column_stack([b.times, b.values]) for b in blocks]), rejected


@pytest.mark.parametrize("message", [own, flat])
@given(st.integers(5, 35), st.sampled_from(["none", "lost", "twice", "swapped", "broken"]))
def test_together_they_give_the_samples_that_they_give_alone(message, place, fault):
    one, other = message(place), message(place + 1)
    payloads = [message(number) for number in range(40)]
    payloads[place : place + 2] = {
        "none": [one, other],
        "lost": [other],
        "twice": [one, one, other],
        "swapped": [other, one],
        "broken": [one, b'{"channels": {"a": [1]}}', other],
    }[fault]
    runs = [payloads[first : first + 5] for first in range(0, len(payloads), 5)]
    np.testing.assert_equal(samples_of(runs, together=True), samples_of(runs, together=False))


@pytest.mark.parametrize("message", [own, flat])
def test_an_even_run_is_one_block(message):
    items = Receiver().receive_together([message(n) for n in range(5)], START_S, OPTIONS, "")
    assert [len(item) for item in items if isinstance(item, Block)] == [5]
