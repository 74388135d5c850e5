"""Model files as someone would make them who wants a kernel to read out of bounds."""

import copy
import io
import json
import zipfile

import numpy as np

from harken_models import ModelError, Recogniser
from harken_models.files.model_file import decode_model
from tests.support.movements import session
from tests.support.muscles import holds

VALUES = (-1, 0, 1, 199, 2**31, 2**70, 1e-300, 1e300, "", None, [], True)


def members_of(file):
    with zipfile.ZipFile(io.BytesIO(file)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def mutations(file):
    """Return, by description, functions that each give the file with one thing changed."""
    members, found = members_of(file), {}
    manifest = json.loads(members["model.json"])
    for path in _paths({key: manifest[key] for key in manifest.keys() - {"provenance"}}):
        for value in VALUES:
            found[f"{path} = {value!r}"] = lambda p=path, v=value: zipped(
                members | {"model.json": json.dumps(_with(manifest, p, v))}
            )
    for name in members.keys() - {"model.json"}:
        for how, array in _arrays(np.load(io.BytesIO(members[name]))).items():
            np.save(npy := io.BytesIO(), np.ascontiguousarray(array))
            found[f"{name} {how}"] = lambda n=name, npy=npy: zipped(members | {n: npy.getvalue()})
    return dict(sorted(found.items()))


def is_refused(file):
    """Whether a file is refused. One that is not must run."""
    try:
        model = decode_model(file, "hostile")
    except ModelError as refusal:
        # With NUMBA_BOUNDSCHECK=1, these are the words of a kernel that read too far.
        assert "index is out of bounds" not in str(refusal)  # noqa: PT017
        return True
    recording = holds("fist", hold_s=1, rest_s=0.5) if model.kind.reads else session(("wave", 8))
    recogniser = Recogniser(model, discover=True, explain=True)
    events = recogniser.push(recording.times, recording.values[:, : len(model.channels)])
    assert all(0 <= event.confidence <= 1 for event in events + recogniser.finish())
    return False


def _paths(value, path=()):
    if path:
        yield path
    parts = value.items() if isinstance(value, dict) else ()
    for key, part in enumerate(value[:2]) if isinstance(value, list) else parts:
        yield from _paths(part, (*path, key))


def _with(manifest, path, value):
    part = changed = copy.deepcopy(manifest)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return changed


def _arrays(array):
    most = np.iinfo(array.dtype).max if array.dtype.kind in "iu" else 1e17
    one_off = array.copy()
    one_off.flat[-1:] = most
    return {
        "empty": array[:0],
        "short": array[:-1],
        "narrow": array[..., :-1],
        "long": np.concatenate([array, array]),
        "flat": array.ravel(),
        "deep": array[np.newaxis],
        "zero": np.zeros_like(array),
        "negative": np.full(array.shape, -2).astype(array.dtype),
        "huge": np.full_like(array, most),
        "one huge": one_off,
        "plus one": array + array.dtype.type(1),
        "retyped": array.astype(np.float64 if array.dtype != np.float64 else np.int64),
    }
