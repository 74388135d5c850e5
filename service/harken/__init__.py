"""harken: the daemon that turns the motion of body-worn sensors into named events, live.

Only what is exported here is public.
"""

__version__ = "0.1.0"

__all__ = ["__version__"]
