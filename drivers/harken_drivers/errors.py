"""The errors of the outside world. Each message names the cause and any way out."""


class InputError(ValueError):
    """A file, a message or a URL cannot be used as it is."""


class SourceError(Exception):
    """A connection could not be made, or was lost. Trying again may help."""


class NotARecordingError(InputError):
    """A file is of no known format. Among others in a folder, it is passed over."""
