"""Finds a model by its file or by its name, among those stored and those that come with harken."""

import os
from pathlib import Path

from harken_models.errors import ModelError
from harken_models.model import Model
from harken_models.model_file import SUFFIX, read_model

READY_FOLDER = Path(__file__).parent


def load_model(model: str | os.PathLike[str], folder: Path | None = None) -> Model:
    """Load a model from a file, or by name: one stored in `folder`, or else a ready one."""
    if Path(model).is_file():
        return read_model(Path(model))
    folders = [READY_FOLDER, folder] if folder else [READY_FOLDER]
    named = {path.stem: path for place in folders for path in place.glob(f"*{SUFFIX}")}
    if path := named.get(str(model)):
        return read_model(path)
    raise ModelError(f"no model {model}: give a file, or one of {', '.join(sorted(named))}")
