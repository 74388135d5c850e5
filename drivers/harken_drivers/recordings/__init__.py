"""Streams in files: finding, reading, writing and replaying them."""

from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.reading import Reader, read_recordings
from harken_drivers.recordings.recording import LabelSpan, Recording

__all__ = ["LabelSpan", "ReadOptions", "Reader", "Recording", "read_recordings"]
