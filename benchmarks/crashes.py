"""Kills the daemon under load, again and again, and checks what it had stored.

python -m benchmarks.crashes [ROUNDS]    (50 by default)
"""

import asyncio
import sys
import tempfile
from pathlib import Path

from tools.harness.crashes import crash

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(asyncio.run(crash(int(sys.argv[1]) if sys.argv[1:] else 50, Path(folder))))
