import gc
import os
import signal
import sys
from collections import Counter
from dataclasses import replace

import filelock
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from harken_drivers import backoff
from harken_models import save_model, train
from tests.support.movements import training_recordings
from tests.support.programs import Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whatever modules happen to be imported, and has no setting
# against it. With them, a test's examples would depend on which tests had run before it.
providers._get_local_constants = lambda: providers._local_constants


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as failed")
    parser.addoption("--thorough", action="store_true", help="try every hostile model file")


def pytest_configure():
    """A script's background job ignores Ctrl-C, and so would each program that a test starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Keep the collector off all that has been imported, which it would go through many times."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if sys.platform == "win32" and item.get_closest_marker("posix"):
        pytest.skip("Windows has no ptys, signals or Unix file modes.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Keep the reason for a skip that came through a daemon's task groups."""
    try:
        return (yield)
    except BaseExceptionGroup as group:
        skip, faults = group.split(pytest.skip.Exception)
        if faults:
            raise
        while isinstance(skip, BaseExceptionGroup):
            skip = skip.exceptions[0]
        raise skip from None


def pytest_terminal_summary(terminalreporter):
    """Give each reason for a skip once. With `-rs`, pytest also lists the tests."""
    skipped = terminalreporter.stats.get("skipped", [])
    if reasons := Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped):
        terminalreporter.section("skipped")
        for reason, count in reasons.most_common():
            terminalreporter.line(f"{count:4}  {reason}")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--fail-on-skip") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    """Keep the user's settings and data out of the tests, and the tests out of them."""
    for name in [name for name in os.environ if name.startswith("HARKEN_")]:
        monkeypatch.delenv(name)
    for name in ("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    # No test may reach the machine's own Bluetooth.
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    # Nor its network, which LSL searches. tests/support/lab.py runs that in a namespace.
    monkeypatch.setitem(sys.modules, "pylsl", None)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))  # where simulated sensors share a bus
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def model():
    """A SAX model of the repetitions of three made-up movements."""
    return replace(train(training_recordings(), method="sax"), name="moves")


@pytest.fixture(scope="session")
def window_model():
    trained = train(training_recordings(), method="sax", segment="window", reject=0)
    return replace(trained, name="windows")


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "moves.harken"
    save_model(model, path)
    return path


@pytest.fixture(scope="session")
def forest_file(tmp_path_factory, worker_id):
    """The same by `forest`, which takes seconds, so one process trains it for all."""
    own = tmp_path_factory.getbasetemp()
    path = (own if worker_id == "master" else own.parent) / "moves.harken"
    with filelock.FileLock(path.with_suffix(".lock")):
        if not path.exists():
            save_model(train(training_recordings(), method="forest"), path)
    return path


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def quick_retries(monkeypatch):
    monkeypatch.setattr(backoff, "FIRST_RETRY_S", 0.001)
    monkeypatch.setattr(backoff, "LONGEST_RETRY_S", 0.05)
