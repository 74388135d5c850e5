import time

import numpy as np
import pytest

from harken_drivers import Block, InputError
from harken_drivers.notices import Ended
from harken_drivers.source import stay_connected
from harken_drivers.sources import source_at
from tests.support.movements import save, session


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
