"""harken: the daemon that turns the motion of body-worn sensors into named events, live.

Only what is exported here is public.
"""

from harken.client import Event, RefusedError, connect

__version__ = "0.1.0"

__all__ = ["Event", "RefusedError", "__version__", "connect"]
