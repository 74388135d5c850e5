"""Research loggers' own files, which hold weeks of samples and so are read in pieces."""

from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats.loggers import actigraph, axivity, geneactiv
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording


def read(file: File, start: bytes, options: ReadOptions) -> Recording | None:
    """Read a file that begins with `start`, if it is a logger's."""
    for maker in (actigraph, axivity, geneactiv):
        if maker.recognises(file, start):
            recording: Recording = maker.read(file, options)
            return recording
    return None
