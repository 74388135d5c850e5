"""`harken export`, its route and its buttons; and the sketches, run against stand-in headers."""

import asyncio
import io
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harken.errors import UsageError
from harken.export import files_for, targets_of
from harken_drivers.lines.decoder import LineDecoder
from harken_models import save_model, train
from tests.support.browser import check_with_axe, page_of, saved_by
from tests.support.daemon import running
from tests.support.movements import CHANNELS, gestures
from tests.support.programs import harken, program

STAND_INS = Path(__file__).parent / "arduino"
PERFORMED = gestures("shake", "stir", "wave", "shake", seed=1)
STRICT = ["-Wall", "-Wextra", "-Werror", "-Isrc"]


@pytest.fixture(scope="module")
def flicks():
    return replace(train([gestures("wave", "shake")]), name="flicks")


def unzipped(file):
    with zipfile.ZipFile(file) as archive:
        return {n.removeprefix("harken/"): archive.read(n).decode() for n in archive.namelist()}


def build_library(model, rate_hz):
    for name, text in files_for(model, "arduino", rate_hz).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")
    subprocess.run([program("gcc"), *STRICT, "-c", *Path("src").glob("*.c")], check=True)


def printed_by(name, change=("", "")):
    """Build a sketch as the IDE would, and return what it prints while gestures are performed."""
    sketch = Path(f"examples/{name}/{name}.ino").read_text("utf-8")
    assert change[0] in sketch
    Path("sketch.cpp").write_text("#include <Arduino.h>\n" + sketch.replace(*change), "utf-8")
    command = [program("g++"), "-std=c++17", *STRICT, f"-I{STAND_INS}", "sketch.cpp"]
    subprocess.run([*command, *Path().glob("*.o"), "-o", "sketch"], check=True)
    return subprocess.check_output([Path("sketch").resolve()], input=PERFORMED.values.tobytes())


def test_the_sketches_name_gestures_and_send_what_they_would_hear(flicks):
    build_library(flicks, 50)
    assert printed_by("mpu6050").split() == [b"shake", b"wave", b"shake"]
    assert printed_by("nano33ble").split() == [b"shake", b"wave", b"shake"]

    (rows,) = LineDecoder().push(printed_by("nano33ble", ("TEACHING 0", "TEACHING 1")))
    times_ms, values = rows.numbers[:, 0], rows.numbers[:, 1:]
    assert not rows.are_guessed
    assert np.diff(times_ms).mean() == pytest.approx(20, abs=0.01)
    np.testing.assert_allclose(values, PERFORMED.values[times_ms.astype(int) // 20], atol=0.001)


def test_a_sketch_follows_the_models_channels_and_the_rate():
    model = train([gestures("wave", "shake")], channels=["acc_z", "acc_x", "acc_y"])
    build_library(model, 100)
    printed = printed_by("nano33ble", ("REVISION 2", "REVISION 1"))
    assert printed.split() == [b"shake", b"wave", b"shake"]


def test_what_the_sketches_cannot_feed_is_refused(flicks, model):
    rig = train([replace(gestures("wave"), channels=tuple(f"arm.{c}" for c in CHANNELS))])
    assert [targets_of(each) for each in (flicks, rig, model)] == [["c", "arduino"], ["c"], []]
    with pytest.raises(UsageError, match=r"reads arm\.acc_x"):
        files_for(rig, "arduino", 50)
    with pytest.raises(UsageError, match="at most 100 samples"):
        files_for(flicks, "arduino", 200)


def test_the_command_replaces_nothing_unasked(flicks):
    save_model(flicks, "flicks.harken")
    header = Path("flicks-c/harken.h")
    header.parent.mkdir()
    header.write_text("mine")
    assert "--force" in harken("export", "flicks.harken", status=2).stderr
    assert [path.read_text() for path in header.parent.iterdir()] == ["mine"]
    harken("export", "flicks.harken", "--force")
    assert "harken_push" in header.read_text("utf-8")


async def test_a_wearers_own_model_is_the_same_from_the_command_the_route_and_the_page(
    flicks, model_file
):
    save_model(flicks, "flicks.harken")
    async with running("flicks.harken", model_file) as client:
        await client.do("PATCH", "models/flicks", {"leniency": {"wave": 1}}, wearer="anna")
        flags = ["--to", "arduino", "--rate", 25, "--wearer", "anna", "--port", client.port]
        await asyncio.to_thread(harken, "export", "flicks", *flags)
        own = unzipped("flicks-arduino.zip")
        assert {"library.properties", "src/harken.h", "examples/mpu6050/mpu6050.ino"} <= set(own)

        shared = await client.http.get("/v1/models/flicks/export?to=arduino&rate=25")
        assert unzipped(io.BytesIO(shared.content)).keys() == own.keys()
        assert unzipped(io.BytesIO(shared.content)) != own
        for path in ("moves/export", "flicks/export?rate=0", "flicks/export?rate=nan"):
            assert (await client.http.get(f"/v1/models/{path}")).status_code == 400

        async with page_of(client, "#models") as page:
            card = page.get_by_role("article", name="flicks, as taught by anna")
            await card.get_by_text("Run it on a microcontroller").click()
            assert await page.get_by_text("Run it on a microcontroller").count() == 2
            await card.get_by_label("The board's samples a second").fill("25")
            assert unzipped(await saved_by(page, "Download for Arduino")) == own
            assert "harken.h" in unzipped(await saved_by(page, "Download as C"))
            await check_with_axe(page)
