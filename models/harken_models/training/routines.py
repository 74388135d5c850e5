"""Trains the forest of routines on what the method makes of recordings."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from harken_models.base.recipe import Recipe
from harken_models.errors import TooLittleDataError
from harken_models.methods.classifiers.trees import Trees
from harken_models.model import Model
from harken_models.signal.arrays import Integers, Samples
from harken_models.stages.routines import Bag, Routines
from harken_models.stages.smoothing import Smoothing
from harken_models.stages.smoothing.markov import Markov
from harken_models.stages.smoothing.vote import Vote
from harken_models.training.folds import by_subject, has_several_people
from harken_models.training_data.runs import UNLABELLED, Run, stretches
from harken_models.training_data.sampling import balanced

_FOLDS = 4
_PUBLISHED_BAG = 120
_LONGEST_LOOK_AHEAD = 20
_MOST_EXAMPLES, _KEPT_EXAMPLES = 20_000, 1500


class Sequenced(NamedTuple):
    """The probabilities of some segments in a row, and the number of each one's routine."""

    probabilities: Samples
    routines: Integers
    is_take: bool = False
    """Whether it is all one label: a part of a routine, and no picture of the whole."""


def held_out_sequences(recipe: Recipe, runs: Sequence[Run], whole: Model) -> list[Sequenced]:
    """Judge each run by a model that never saw it, so that the forest meets the usual mistakes."""
    if has_several_people(runs):
        sequences = []
        for known, held_out in by_subject(runs, _FOLDS):
            model = _fit(recipe, known, whole)
            sequences += [sequence_of(model, run, whole.labels) for run in held_out]
        return sequences
    parts = [_in_parts(run) for run in runs]
    models = [
        _fit(recipe, [p for own in parts for p in own[:fold] + own[fold + 1 :]], whole)
        for fold in range(_FOLDS)
    ]
    return [
        _joined([sequence_of(*pair, whole.labels) for pair in zip(models, own, strict=True)], run)
        for run, own in zip(runs, parts, strict=True)
    ]


