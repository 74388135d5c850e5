"""The service's errors. Each message names the cause and any way out."""


class UsageError(ValueError):
    """A flag, a setting or a request cannot be used as it is."""


class NotFoundError(LookupError):
    """There is no such stream or model."""


class LimitError(Exception):
    """The daemon is at one of its stated limits."""


class ServiceError(Exception):
    """The request was sound, but the machine would not do it: a port in use, a full disk."""
