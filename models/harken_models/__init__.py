"""From arrays to labels: train a model, keep it in a file, and run it on a stream.

Only what is exported here is public.
"""

from harken_models.errors import ModelError
from harken_models.events import Activity, Gesture
from harken_models.methods import Sax
from harken_models.model import Model
from harken_models.model_file import save_model
from harken_models.ready import load_model
from harken_models.recogniser import Recogniser
from harken_models.training import train

__all__ = [
    "Activity",
    "Gesture",
    "Model",
    "ModelError",
    "Recogniser",
    "Sax",
    "load_model",
    "save_model",
    "train",
]
