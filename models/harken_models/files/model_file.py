"""The `.harken` file: a zip of `model.json` and `.npy` arrays, with no pickle and no code."""

import contextlib
import functools
import hashlib
import io
import os
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.discovery.discoverer import Discoverer
from harken_models.errors import ModelError
from harken_models.events import UNKNOWN
from harken_models.files.aside import written_aside
from harken_models.kinds import ALL_METHODS, SEGMENTERS, kind_for
from harken_models.model import Model, Prior, Provenance, Stillness
from harken_models.signal.channels import acceleration_columns
from harken_models.signal.packing import open_zip, pack, read_member, read_npy, unpack
from harken_models.stages.calibration import Calibration
from harken_models.stages.routines import Routines
from harken_models.stages.smoothing import Smoothing
from harken_models.stages.tracker import REMINDER_S
from harken_models.traits import NOT_WORN, Cadences, Traits, traits_by_spelling

SUFFIX = ".harken"
FORMAT_VERSION = 3
LARGEST_BYTES = 512 * 2**20
"""The most that a model file may hold, unpacked."""

_LARGEST_MANIFEST_BYTES = 8 * 2**20
_LARGEST_NUMBER = 1e18
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    EOFError,
    RuntimeError,
    OSError,
    MemoryError,
    zlib.error,
)
_MANIFEST = "model.json"
_Names = Annotated[tuple[str, ...], msgspec.Meta(min_length=1, max_length=10_000)]


_ARRAYS = weakref.WeakValueDictionary[bytes, NDArray[Any]]()
"""Each wearer's own version of a model has most arrays in common with it, and shares them."""


class _Part(msgspec.Struct):
    name: str
    settings: dict[str, Any]


class _Version(msgspec.Struct):
    format_version: int


class _Manifest(_Version):
    channels: _Names
    labels: _Names
    rate_hz: Annotated[float, msgspec.Meta(ge=1, le=2000)]
    segmenter: _Part
    method: _Part
    learnt: Any
    smoothing: Smoothing
    novelty_limit: Annotated[float, msgspec.Meta(ge=0)] | None
    provenance: Provenance
    groups: dict[str, str]
    routines: Any
    discoverer: Any
    # Since format 2.
    priors: dict[str, Prior] = {}
    calibration: Calibration | None = None
    gaits: dict[str, Cadences] = {}
    detects_wear: bool = False
    fallback: "_Manifest | None" = None
    # Since format 3.
    traits: dict[str, Traits] | None = None
    steps_every_s: Annotated[float, msgspec.Meta(ge=0.5, le=REMINDER_S)] = REMINDER_S
    drops_dead_gyroscope: bool = True
    stillness: Stillness | None = None


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Save a model as one file. A crash never leaves half a file at `path`.

    Args:
        model: The model to save.
        path: Where to save it. The name usually ends in `.harken`. A file there is replaced.

    Raises:
        OSError: If the file cannot be written.

    Examples:
        >>> from harken_models import load_model, save_model
        >>> save_model(load_model("reps"), "copy.harken")
        >>> load_model("copy.harken").labels
        ('exercise',)
    """
    with written_aside(Path(path)) as aside:
        aside.write_bytes(encode_model(model))


def encode_model(model: Model) -> bytes:
    """Return a model's file. The same model always gives the same bytes."""
    members: dict[str, bytes] = {}

    def keep(npy: bytes) -> str:
        members[name := f"{len(members)}.npy"] = npy
        return name

    members[_MANIFEST] = msgspec.json.format(msgspec.json.encode(_manifest_of(model, keep)))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _manifest_of(model: Model, keep: Callable[[bytes], str]) -> _Manifest:
    return _Manifest(
        format_version=FORMAT_VERSION,
        channels=model.channels,
        labels=tuple(map(str, model.method.classes_)),
        rate_hz=model.rate_hz,
        segmenter=_Part(model.segmenter.name, msgspec.to_builtins(model.segmenter)),
        method=_Part(model.method.name, model.method.settings()),
        learnt=pack(model.method.learnt_, keep),
        smoothing=model.smoothing,
        novelty_limit=model.novelty_limit,
        provenance=model.provenance,
        groups=dict(model.groups),
        routines=pack(model.routines, keep),
        discoverer=pack(model.discoverer, keep),
        priors=dict(model.priors),
        calibration=model.calibration,
        gaits=dict(model.gaits),
        steps_every_s=model.steps_every_s,
        detects_wear=model.detects_wear,
        stillness=model.stillness,
        drops_dead_gyroscope=model.drops_dead_gyroscope,
        fallback=_manifest_of(model.fallback, keep) if model.fallback else None,
        traits=dict(model.traits),
    )


def read_model_file(path: Path) -> bytes:
    """Return a model file's bytes."""
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise ModelError(f"{path} is too large for a model ({LARGEST_BYTES >> 20} MiB at most)")
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read the model {path}: {error.strerror}") from None


def digest_of(file: bytes) -> str:
    """Return what tells a model's file from every other."""
    return hashlib.sha256(file).hexdigest()[:16]


