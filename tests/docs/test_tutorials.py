"""Each tutorial, followed command by command in a shell, and the programs in examples/."""

import contextlib
import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path
from subprocess import PIPE, STDOUT

import pytest

from tests.support.forks import forked
from tests.support.manual import blocks
from tests.support.movements import save, training_recordings, without_gyroscope
from tests.support.paths import ROOT
from tests.support.programs import PATIENCE_S, wait_until

pytestmark = pytest.mark.posix


@pytest.fixture(autouse=True)
def _checkout(monkeypatch):
    """Be in a checkout with its environment active, and keep the daemon on free loopback ports."""
    for folder in ("examples", "service/harken/demo/recordings"):
        shutil.copytree(ROOT / folder, folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("HARKEN_HOST", "127.0.0.1")
    for name in ("PORT", "MQTT_PORT", "HTTPS_PORT"):
        monkeypatch.setenv(f"HARKEN_{name}", "0")


def start(command):
    """Start a line in a shell. A plain call of harken has only its words read by the shell."""
    pipes = {"stdin": PIPE, "stdout": PIPE, "stderr": STDOUT}
    if re.fullmatch(r"\s*harken [^|>&;]*", command):
        words = subprocess.check_output(["sh", "-c", rf"printf '%s\0' {command}"], text=True)
        return forked(words.split("\0")[1:-1], **pipes)
    return subprocess.Popen(["sh", "-c", f"exec {command}"], text=True, bufsize=1, **pipes)


def run(commands):
    printed = ""
    for command in commands.replace("\\\n", "").splitlines():
        with start(command) as process:
            printed += process.stdout.read()
            assert process.wait() == 0, printed
    return printed


@contextlib.contextmanager
def terminal(command):
    """Leave a command running, and end it with Ctrl-C."""
    with start(command) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(timeout=PATIENCE_S)
            finally:
                process.kill()


def read_until(process, text):
    lines = []
    for line in process.stdout:
        lines.append(line)
        if text in line:
            return "".join(lines)
    raise AssertionError(f"it ended without saying {text!r}: {''.join(lines)}")


def shows(shown, printed):
    """Whether each line that a page shows was printed, apart from its ids, numbers and spaces."""

    def plain(text):
        return " ".join(re.sub(r"\S*\d\S*", "#", text).split())

    return all(plain(line) in plain(printed) for line in shown.splitlines() if line != "...")


def test_a_gesture_switches_a_lamp():
    page = "tutorials/gesture-switch.md"
    serve, stand_in, status, teach, lamp, dial, erase = blocks("sh", page)
    sending, live, taught, switched, dialled = blocks("text", page)
    with contextlib.ExitStack() as stack:
        read_until(stack.enter_context(terminal(serve)), "Ready on")
        sensor = stack.enter_context(terminal(stand_in))
        assert read_until(sensor, "Enter") == sending
        wait_until(lambda: shows(live, run(status)), every_s=2)

        teaching, printed = stack.enter_context(terminal(teach)), ""
        for _ in range(3):
            printed += read_until(teaching, "Go!")
            sensor.stdin.write("\n")
        assert shows(taught, printed + teaching.stdout.read())

        with terminal(lamp) as program:
            printed = read_until(program, "Waiting")
            for _ in range(2):
                sensor.stdin.write("\n")
                printed += read_until(program, "The lamp")
        assert printed == switched
        assert run(dial) == dialled
        sensor.send_signal(signal.SIGINT)
        sensor.wait()
        run(erase)
        assert "flick" not in run("harken models list")


def test_a_patients_exercises_are_counted_named_and_erased():
    page = "tutorials/count-exercises.md"
    serve, first_set, sets, teach, second_set, sets_again, export, week, erase = blocks("sh", page)
    one_set, taught, two_sets, added_up = blocks("text", page)
    with terminal(serve) as daemon:
        read_until(daemon, "Ready on")
        run(first_set)
        wait_until(lambda: "exercise  10 " in run(sets), every_s=2)
        assert shows(one_set, run(sets))
        assert shows(taught, run(teach))
        run(second_set)
        wait_until(lambda: "abduction  11 " in run(sets_again), every_s=2)
        assert shows(two_sets, run(sets_again))
        run(export)
        assert len(re.findall(r"(?m)^set,", Path("anna.csv").read_text("utf-8"))) == 2
        assert run(week) == added_up
        run(erase)
        assert "abduction" not in run(sets)


def test_recordings_become_an_evaluated_model():
    page = "tutorials/recordings-to-model.md"
    *steps, install = blocks("sh", page)
    *shown, table = blocks("text", page)
    printed = [run(step) for step in steps]
    assert all(shows(*pair) for pair in zip(shown, printed, strict=True))
    assert printed[0] == shown[0]
    alone, mirrored = (float(re.search(r"s10 +([\d.]+)%", text)[1]) for text in printed[2:4])
    assert alone < 10 < 70 < mirrored
    assert Path("report.html").exists()
    assert install == "pip install pandas\n"  # which the tests' environment has
    Path("paste.py").write_text(blocks("python", page)[0])
    assert shows(table, run("python paste.py"))


def test_a_studys_files_become_a_table_of_days():
    page = "tutorials/study.md"
    printed, shown = [run(step) for step in blocks("sh", page)], blocks("text", page)
    assert all(shows(*pair) for pair in zip(shown, printed, strict=True))
    assert printed[2].endswith(shown[2])
    rows, shown_rows = (csv.DictReader(text.splitlines()) for text in (printed[3], shown[3]))
    for row, shown_row in zip(rows, shown_rows, strict=True):
        for column, cell in shown_row.items():
            if re.fullmatch(r"[\d.]+", cell):
                assert float(row[column]) == pytest.approx(float(cell), rel=0.05), column
            else:
                assert row[column] == cell
    assert 'href="p01.html"' in Path("report/index.html").read_text("utf-8")
    assert Path("report/p01.html").read_text("utf-8").count('class="strip"') == 2


def test_the_examples_that_no_tutorial_uses_run():
    Path("recordings").mkdir()
    for recording in (each for each in training_recordings()[:6] if "shake" not in each.name):
        save(without_gyroscope(recording), Path("recordings", f"{recording.name}.csv"))
    printed = run("python examples/compare_methods.py recordings best.harken")
    assert printed.count("<Evaluation of ") == 2
    printed = run("python examples/label_recordings.py best.harken recordings/p0_wave.csv")
    assert printed.splitlines()[1].split()[:2] == ["p0_wave", "wave"]


def test_the_clinic_enrols_ten_and_archives_and_erases_one():
    serve, program = Path("examples/clinic.py").read_text().split('"""')[1].splitlines()[-2:]
    with terminal(serve) as daemon:
        read_until(daemon, "Ready on")
        printed = run(program)
        assert "p01" not in run("harken wearers list") + run("harken token list")
    counts = [int(count) for count in re.findall(r"p\d\d sees (\d+) ", printed)]
    assert [count > 15 for count in counts] == [True] * 2 + [False] * 8
    assert re.findall(r"(p\d\d) sent, but", printed) == ["p03"]
    assert re.findall(r"p(\d\d) sent nothing", printed) == [f"{n:02}" for n in range(4, 11)]
    with zipfile.ZipFile("p01.zip") as archive:
        assert b'"abduction"' in archive.read("events.json")
