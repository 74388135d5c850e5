"""Teaches a model from new recordings, without those that it was trained on."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from harken_models.discovery.discoverer import SAME, describer
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.model import Model, Provenance
from harken_models.signal.arrays import Samples
from harken_models.stages.routines import Routines
from harken_models.training import routines
from harken_models.training.calibration import recalibrated
from harken_models.training.choices import choose_routines, live_channels
from harken_models.training_data.runs import (
    LabelledRecording,
    Run,
    is_counter_example,
    labelled_s,
    runs_of,
)

_AS_SEEN = 1.6 * SAME
"""A single segment is further from its movement's signature than the mean of many is."""


def teach(model: Model, recordings: Sequence[LabelledRecording]) -> Model:
    """Return a model that also knows the labels and routines of some recordings.

    A label may be new, or one that the model has and should know in this wearer's way too. What
    the model learnt before is kept as it is, so it needs none of its own recordings. If a recording
    has no gyroscope, or a dead one, the model that is returned does without one.

    Args:
        model: The model to build on. It is not changed.
        recordings: Labelled recordings of what it should learn.

    Raises:
        ModelError: If the recordings lack the model's channels, or show too little of a label.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import load_model, teach
        >>> teach(load_model("mine.harken"), read_recordings("stir.csv")).labels
        ('curl', 'stir', 'wave')
    """
    fallback = model.fallback
    if fallback is None:
        return _teach(model, recordings)
    if any(model.for_channels(live_channels(recording)) is fallback for recording in recordings):
        return _teach(replace(fallback, provenance=model.provenance), recordings)
    taught = _teach(model, recordings)
    try:
        return replace(taught, fallback=_teach(fallback, recordings))
    except TooLittleDataError:  # only the gyroscope shows the movement
        return taught


def _teach(model: Model, recordings: Sequence[LabelledRecording]) -> Model:
    taught = sorted({label for r in recordings for _, _, label in r.labels} - {UNKNOWN})
    if not (taught or any(_is_refusal(model, recording) for recording in recordings)):
        raise ModelError("the recordings have no labels; add a `label` column")
    names = sorted(
        {*choose_routines(recordings), *(model.routines.names if model.routines else ())}
    )
    runs = [run for r in recordings for run in _runs_of(model, r, taught, names)]
    new = model.kind.teach(model, runs, taught)
    places = [new.learnt_labels.index(label) for label in model.learnt_labels]
    new = replace(new, smoothing=model.smoothing.widened(places, len(new.learnt_labels)))
    new = replace(new, calibration=recalibrated(model, runs, taught))
    sequences = [routines.sequence_of(new, run, new.learnt_labels) for run in runs] if names else []
    earlier = model.routines and _renumbered(model.routines, places, len(new.learnt_labels), names)
    return replace(
        new,
        digest="",
        routines=routines.learn_routines(names, sequences, None, earlier),
        provenance=_with_taught_seconds(new.provenance, labelled_s(runs, taught, model.rate_hz)),
    )


def is_of_use(model: Model, recording: LabelledRecording) -> bool:
    """Whether a model would find any example of a label in a recording."""
    model = model.for_channels(live_channels(recording))
    labels = sorted({label for _, _, label in recording.labels})
    runs = _runs_of(model, recording, labels, ())
    return _is_refusal(model, recording) or model.kind.finds_example(model, runs)


def _is_refusal(model: Model, recording: LabelledRecording) -> bool:
    return model.kind.learns_counter_examples and is_counter_example(recording)


def spans_like(
    model: Model, recording: LabelledRecording, signature: Samples
) -> list[tuple[float, float]]:
    """Return when a recording shows the movement of a signature, and not something else."""
    model = model.for_channels(recording.channels)
    if model.discoverer is None:
        return []
    spans: list[tuple[float, float]] = []
    for run in _runs_of(model, recording, (), ()):
        segments = model.cutter().segments_in(run.samples)
        table = describer(model.channels, model.rate_hz)([s.samples for s in segments])
        novelty = model.method.novelty([segment.samples for segment in segments])
        apart = model.discoverer.distances(signature, list(table))
        # What the model knows well must be very like the signature not to be left as it is.
        is_like = apart <= np.where(novelty > (model.discoverer.limit or 0), _AS_SEEN, SAME)
        for segment in (segments[place] for place in np.flatnonzero(is_like)):
            start_s, end_s = (run.start_s + n / model.rate_hz for n in (segment.first, segment.end))
            if spans and start_s - spans[-1][1] < 0.5 / model.rate_hz:
                start_s = spans.pop()[0]
            spans.append((start_s, end_s))
    return spans


def _runs_of(
    model: Model, recording: LabelledRecording, labels: Sequence[str], names: Sequence[str]
) -> list[Run]:
    spare = model.kind.spare_channels(model)
    try:
        return runs_of(recording, model.channels, model.rate_hz, labels, names, spare)
    except ModelError as error:
        raise ModelError(f"{recording.name}: {error}") from None


def _renumbered(earlier: Routines, places: list[int], labels: int, names: list[str]) -> Routines:
    """Move the kept examples to where their labels and their routines now are."""
    views = len(earlier.bag.views)
    # Live, a new label gets a little of every bag; an exact 0 would set these apart from that.
    shape = (len(earlier.examples), views, labels + 1)
    examples = np.random.default_rng(0).uniform(0, 0.4, shape).astype(np.float32) ** 2
    examples[:, :, [*places, labels]] = earlier.examples.reshape(len(examples), views, -1)
    numbers = np.array([*(names.index(name) for name in earlier.names), len(names)])
    return msgspec.structs.replace(
        earlier,
        names=names,
        smoothing=earlier.smoothing.widened(numbers[:-1].tolist(), len(names)),
        examples=examples.reshape(len(examples), -1),
        targets=numbers[earlier.targets],
    )


def _with_taught_seconds(provenance: Provenance, seconds: dict[str, float]) -> Provenance:
    taught_s = provenance.taught_s | {
        label: round(provenance.taught_s.get(label, 0) + more_s, 1)
        for label, more_s in seconds.items()
    }
    return msgspec.structs.replace(provenance, taught_s=taught_s)
