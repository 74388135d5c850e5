"""From the outside world to blocks of samples: devices, brokers and files.

Only what is exported here is public.
"""

from harken_drivers.block import Block
from harken_drivers.errors import DriverError, InputError
from harken_drivers.recordings import Recording, read_recordings

__all__ = ["Block", "DriverError", "InputError", "Recording", "read_recordings"]
