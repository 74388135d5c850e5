import subprocess
import sys
import time

import numpy as np
import pytest

from harken_drivers import Block, InputError
from harken_drivers.notices import Ended
from harken_drivers.source import stay_connected
from harken_drivers.sources import SOURCES, source_at
from tests.support.movements import save, session

LIBRARIES = {"aiomqtt", "bleak", "dbus_fast", "paho", "pylsl", "serial", "serial_asyncio_fast"}
OF_PORTS = {"serial", "serial_asyncio_fast"}
NEEDS = {
    "file:walk.csv": set(),
    "mqtt://127.0.0.1": set(),
    "myo://": {"bleak"},
    "serial://COM3": OF_PORTS,
    "xbus://COM3": OF_PORTS,
}


def libraries_after(program, folder):
    """Return the devices' libraries that a program has imported, in a process of its own."""
    save(session(("wave", 1)), folder / "walk.csv")
    command = [sys.executable, "-c", f"{program}\nimport sys; print(*sys.modules)"]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    return LIBRARIES & set(done.stdout.split())


@pytest.mark.parametrize(
    "program",
    [
        "import harken_drivers; harken_drivers.read_recordings('walk.csv')",
        "from harken.cli import app; app(['inspect', 'walk.csv'], standalone_mode=False)",
    ],
)
def test_reading_a_file_imports_no_devices_library(program, tmp_path):
    assert not libraries_after(program, tmp_path)


@pytest.mark.parametrize(("url", "own"), NEEDS.items())
def test_a_source_imports_only_its_own_libraries(url, own, tmp_path):
    program = f"from harken_drivers.sources import source_at; source_at({url!r})"
    assert libraries_after(program, tmp_path) - {"dbus_fast"} == own


def test_the_daemon_imports_no_devices_library(tmp_path):
    assert not libraries_after("import harken.server", tmp_path)


@pytest.mark.parametrize("scheme", SOURCES)
def test_every_scheme_leads_to_a_driver(scheme):
    with pytest.raises(InputError, match="no option 'colour'"):
        source_at(f"{scheme}://127.0.0.1:1?colour=red")


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("walk.csv", "a source is a URL"),
        ("ftp://127.0.0.1", "there is no source ftp"),
        ("mqtt://", "HOST:PORT"),
        ("mqtt://127.0.0.1:99999", "HOST:PORT"),
        ("mqtt://127.0.0.1/a/#/b", "# comes last"),
        ("mqtt://127.0.0.1?colour=red", "no option 'colour'"),
        ("mqtt://127.0.0.1?stream=a b", "a stream's id"),
        ("file:absent.csv", "does not exist"),
        ("file:absent.csv?speed=fast", "speed"),
    ],
)
def test_a_wrong_url_is_refused_with_its_fault(url, message):
    with pytest.raises(InputError, match=message):
        source_at(url)


@pytest.mark.parametrize("password", ["secret", "sec@ret", "sec%2Fret"])
def test_a_password_is_never_shown(password):
    url = source_at(f"mqtt://anna:{password}@127.0.0.1/watch/#").url
    assert str(url) == "mqtt://anna:***@127.0.0.1/watch/#"
    assert (url.place, url.path) == ("127.0.0.1", "/watch/#")


async def test_a_file_is_played_from_now_and_then_ends(tmp_path):
    recording, began_s = session(("wave", 5)), time.time()
    save(recording, tmp_path / "walk.csv")
    items = [item async for item in stay_connected(source_at("file:walk.csv?speed=0&stream=bo"))]
    blocks = [item for item in items if isinstance(item, Block)]
    np.testing.assert_array_equal(np.concatenate([b.values for b in blocks]), recording.values)
    assert began_s <= blocks[0].times[0] <= time.time()
    assert items[-1] == Ended("bo")


async def test_a_looped_file_keeps_its_unix_times_and_never_goes_back(tmp_path):
    save(session(("wave", 1), start_s=1.5e9), tmp_path / "walk.csv")
    items, times = stay_connected(source_at("file:walk.csv?speed=100&loop=true")), []
    while len(times) < 175:
        times += getattr(await anext(items), "times", np.empty(0)).tolist()
    await items.aclose()
    assert times[0] == 1.5e9
    assert np.all(np.diff(times) > 0)
