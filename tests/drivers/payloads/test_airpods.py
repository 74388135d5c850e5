"""AirPods through Sensor Logger, whose setting to standardise changes their unit and their sign."""

import json
from pathlib import Path

import numpy as np
import pytest

from harken_drivers import read_recordings
from harken_drivers.notices import Remark
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions
from tests.support.sources import Items

G, NOW_S = 9.80665, 1797850000
TRUE = [1, 0, G]
KEYS = [f"{key}{axis}" for key in ("acceleration", "gravity") for axis in "XYZ"]
SENT = {True: [1, 0, 0, 0, 0, G], False: [-1 / G, 0, 0, 0, 0, -G]}


def entry(name, values):
    return {"name": name, "time": NOW_S * 10**9, "values": dict(zip(KEYS, values, strict=True))}


@pytest.mark.parametrize(
    ("standardised", "others", "sign"),
    [(False, [], None), (True, [], "android"), (True, [entry("wristmotion", SENT[True])], None)],
)
def test_live(standardised, others, sign):
    message = {"deviceId": "a", "payload": [entry("headphone", SENT[standardised]), *others]}
    receiver = Receiver()
    items = Items(receiver.receive(json.dumps(message).encode(), NOW_S, UnitOptions(sign=sign)))
    items += receiver.release(np.inf)
    np.testing.assert_allclose(items.values("a-headphones"), [TRUE], rtol=1e-6)
    assert any("sign=android" in (r.text or "") for r in items.of(Remark)) != standardised


@pytest.mark.parametrize("standardised", [True, False])
def test_an_export_goes_by_its_metadata(standardised):
    Path("export").mkdir()
    cells = ",".join(map(str, SENT[standardised]))
    rows = [f"{NOW_S * 10**9 + n * 4 * 10**7},{n / 25},{cells}" for n in range(50)]
    Path("export/Headphone.csv").write_text(
        "\n".join([f"time,seconds_elapsed,{','.join(KEYS)}", *rows, ""])
    )
    Path("export/Metadata.csv").write_text(
        f"version,device name,platform,standardisation\n3,iPhone,ios,{str(standardised).lower()}\n"
    )
    (recording,) = read_recordings("export")
    np.testing.assert_allclose(recording.values, [TRUE] * 50, rtol=1e-6)
