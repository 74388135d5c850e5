"""Research loggers' own files, which hold weeks of samples and so are read in pieces."""

from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats.loggers import actigraph, axivity, geneactiv
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording

_MAKERS = {"cwa": "an Axivity", "gt3x": "an ActiGraph", "bin": "a GENEActiv"}


def read(file: File, start: bytes, options: ReadOptions) -> Recording | None:
    """Read a file that begins with `start`, if it is a logger's."""
    for maker in (actigraph, axivity, geneactiv):
        if maker.recognises(file, start):
            recording: Recording = maker.read(file, options)
            return recording
    return None


def refusal(file: File, otherwise: str) -> NotARecordingError:
    """Refuse a file of no known format. If it is named as a logger's, that is the likely fault."""
    suffix = file.path.name.lower().removesuffix(".gz").rpartition(".")[2]
    if suffix not in _MAKERS:
        return NotARecordingError(otherwise)
    return NotARecordingError(
        f"it is of no known format, and does not begin as the .{suffix} of {_MAKERS[suffix]} does: "
        "if it is one, it is damaged, so download it again; if not, export it as CSV"
    )
