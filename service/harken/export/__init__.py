"""Packs a model's C for whoever builds it: as plain files, or as a library for Arduino."""

import io
import zipfile
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Literal

from harken import __version__
from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_models import Model

Target = Literal["c", "arduino"]
Files = dict[str, str]
"""The text of each file, by its path within the export."""

USUAL_RATE_HZ = 50.0
"""That of the sketch which streams from an MPU-6050."""

_ARDUINO = Path(__file__).parent / "arduino"
_IMU_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
_FASTEST_SKETCH_HZ = 100
"""The library of a Nano 33 BLE Rev2 runs its sensor at this rate."""


def targets_of(model: "Model") -> list[Target]:
    """Return what a model can be exported to. It is quick."""
    if not model.kind.has_engine:
        return []
    return ["c"] if _beyond_an_imu(model) else ["c", "arduino"]


def files_for(model: "Model", target: Target, rate_hz: float) -> Files:
    """Return the files of an export, for a board that takes samples at some rate."""
    from harken_models.interface import export_model

    source = export_model(model, rate_hz).files
    return source if target == "c" else _library(model, source, rate_hz)


def zipped(files: Files) -> bytes:
    """Return a zip with one folder, `harken`, which the Arduino IDE takes for a library's name."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():
            entry = zipfile.ZipInfo(f"harken/{name}")  # undated, so that exports can be compared
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _beyond_an_imu(model: "Model") -> list[str]:
    return [channel for channel in model.channels if channel not in _IMU_CHANNELS]


def _library(model: "Model", source: Files, rate_hz: float) -> Files:
    if lacking := _beyond_an_imu(model):
        raise UsageError(
            f"{model.name} reads {', '.join(lacking)}, and the Arduino sketches have only "
            f"{', '.join(_IMU_CHANNELS)}; train it on those with --channels, or export it to c"
        )
    if rate_hz > _FASTEST_SKETCH_HZ:
        raise UsageError(
            f"the Arduino sketches take at most {_FASTEST_SKETCH_HZ} samples a second; "
            "lower the rate, or export it to c"
        )
    blanks = {
        "version": __version__,
        "step_us": round(1e6 / rate_hz),
        "channels": ", ".join(f"imu->{channel}" for channel in model.channels),
    }
    files = {f"src/{name}": text for name, text in source.items()}
    for pattern in ("library.properties", "src/*.h", "examples/*/*.ino"):
        for path in sorted(_ARDUINO.glob(pattern)):
            text = Template(path.read_text("utf-8")).substitute(blanks)
            files[path.relative_to(_ARDUINO).as_posix()] = text
    return files
