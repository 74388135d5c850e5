"""Teaches a model from new recordings, without those that it was trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import msgspec
import numpy as np

from harken_models.arrays import Samples
from harken_models.discovery import mixture
from harken_models.discovery.discoverer import SAME, describer
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.matching.method import Matching
from harken_models.methods.classifiers.classifier import table_of
from harken_models.methods.motion import Motion
from harken_models.model import Model, Provenance
from harken_models.routines import Routines
from harken_models.segmenters import Cycles, Segmenter
from harken_models.segments import Segment
from harken_models.training import routines
from harken_models.training.choices import choose_routines
from harken_models.training.gestures import takes_in
from harken_models.training.recipe import examples_in, to_learn, with_mirror_image
from harken_models.training.runs import (
    UNLABELLED,
    LabelledRecording,
    Run,
    is_counter_example,
    labelled_s,
    runs_of,
)
from harken_models.training.sets import has_gaits

_AS_SEEN = 1.6 * SAME
"""A single segment is further from its movement's signature than the mean of many is."""


def teach(model: Model, recordings: Sequence[LabelledRecording]) -> Model:
    """Return a model that also knows the labels and routines of some recordings.

    A label may be new, or one that the model has and should know in this wearer's way too. What
    the model learnt before is kept as it is, so it needs none of its own recordings. If a recording
    has no gyroscope, the model that is returned does without one.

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
    if any(model.for_channels(recording.channels) is fallback for recording in recordings):
        return _teach(replace(fallback, provenance=model.provenance), recordings)
    taught = _teach(model, recordings)
    try:
        return replace(taught, fallback=_teach(fallback, recordings))
    except TooLittleDataError:  # only the gyroscope shows the movement
        return taught


def _teach(model: Model, recordings: Sequence[LabelledRecording]) -> Model:
    taught = sorted({label for r in recordings for _, _, label in r.labels} - {UNKNOWN})
    is_matching = isinstance(model.method, Matching)
    if not (taught or (is_matching and any(map(is_counter_example, recordings)))):
        raise ModelError("the recordings have no labels; add a `label` column")
    names = sorted(
        {*choose_routines(recordings), *(model.routines.names if model.routines else ())}
    )
    runs = [run for r in recordings for run in _runs_of(model, r, taught, names)]
    new = (
        _with_gestures(model, runs, taught) if is_matching else _with_examples(model, runs, taught)
    )
    places = [new.learnt_labels.index(label) for label in model.learnt_labels]
    new = replace(new, smoothing=model.smoothing.widened(places, len(new.learnt_labels)))
    sequences = [routines.sequence_of(new, run, new.learnt_labels) for run in runs] if names else []
    earlier = model.routines and _renumbered(model.routines, places, len(new.learnt_labels), names)
    return replace(
        new,
        digest="",
        routines=routines.learn_routines(names, sequences, None, earlier),
        provenance=_with_taught_seconds(model.provenance, labelled_s(runs, taught, model.rate_hz)),
    )


def _with_gestures(model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
    takes, labels, _ = takes_in(runs, taught, model.rate_hz)
    new = replace(model, method=model.method.taught(takes, labels))
    if left_out := sorted(set(taught) - set(new.labels)):
        raise TooLittleDataError(model.segmenter.why_none(left_out))
    return new


def _with_examples(model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
    segmenter, examples = _examples_in(model, runs)
    labels = [UNKNOWN if target == UNLABELLED else taught[target] for _, target in examples]
    if left_out := sorted(set(taught) - set(labels)):
        raise TooLittleDataError(segmenter.why_none(left_out))
    segments, labels = to_learn(model.method, examples, labels, model.channels)
    new = replace(model, segmenter=segmenter, method=model.method.taught(segments, labels))
    if model.discoverer and (known := model.discoverer.mixture):
        known = known.taught(
            mixture.features_of(Motion(model.channels), segments), np.array(labels)
        )
        new = replace(new, discoverer=msgspec.structs.replace(model.discoverer, mixture=known))
    return new


def with_leniency(model: Model, leniency: Mapping[str, float]) -> Model:
    """Return a model in which some gestures match more or less readily. Nothing is trained.

    Args:
        model: One that was trained with the segmenter `match`.
        leniency: For some of its labels, a number from 0, which is strict, to 1; at first 0.5.

    Raises:
        ModelError: If the model has another segmenter, or lacks one of the labels.

    Examples:
        >>> from harken_models import load_model, with_leniency
        >>> stricter = with_leniency(load_model("gestures.harken"), {"flick": 0.3})
        >>> stricter.summary()["leniency"]
        {'flick': 0.3}
    """
    if not isinstance(model.method, Matching):
        raise ModelError(f"only a model of --segment match has dials, and {model.name} is none")
    fallback = model.fallback
    if fallback:
        own = {label: value for label, value in leniency.items() if label in fallback.labels}
        fallback = with_leniency(fallback, own)
    return replace(model, digest="", method=model.method.dialled(leniency), fallback=fallback)


def is_of_use(model: Model, recording: LabelledRecording) -> bool:
    """Whether a model would find any example of a label in a recording."""
    model = model.for_channels(recording.channels)
    labels = sorted({label for _, _, label in recording.labels})
    runs = _runs_of(model, recording, labels, ())
    if isinstance(model.method, Matching):
        spans = [span.samples for run in runs for span in run.spans()]
        return is_counter_example(recording) or any(map(model.method.finds_gesture_in, spans))
    _, examples = _examples_in(model, runs)
    return any(target != UNLABELLED for _, target in examples)


def spans_like(
    model: Model, recording: LabelledRecording, signature: Samples
) -> list[tuple[float, float]]:
    """Return when a recording shows the movement of a signature, and not something else."""
    model = model.for_channels(recording.channels)
    if model.discoverer is None:
        return []
    spans: list[tuple[float, float]] = []
    for run in _runs_of(model, recording, (), ()):
        cuts = model.segmenter.cutter(model.rate_hz).push(run.samples, ends_run=True)
        segments = [cut for cut in cuts if isinstance(cut, Segment)]
        table = table_of(describer(model.channels, model.rate_hz), [s.samples for s in segments])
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


def _examples_in(model: Model, runs: Sequence[Run]) -> tuple[Segmenter, list[tuple[Segment, int]]]:
    """Return the model's segmenter, widened to suit some runs, and the examples that it cuts."""
    axis = model.provenance.mirror_axis
    copies = [copy for run in runs for copy in with_mirror_image(run, model.channels, axis)]
    spans = [span for run in copies for span in run.spans()]
    segmenter = model.segmenter.widened(spans, model.channels, model.rate_hz)
    if isinstance(segmenter, Cycles) and segmenter.sets and not segmenter.gaits:
        gaits = has_gaits(segmenter, runs, model.rate_hz)
        segmenter = msgspec.structs.replace(segmenter, gaits=gaits)
    return segmenter, [e for run in copies for e in examples_in(run, segmenter, model.rate_hz)]


def _runs_of(
    model: Model, recording: LabelledRecording, labels: Sequence[str], names: Sequence[str]
) -> list[Run]:
    try:
        return runs_of(recording, model.channels, model.rate_hz, labels, names)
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
