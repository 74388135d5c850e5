"""Names the files that harken cannot read, by their first bytes, and says how to export them."""

import re
from collections.abc import Collection

from harken_drivers.errors import NotARecordingError

_FROM_PYTHON = "and save its samples as CSV, or give them to read_recordings as an array"
_KINDS = {
    rb"MATLAB \d\.\d MAT-file": "a MATLAB .mat file: save its samples with writetable, as CSV",
    rb"[\x0c\x0e].{7}\.FIT": "a Garmin .fit file: convert it with the FIT SDK's FitCSVTool, and "
    "put its accelerometer's samples, if it has any, in a CSV file with one to a row",
    rb"XDF:": f"a Lab Streaming Layer .xdf file: load it with pyxdf, {_FROM_PYTHON}",
    rb"(?i:.{0,40}Created By ActiGraph.{0,400}Epoch Period[^\d\r\n]*(?!00:00:00)\d\d:\d\d)": (
        "ActiGraph's counts for each epoch, which hold no samples: in ActiLife, export RAW as CSV"
    ),
    rb"\x89HDF\r\n": f"an HDF5 file: load it with h5py, {_FROM_PYTHON}",
    rb"\x93NUMPY": "a NumPy .npy file: load it, and give the array to read_recordings",
    rb"\x80[\x02-\x05][\x95(c}\]]": f"a Python pickle: load it if you trust it, {_FROM_PYTHON}",
    rb"ARROW1": "a Feather file: load it with pandas, and give the frame to read_recordings",
    rb"Obj\x01": f"an Avro file, like EmbracePlus's: load it with fastavro, {_FROM_PYTHON}",
    rb"SQLite format 3": "an SQLite database: export its table of samples as CSV",
    rb"#ROSBAG": "a ROS bag: export the IMU's topic with `rostopic echo -p -b FILE TOPIC`",
    rb"\x89MCAP": "an MCAP file: export the IMU's topic as CSV, such as with PlotJuggler",
    rb"RIFF.{4}WAVE": "a WAV file: if it is from OmGui, give the .cwa file instead",
    rb"SBEM": "a Movesense log: convert it to JSON with Movesense's sbem2json",
    rb"0 {7}[ -~]{160}\d\d\.\d\d\.\d\d": f"an EDF file: load it with pyEDFlib, {_FROM_PYTHON}",
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|.{257}ustar": (
        "an archive, but neither zip nor gzip: unpack it first"
    ),
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a document or a picture, and no recording",
}
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_HEXADECIMAL = re.compile(
    r"(?i)(?<![\w.:-])(?:0x[\da-f]{1,8}|(?=[\da-f]*[a-df])(?=[a-f]*\d)[\da-f]{2,8})(?![\w.:-])"
)


def refuse_known(start: bytes) -> None:
    """Refuse a file of a kind that harken knows, but does not read."""
    for signature, text in _KINDS.items():
        if re.match(signature, start, re.DOTALL):
            raise NotARecordingError(f"it is {text}")


def refuse_known_zip(names: Collection[str]) -> None:
    """Do the same for a zip, by the names of the files in it."""
    if names and all(name.endswith(".npy") for name in names):
        raise NotARecordingError(
            "it is a NumPy .npz file: load it, and give an array to read_recordings"
        )


def refuse_hexadecimal(start: str) -> None:
    """Refuse a log whose numbers are in base 16, since nothing tells their sign or their width."""
    lines = [_HEXADECIMAL.findall(line) for line in start.splitlines()]
    several = [tuple(found) for found in lines if len(found) > 1]
    if len(several) > len(lines) / 5 and len(set(several)) > 5:
        raise NotARecordingError(
            f"its numbers are hexadecimal, such as {several[0][0]}: print them in decimal, with "
            "their signs"
        ) from None


def is_binary(start: str) -> bool:
    """Whether the start of a file, read as text, is none. A serial log may have a little noise."""
    strange = len(_CONTROLS.findall(start)) + start.strip("\0").count("\0") / 10
    return strange > 0.02 * len(start) or set(start) == {"\0"}
