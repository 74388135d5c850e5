import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import InputError, read_recordings
from harken_drivers.recordings import LabelSpan
from tests.support.movements import save, session

CLEAN = """\
time,acc_x,acc_y,label,subject
0.0,1.5,-2.5,café,anna
0.5,,-3.25,café,anna
1.0,3.5,4.0,,anna
1.5,4.5,5.0,run,anna
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
SAVED = {
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}").encode(),
    "case and spaces": (HEADER.upper() + "".join(ROWS)).replace(",", " , ").encode(),
    "title and blank rows": f"My walk\n\n{HEADER},,,,\n{''.join(ROWS)}\n\n".encode(),
    "cut off": f"{CLEAN}2.0,1".encode(),
    "shuffled and repeated": "".join([HEADER, *ROWS[::-1], ROWS[1]]).encode(),
}


def read(tmp_path, data):
    (tmp_path / "walk.csv").write_bytes(data)
    return read_recordings(tmp_path / "walk.csv")


@pytest.mark.parametrize("data", [CLEAN.encode(), *SAVED.values()], ids=["clean", *SAVED])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (recording,) = read(tmp_path, data)
    assert (recording.name, recording.subject) == ("walk", "anna")
    assert recording.channels == ("acc_x", "acc_y")
    assert recording.times.tolist() == [0, 0.5, 1, 1.5]
    np.testing.assert_equal(recording.values, [[1.5, -2.5], [np.nan, -3.25], [3.5, 4], [4.5, 5]])
    assert recording.labels == ((0, 1, "café"), (1.5, 2, "run"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"time,acc_x\n", "no samples"),
        (b"time,label\n0,a\n", "no channel"),
        (b"time,acc_x\n0,1\n1,high\n", "line 3: acc_x is 'high'"),
        (b"time,acc_x\n0,1\n,2\n,3\n", "most of its rows have no time, from line 3"),
        (b"time,acc_x\n0,1,2\n", "line 2 has 3 cells"),
        (b"time,acc_x,acc_x\n0,1,2\n", "two columns are both acc_x"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut off or damaged"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=8))
def test_any_damage_gives_recordings_or_a_clear_error(tmp_path, place, damage):
    try:
        recordings = read(tmp_path, CLEAN.encode()[:place] + damage + CLEAN.encode()[place:])
    except InputError:
        return
    assert all(np.all(np.diff(recording.times) >= 0) for recording in recordings)


@pytest.mark.parametrize("label", ["=1+1", "'quoted", "a, b", "@home", "走る"])
def test_what_is_written_reads_back_and_no_cell_is_a_formula(tmp_path, label):
    recording = replace(session(("wave", 1), subject="anna"), labels=(LabelSpan(0, 0.5, label),))
    (again,) = read_recordings(save(recording, tmp_path / "anna.csv"))
    np.testing.assert_array_equal(again.values, recording.values)
    assert (again.labels, again.subject) == (recording.labels, "anna")
    assert ",=" not in (tmp_path / "anna.csv").read_text("utf-8")


def test_names_that_would_collide_get_a_suffix(tmp_path):
    for path in ("a/my walk.csv", "b/my walk.csv.gz"):
        (tmp_path / path).parent.mkdir()
        (tmp_path / path).write_text(CLEAN, "utf-8")
    assert [recording.name for recording in read_recordings(tmp_path)] == ["my-walk", "my-walk-2"]
