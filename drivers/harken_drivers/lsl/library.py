"""What inlets and outlets share: a name, the clock, and pylsl, which is imported only for use."""

import time
from typing import Any
from urllib.parse import unquote

from harken_drivers.errors import SourceError
from harken_drivers.urls import SourceUrl


def name_in(url: SourceUrl) -> str:
    """Return the name of an LSL stream, which is all between `//` and `?`."""
    if url.user or url.password:
        raise url.error("in the name of an LSL stream, write @ as %40")
    return unquote(url.place) + url.path


def load_pylsl() -> Any:
    """Return the module, or raise `SourceError` with what to install."""
    try:
        import pylsl
    except ImportError:
        raise SourceError(
            "Lab Streaming Layer needs harken's extra `lsl`: pip install pylsl"
        ) from None
    except RuntimeError as error:
        raise SourceError(
            "pylsl cannot load liblsl; install that library, and give its path in the variable "
            f"PYLSL_LIB ({str(error).splitlines()[0]})"
        ) from None
    return pylsl


def unix_offset_s() -> float:
    """Return what to add to a time on this machine's LSL clock, to make it a Unix time."""
    local_clock = load_pylsl().local_clock
    # Another thread may run between two readings, so the quickest of a few tries counts.
    tries = [(local_clock(), time.time(), local_clock()) for _ in range(3)]
    before_s, unix_s, after_s = min(tries, key=lambda each: each[2] - each[0])
    return float(unix_s - (before_s + after_s) / 2)
