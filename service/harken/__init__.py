"""harken: the daemon that turns the motion of body-worn sensors into named events, live.

Only what is exported here is public.
"""

from harken.client.blocking import Client
from harken.client.events import Event, connect
from harken.errors import HarkenError, RefusedError

__version__ = "0.3.0"

__all__ = ["Client", "Event", "HarkenError", "RefusedError", "__version__", "connect"]
