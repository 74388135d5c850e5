"""Streams in files: finding, reading, writing and replaying them."""

from harken_drivers.recordings.reading import find_files, iter_recordings, read_recordings
from harken_drivers.recordings.recording import LabelSpan, Recording

__all__ = ["LabelSpan", "Recording", "find_files", "iter_recordings", "read_recordings"]