def sequence_of(model: Model, run: Run, labels: Sequence[str]) -> Sequenced:
    """Return what a model makes of a run, with a column for each of `labels` and for `unknown`."""
    segments = model.cutter().segments_in(run.samples)
    probabilities = np.zeros((len(segments), len(labels) + 1), np.float32)
    columns = [*(labels.index(label) for label in model.learnt_labels), len(labels)]
    probabilities[:, columns] = model.judge(segments).probabilities
    routines = run.routines[[(cut.first + cut.end) // 2 for cut in segments]]
    return _joined([Sequenced(probabilities, routines)], run)


def learn_routines(
    names: list[str],
    sequences: Sequence[Sequenced],
    size: int | None,
    earlier: Routines | None = None,
) -> Routines | None:
    """Train the forest. With a `size`, the bag is the published one; else the data sizes it.

    The examples of `earlier`, whose features and names already fit these, are learnt again.
    """
    from sklearn.ensemble import RandomForestClassifier

    sequences = [sequence for sequence in sequences if len(sequence.routines)]
    if not earlier and all(np.all(sequence.routines == UNLABELLED) for sequence in sequences):
        return None
    bag = earlier.bag if earlier else Bag(size or _size_for(sequences), published=bool(size))
    sequences = [*sequences, *_mixed(sequences, bag.size), *_others(sequences, bag.size, earlier)]
    features = np.array(
        [
            bag.features(s.probabilities[max(end - bag.size, 0) : end])
            for s in sequences
            for end in range(1, len(s.routines) + 1)
        ]
    )
    targets = np.concatenate([s.routines for s in sequences]) % (len(names) + 1)
    if earlier:
        features = np.vstack([earlier.examples, features])
        targets = np.append(earlier.targets, targets)
    used, kept = balanced(targets, _MOST_EXAMPLES), balanced(targets, _KEPT_EXAMPLES)
    forest = RandomForestClassifier(60, min_samples_leaf=3, n_jobs=-1, random_state=0)
    trees = Trees.of(forest.fit(features[used], targets[used]))
    outcomes = np.zeros((len(trees.outcomes), len(names) + 1), np.float32)
    outcomes[:, forest.classes_] = trees.outcomes
    orders = [(s.routines % (len(names) + 1)).tolist() for s in sequences]
    smoothing: Smoothing = Markov.learn(orders, len(names), min(bag.size // 2, _LONGEST_LOOK_AHEAD))
    if earlier:
        smoothing = earlier.smoothing  # a few takes show less of how long routines last
    return Routines(
        names,
        bag,
        msgspec.structs.replace(trees, outcomes=outcomes),
        Vote(1) if bag.published else smoothing,
        features[kept],
        targets[kept].astype(np.int64),
    )


def _fit(recipe: Recipe, runs: Sequence[Run], otherwise: Model) -> Model:
    try:
        model = recipe.fit([run for run in runs if len(run.samples)])
    except TooLittleDataError:
        return otherwise
    # A label that is missing from a fold is no mistake that the whole model would make.
    return model if 4 * len(model.labels) > 3 * len(otherwise.labels) else otherwise


def _in_parts(run: Run) -> list[Run]:
    edges = np.linspace(0, len(run.samples), _FOLDS + 1).astype(np.int64)
    return [run.part(first, end) for first, end in itertools.pairwise(edges)]


def _joined(parts: Sequence[Sequenced], run: Run) -> Sequenced:
    return Sequenced(
        np.concatenate([part.probabilities for part in parts]),
        np.concatenate([part.routines for part in parts]),
        is_take=len(np.unique(run.targets)) == len(np.unique(run.routines)) == 1,
    )


def _size_for(sequences: Sequence[Sequenced]) -> int:
    """Return the length of the usual routine: a longer bag is mostly the routine before."""
    lengths = [
        end - first
        for sequence in sequences
        for first, end in stretches(sequence.routines)
        if sequence.routines[first] != UNLABELLED
    ]
    return int(np.clip(np.median(lengths), 3, _PUBLISHED_BAG))


def _mixed(sequences: Sequence[Sequenced], size: int) -> Iterator[Sequenced]:
    """Shuffle pieces of a routine's takes together, as a wearer would go from one to another."""
    random, pieces = np.random.default_rng(0), defaultdict[int, list[Samples]](list)
    for probabilities, routines, is_take in sequences:
        if is_take and routines[0] != UNLABELLED:
            count = len(routines) // max(size // 4, 1) + 1
            pieces[int(routines[0])] += np.array_split(probabilities, count)
    for routine, own in pieces.items():
        # The way from one movement to the next is often unknown.
        unknown = np.eye(own[0].shape[1], dtype=np.float32)[-1:]
        between = [
            unknown.repeat(random.integers(size // 3 + 1), axis=0) for _ in range(3 * len(own))
        ]
        order = random.permutation(len(between)) % len(own)
        mixed = np.concatenate(
            [p for n, gap in zip(order, between, strict=True) for p in (own[n], gap)]
        )
        # Takes are judged more surely than anything will be live, which must not give them away.
        doubt = random.uniform(0, 0.4, (len(mixed), 1))
        mixed = (1 - doubt) * mixed + doubt * random.dirichlet([0.3] * mixed.shape[1], len(mixed))
        yield Sequenced(mixed.astype(np.float32), np.full(len(mixed), routine))


def _others(
    sequences: Sequence[Sequenced], size: int, earlier: Routines | None
) -> Iterator[Sequenced]:
    """Make up a bag of each label that no routine holds, or any would pass for some routine."""
    rows = [s.probabilities[s.routines != UNLABELLED] for s in sequences]
    labels = rows[0].shape[1]
    if earlier:
        rows.append(earlier.examples[earlier.targets < len(earlier.names), -labels:])
    counts = np.bincount(np.concatenate(rows).argmax(axis=1), minlength=labels)
    random = np.random.default_rng(0)
    for label in np.flatnonzero(counts < 0.05 * counts.sum() / np.count_nonzero(counts)):
        shares = random.dirichlet(0.1 + 5 * np.eye(labels)[label], size)
        yield Sequenced(shares.astype(np.float32), np.full(size, UNLABELLED))
