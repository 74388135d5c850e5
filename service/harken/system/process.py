"""Sets up a process that is to run for months."""

import contextlib
import gc
import sys


def allow_many_files() -> None:
    """Raise the limit on open files, which is often lower than that on clients."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 10_240)), hard))


def settle_in() -> None:
    """Keep the collector off what was loaded at the start, for a pass over it holds up labels."""
    gc.freeze()
    gc.set_threshold(10_000)
