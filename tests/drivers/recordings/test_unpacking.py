"""The limits on what a file unpacks to, which are checked before the memory is spent."""

import gzip
import json
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from harken_drivers import InputError, read_recordings
from harken_drivers.recordings import files
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.reading import Reader

MIB = 2**20
MESSAGE = json.dumps({"rate_hz": 50, "channels": {"acc_x": [0, 1]}}, indent=1).encode()


def packed(name, start, size):
    Path(name).write_bytes(gzip.compress(start.ljust(size), 1))
    return Path(name)


@pytest.mark.parametrize("start", [MESSAGE, b"\xd0\xcf\x11\xe0"], ids=["JSON", "workbook"])
def test_what_is_too_large_to_hold_is_never_held(monkeypatch, start):
    monkeypatch.setattr(files, "LARGEST_WHOLE_BYTES", 30 * MIB)
    path = packed("large.gz", start, 30 * MIB + 1)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="at most"):
            read_recordings(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * MIB
    finally:
        tracemalloc.stop()


def test_what_just_fits_is_read(monkeypatch):
    monkeypatch.setattr(files, "LARGEST_WHOLE_BYTES", MIB)
    assert read_recordings(packed("large.json.gz", MESSAGE, MIB))


def test_the_members_of_a_zip_share_its_limit():
    with zipfile.ZipFile("both.zip", "w") as archive:
        for name in ("a.json.gz", "b.json.gz"):
            archive.write(packed(name, MESSAGE, MIB))
    assert len(list(Reader(["both.zip"], ReadOptions(), most_bytes=2 * MIB))) == 2
    with pytest.raises(InputError, match="unpacks to over"):
        list(Reader(["both.zip"], ReadOptions(), most_bytes=2 * MIB - 2))
