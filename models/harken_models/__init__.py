"""From arrays to labels: train a model, keep it in a file, and run it on a stream.

Only what is exported here is public.
"""

from typing import TYPE_CHECKING

from harken_models.errors import ModelError
from harken_models.evaluation.evaluate import Evaluation, evaluate
from harken_models.events import Activity, Gesture, Routine
from harken_models.files.model_file import save_model
from harken_models.files.ready import load_model
from harken_models.gestures.dials import with_leniency
from harken_models.kernels.compiling import show_progress as _show_progress
from harken_models.methods import METHODS as _METHODS
from harken_models.methods.estimator import join_scikit_learn as _join_scikit_learn
from harken_models.model import Model
from harken_models.offline import find_activities
from harken_models.recogniser import Recogniser
from harken_models.training.teaching import teach
from harken_models.training.train import train

if TYPE_CHECKING:
    from harken_models.methods import (
        Autocorrelation,
        Forest,
        Layered,
        Motifs,
        Recurrence,
        Sax,
        Vocabulary,
    )
else:

    def __getattr__(name: str) -> type:
        """Give a method's class as a scikit-learn classifier. Only this imports scikit-learn."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _join_scikit_learn()
        return _METHODS[name.lower()]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Activity",
    "Autocorrelation",
    "Evaluation",
    "Forest",
    "Gesture",
    "Layered",
    "Model",
    "ModelError",
    "Motifs",
    "Recogniser",
    "Recurrence",
    "Routine",
    "Sax",
    "Vocabulary",
    "evaluate",
    "find_activities",
    "load_model",
    "save_model",
    "teach",
    "train",
    "with_leniency",
]

_show_progress()
