"""A fork that cannot help costs nothing but its help, whatever this process inherited."""

import os
import signal
import sys
import tempfile
import time

import pytest

from harken_models.forks import Fork

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks helpers.")


def test_with_no_temporary_folder_there_are_no_results(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with Fork([1]) as fork:
        assert list(fork.results()) == []


def test_a_process_that_ignores_its_childrens_ends_gets_no_results():
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        with Fork([1]) as fork, Fork([2]):
            assert list(fork.results()) == []
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_it_is_ended_without_running_this_processs_handler(tmp_path):
    def work():
        os.write(begun, b".")
        time.sleep(5)
        yield

    has_begun, begun = os.pipe()
    before = signal.signal(signal.SIGTERM, lambda *_: (tmp_path / "handled").touch())
    try:
        with Fork(work()):
            os.read(has_begun, 1)
    finally:
        signal.signal(signal.SIGTERM, before)
        os.close(has_begun)
        os.close(begun)
    assert not (tmp_path / "handled").exists()
