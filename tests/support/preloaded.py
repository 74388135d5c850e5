"""What the process that `Forked` copies does once, so that no copy of it has to."""

import contextlib
import gc
import importlib

from harken_models import load_model
from harken_models.files.ready import ready_names
from harken_models.kernels.compiling import NotCachedError, only_cached
from harken_models.warming import runs

for name in ("harken.server", "harken.client", "sklearn.ensemble", "tests.support.forks"):
    importlib.import_module(name)

with contextlib.suppress(NotCachedError), only_cached():
    for model in map(load_model, ready_names()):
        runs.run_whole(model)
        runs.run_discovery(model)

gc.freeze()
