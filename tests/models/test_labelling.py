"""A long recording is shared among processes, and gives the events that one process gives."""

import functools
import os
import sys

import numpy as np
import psutil
import pytest

from harken_drivers import Recording
from harken_models import Recogniser, labelling, load_model
from harken_models.labelling import Labelling
from tests.fixtures.replays import plain
from tests.support.movements import session
from tools.weeks import Scene, Wrist

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks helpers.")


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(labelling, "_BLOCK_S", 10)
    monkeypatch.setattr(labelling, "_LEAST_STRETCH_S", 60)


def wrist(*scenes):
    blocks = list(Wrist([Scene(*scene) for scene in scenes]).blocks())
    times = np.concatenate([block.times for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    return Recording(name="wrist", times=times, values=values, channels=blocks[0].channels)


class Counting(Recogniser):
    """Counts the pushes of this process. Those of a helper fail, if it is `broken`."""

    def __init__(self, model, *, broken=False):
        super().__init__(model, discover=True)
        self.pushes, self._pid, self._broken = 0, os.getpid(), broken

    def push(self, *block):
        self.pushes += 1
        if self._broken and os.getpid() != self._pid and self.pushes > 40:
            raise MemoryError
        return super().push(*block)


def labelled(recording, model, processes, **options):
    recogniser = Counting(model, **options)
    with Labelling(recording, [recogniser], processes) as shared:
        events = [(running is model, plain(event)) for running, event in shared]
    return events, recogniser.pushes


@functools.cache
def everyday():
    return load_model("everyday")


@pytest.mark.parametrize("processes", [2, 3])
def test_helpers_take_most_of_the_later_stretches(processes):
    recording = wrist(*6 * [("walk", 0.7), ("sleep", 0.9)])
    alone, pushes = labelled(recording, everyday(), 1)
    shared, fewer = labelled(recording, everyday(), processes)
    assert shared == alone != []
    assert fewer < 0.8 * pushes


def test_sets_are_shared_too(model):
    recording = session(*8 * [("curl", 15), ("rest", 8), ("wave", 13), ("rest", 8)])
    alone, pushes = labelled(recording, model, 1)
    shared, fewer = labelled(recording, model, 2)
    assert shared == alone != []
    assert fewer < 0.8 * pushes


def test_an_activity_that_outlasts_a_helpers_stretch_keeps_its_start():
    recording = wrist(("walk", 4))
    assert labelled(recording, everyday(), 2) == labelled(recording, everyday(), 1)


def test_the_stretch_of_a_helper_that_fails_is_labelled_all_the_same():
    recording = wrist(*6 * [("walk", 0.7), ("sleep", 0.9)])
    assert labelled(recording, everyday(), 2, broken=True) == labelled(recording, everyday(), 1)


def test_other_work_is_done_in_a_fork_or_else_here():
    here = os.getpid()
    with Labelling(wrist(("walk", 4)), [Recogniser(everyday())], 2) as shared:
        assert shared.beside(os.getpid)() != here
        assert shared.beside(lambda: {here: "here"}[os.getpid()])() == "here"


def test_no_helper_outlives_a_labelling_that_is_left():
    before = set(psutil.Process().children())
    with Labelling(wrist(("walk", 4)), [Recogniser(everyday())], 2):
        assert set(psutil.Process().children()) > before
    assert set(psutil.Process().children()) == before