def decode_model(file: bytes, name: str, *, tries_it: bool = True) -> Model:
    """Return the model that a file's bytes hold. Without `tries_it` no kernel is run."""
    with _opened(file, name) as (archive, manifest):
        model = replace(_from_archive(archive, manifest), name=name, digest=digest_of(file))
        _check(model, tries_it=tries_it)
        if manifest.fallback is None:
            return model
        fallback = replace(
            _from_archive(archive, manifest.fallback), name=name, digest=model.digest
        )
        _check(fallback, tries_it=tries_it)
        if not set(fallback.channels) < set(model.channels):
            raise ValueError("its fallback does not fit its channels")
        return replace(model, fallback=fallback)


def read_provenance(file: bytes) -> Provenance:
    """Return how a model was trained, without reading its arrays."""
    with _opened(file, "that") as (_, manifest):
        return manifest.provenance


def read_labels(file: bytes) -> set[str]:
    """Return the labels that a model knows, without reading its arrays."""
    with _opened(file, "that") as (_, manifest):
        by_rule = {NOT_WORN} if manifest.detects_wear else set()
        return (set(manifest.labels) - {UNKNOWN}) | by_rule


@contextlib.contextmanager
def _opened(file: bytes, name: str) -> Iterator[tuple[zipfile.ZipFile, _Manifest]]:
    """Within the `with` block, whatever a damaged file can cause is a `ModelError`."""
    try:
        with open_zip(file, LARGEST_BYTES) as archive:
            yield archive, _manifest_in(archive)
    except zipfile.BadZipFile:
        raise ModelError(f"{name} is not a harken model, or is damaged; train it again") from None
    except _TooNewError as error:
        raise ModelError(f"{name} needs a newer harken: it has {error}") from None
    except _DAMAGE as error:
        raise ModelError(f"{name} is not a sound harken model: {error}") from None


class _TooNewError(Exception):
    pass


def _manifest_in(archive: zipfile.ZipFile) -> _Manifest:
    if archive.getinfo(_MANIFEST).file_size > _LARGEST_MANIFEST_BYTES:
        raise ValueError(f"its {_MANIFEST} unpacks to over {_LARGEST_MANIFEST_BYTES >> 20} MiB")
    text = read_member(archive, _MANIFEST)
    version = msgspec.json.decode(text, type=_Version).format_version
    if version > FORMAT_VERSION:
        raise _TooNewError(f"format version {version}")
    manifest = msgspec.json.decode(text, type=_Manifest)
    for part, known in ((manifest.method, ALL_METHODS), (manifest.segmenter, SEGMENTERS)):
        if part.name not in known:
            raise _TooNewError(f"the part {part.name!r}")
    return manifest


def _from_archive(archive: zipfile.ZipFile, manifest: _Manifest) -> Model:
    @functools.cache  # a manifest can name one member any number of times
    def fetch(member: str) -> NDArray[Any]:
        array = read_npy(npy := read_member(archive, member))
        if array.dtype.kind == "f" and not np.all(np.abs(array) <= _LARGEST_NUMBER):
            raise ValueError(f"{member} holds absurd numbers")
        return _ARRAYS.setdefault(hashlib.sha256(npy).digest(), array)

    kind = kind_for(manifest.segmenter.name, manifest.segmenter.settings)
    method = kind.method_type(manifest.method.name)(
        channels=manifest.channels, rate_hz=manifest.rate_hz, **manifest.method.settings
    )
    method.adopt(manifest.labels, unpack(manifest.learnt, method.learnt_type, fetch))
    traits = manifest.traits
    if traits is None:
        traits = {label: own for label in manifest.labels if (own := traits_by_spelling(label))}
    return Model(
        channels=manifest.channels,
        rate_hz=manifest.rate_hz,
        kind=kind,
        segmenter=msgspec.convert(manifest.segmenter.settings, kind.segmenter),
        method=method,
        smoothing=manifest.smoothing,
        novelty_limit=manifest.novelty_limit,
        groups=manifest.groups,
        traits=traits,
        routines=unpack(manifest.routines, Routines | None, fetch),
        discoverer=unpack(manifest.discoverer, Discoverer | None, fetch),
        priors=manifest.priors,
        calibration=manifest.calibration,
        gaits=manifest.gaits,
        steps_every_s=manifest.steps_every_s,
        detects_wear=manifest.detects_wear,
        stillness=manifest.stillness,
        drops_dead_gyroscope=manifest.drops_dead_gyroscope and manifest.format_version >= 3,
        provenance=manifest.provenance,
    )


def _check(model: Model, *, tries_it: bool) -> None:
    """Make sure that the parts fit each other. The method has checked itself."""
    model.segmenter.check(model.channels)
    if (UNKNOWN in model.method.classes_) != model.segmenter.has_background:
        raise ValueError("its labels do not fit its segmenter")
    model.smoothing.check(len(model.learnt_labels))
    if model.routines:
        model.routines.check(len(model.learnt_labels))
    if not model.gaits.keys() <= set(model.learnt_labels):
        raise ValueError("it counts the steps of a label that it lacks")
    if model.stillness and model.stillness.label not in model.learnt_labels:
        raise ValueError("it gives stillness a label that it lacks")
    if model.gaits or model.detects_wear:
        acceleration_columns(model.channels)
    if model.discoverer:
        model.discoverer.check(model.channels, model.rate_hz)
    stillness = np.zeros((64, len(model.channels)))
    if tries_it and not np.isfinite(model.method.predict_proba([stillness])).all():
        raise ValueError("its numbers are not finite")
