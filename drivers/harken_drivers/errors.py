"""The errors of the outside world. Each message names the cause and any way out."""


class InputError(ValueError):
    """A file, a message or a URL cannot be used as it is."""


class SourceError(Exception):
    """A connection could not be made, or was lost. Trying again may help."""
