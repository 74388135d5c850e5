"""The service's errors. Each message names the cause and any way out."""


class HarkenError(Exception):
    """The base of every error that `harken` raises on purpose.

    Examples:
        >>> import harken
        >>> issubclass(harken.RefusedError, harken.HarkenError)
        True
    """


class UsageError(HarkenError, ValueError):
    """A flag, a setting or a request cannot be used as it is."""


class RefusedError(HarkenError):
    """The daemon refused a request, such as for its token. The message says why.

    Examples:
        >>> import harken
        >>> try:
        ...     harken.Client().summary("anna", timezone="Mars/Olympus")
        ... except harken.RefusedError as error:
        ...     print(error)
        'Mars/Olympus' is no time zone; give one such as Europe/Rome
    """


class NotFoundError(HarkenError, LookupError):
    """There is no such stream or model."""


class ChangedError(HarkenError):
    """Someone else has changed what a request would replace."""


class LimitError(HarkenError):
    """The daemon is at one of its stated limits."""


class ServiceError(HarkenError):
    """The request was sound, but the machine would not do it: a port in use, a full disk."""
