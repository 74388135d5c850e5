"""The errors of the outside world. Each message names the cause and any way out."""


class DriverError(Exception):
    """The base of every error that `harken_drivers` raises on purpose.

    Examples:
        >>> from harken_drivers import DriverError, InputError
        >>> issubclass(InputError, DriverError)
        True
    """


class InputError(DriverError, ValueError):
    """A file, a message or a URL cannot be used as it is. The message says why.

    Examples:
        >>> from harken_drivers import InputError, read_recordings
        >>> try:
        ...     read_recordings("nowhere.csv")
        ... except InputError as error:
        ...     print(error)
        nowhere.csv does not exist
    """


class SourceError(DriverError):
    """A connection could not be made, or was lost. Trying again may help."""


class NotARecordingError(InputError):
    """A file is of no known format. Among others in a folder, it is passed over."""
