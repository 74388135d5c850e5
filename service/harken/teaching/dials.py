"""Turns a model's dials, which are kept in its file."""

from collections.abc import Mapping
from dataclasses import replace

import msgspec

from harken_models import Model, ModelError, with_leniency
from harken_models.matching.method import Matching
from harken_models.model import Lineage
from harken_models.model_file import decode_model, encode_model


def dialled_file(model: Model, leniency: Mapping[str, float], wearer: str | None) -> bytes:
    """Return the file of a model with its dials turned, as a wearer's own or for everyone."""
    lineage = model.provenance.lineage
    if lineage is None or lineage.wearer != wearer:
        inherited = [*lineage.inherited, *lineage.takes] if lineage else []
        digests = lineage.wearer_digests if lineage else []
        lineage = Lineage([], wearer, model.digest, inherited=inherited, wearer_digests=digests)
    provenance = msgspec.structs.replace(model.provenance, lineage=lineage)
    return encode_model(replace(with_leniency(model, leniency), provenance=provenance))


def dials_in(file: bytes) -> dict[str, float]:
    """Return the dials that have been turned in a model's file."""
    try:
        method = decode_model(file, "the model").method
    except ModelError:
        return {}
    return dict(method.leniency or {}) if isinstance(method, Matching) else {}


def with_dials_of(before: Model | None, file: bytes) -> bytes:
    """Return a newly trained file, with the dials of the model that it replaces."""
    if not (before and isinstance(before.method, Matching) and before.method.leniency):
        return file
    model = decode_model(file, before.name)
    if not isinstance(model.method, Matching):
        return file
    kept = {label: v for label, v in before.method.leniency.items() if label in model.labels}
    return encode_model(with_leniency(model, kept))
