"""The stored models. One that is replaced or deleted is kept as an earlier version."""

import logging
import re
import shutil
from pathlib import Path

from harken.errors import ServiceError, UsageError
from harken_models import Model, ModelError, load_model, save_model
from harken_models.model_file import SUFFIX

_log = logging.getLogger(__name__)

_NAME = re.compile(r"\w[\w.-]{0,63}")
_EARLIER_VERSIONS = 10


class ModelStore:
    """A folder with a file for each model, and their earlier versions under `earlier/`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load(self, names: list[str] | None) -> list[Model]:
        """Load exactly the models named or, with None, every stored one that is sound."""
        if names is None:
            return self._load_stored()
        models = [load_model(name, self._folder) for name in dict.fromkeys(names)]
        taken = [model.name for model in models]
        if twice := [name for name in taken if taken.count(name) > 1]:
            raise UsageError(f"two models are named {twice[0]}; rename one of the files")
        return models

    def save(self, model: Model) -> None:
        """Store a model under its name."""
        if not _NAME.fullmatch(model.name):
            raise UsageError("a stored model's name is 1 to 64 letters, digits and _ . -")
        try:
            self._folder.mkdir(exist_ok=True)
            self._keep_version(model.name)
            save_model(model, self._path(model.name))
        except OSError as error:
            raise ServiceError(f"cannot store the model: {error.strerror}") from None

    def delete(self, name: str) -> bool:
        """Put a model among its earlier versions, and return whether it was stored."""
        if not _NAME.fullmatch(name) or not self._path(name).is_file():
            return False
        try:
            self._keep_version(name)
            self._path(name).unlink()
        except OSError as error:
            raise ServiceError(f"cannot delete the model: {error.strerror}") from None
        return True

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}{SUFFIX}"

    def _load_stored(self) -> list[Model]:
        models = []
        for path in sorted(self._folder.glob(f"*{SUFFIX}")):
            try:
                models.append(load_model(path))
            except ModelError as error:
                _log.warning("A stored model is left out: %s", error)
        return models

    def _keep_version(self, name: str) -> None:
        if not self._path(name).is_file():
            return
        folder = self._folder / "earlier" / name
        folder.mkdir(parents=True, exist_ok=True)
        numbers = sorted(int(p.stem) for p in folder.glob(f"*{SUFFIX}") if p.stem.isdecimal())
        shutil.copy2(self._path(name), folder / f"{max(numbers, default=0) + 1}{SUFFIX}")
        for number in numbers[: 1 - _EARLIER_VERSIONS]:
            (folder / f"{number}{SUFFIX}").unlink()
