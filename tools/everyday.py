"""The recipe of the ready model `everyday`."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan
from harken_models import Model, train
from harken_models.events import UNKNOWN
from harken_models.model import Stillness
from harken_models.signal.arrays import Floats
from harken_models.stages.calibration import Calibration
from harken_models.stages.smoothing import Markov
from harken_models.training.calibration import learn_calibration
from harken_models.training.replay import Answer, Truth, replay
from harken_models.training_data.augmentation import at_pace, with_strength
from harken_models.training_data.runs import runs_of, stretches
from harken_models.traits import Cadences, Traits
from tools import datasets, scenes, simulation
from tools.datasets import ACC, STUDIES
from tools.simulation import RATE_HZ

LABELS = datasets.by_label(
    stationary="""sitting standing lying lying_on_back lying_on_right_side standing_in_elevator
        seated_tasks typing writing drinking eating_chips eating_pasta eating_sandwich eating_soup
        baseline tsst_prep ssst_prep meditation screen_reading mobile_typing giving_speech singing
        driving working_at_desk reading_paper""",
    walking="""walking walking_slow walking_fast stairs walking_upstairs walking_downstairs
        ascending_stairs descending_stairs walking_in_parking_lot walking_treadmill_flat
        walking_treadmill_inclined""",
    running="running jogging running_treadmill",
    active="""brushing_teeth clapping dribbling folding_clothes kicking playing_catch rowing jumping
        basketball washing_up hand_movements abduction bent_over_row external_rotation
        forward_elevation internal_rotation lower_trapezius_row pendulum""",
)
CYCLING = ("cycling_stationary", "cycling_horizontal", "cycling_vertical")
"""A leg that pedals is `active`, but a wrist indoors is as still as in sitting."""

UNITS = ("right_arm", "left_arm", "right_leg", "left_leg")
GAITS = {"walking": Cadences(1.0, 2.7), "running": Cadences(2.0, 3.7)}
TRAITS: dict[str, Traits] = {
    "stationary": ("catch_all", "rest"),
    "active": ("catch_all",),
    "walking": ("gait",),
    "running": ("gait",),
}

_PRIORS = {"active": 1.2, "running": 1.4, "walking": 1.2}
_SELDOM = 0.004
_SWITCHES = {
    ("stationary", "walking"): 0.04,
    ("active", "walking"): 0.02,
    ("walking", "stationary"): 0.04,
    ("walking", "active"): 0.04,
}
"""How likely one label is to follow another in a second. A walk begins from rest most readily."""

_MINUTES = 40
_SCENES = 40
_FOLDS = 3
_RATE_HZ = 12.5
_STILL, _VIGOROUS = 0.5, 2.5
"""Deviations of the acceleration over a few seconds, in m/s^2."""


def everyday(folder: Path) -> Model:
    """Train on every study. Each counts as one subject, so validation holds out whole devices."""
    lessons = [recording for study in STUDIES for recording in lessons_of(folder, study)]
    return datasets.described(
        _recalibrated(fitted(lessons), lessons, folder),
        "everyday",
        placement="a watch on either wrist or a phone in a pocket, any way up",
        credit=datasets.credit_of(list(STUDIES)),
    )


def fitted(lessons: Sequence[Recording], *, validate: bool = True) -> Model:
    """Train on some lessons. Without validation it is not calibrated, and nothing is `unknown`."""
    # The long past tells a set or a ride from a walk, and the short wait says so early.
    window = {"window_s": 6, "hop_s": 1, "ahead_s": 1.5, "recent_s": 3}
    forest = {"rate_hz": _RATE_HZ, "rhythm": True, "trees": 16, "examples": 100_000}
    model = train(
        lessons,
        method="forest",
        channels=["acc"],
        any_orientation=True,
        reject=0.002 if validate else 0,
        validate=validate,
        settings=window | forest | {"augment": 1.6, "priors": _PRIORS},
    )
    return replace(
        model,
        smoothing=_smoothing(model.learnt_labels),
        traits=TRAITS,
        gaits=GAITS,
        steps_every_s=1.5,
        detects_wear=True,
        stillness=Stillness("stationary", 0.3),
    )


def _smoothing(labels: Sequence[str]) -> Markov:
    """The recordings cannot teach this, as most hold one activity from start to end."""
    names = [*labels, UNKNOWN]
    switches = np.array([[_SWITCHES.get((old, new), _SELDOM) for new in names] for old in names])
    np.fill_diagonal(switches, 0)
    np.fill_diagonal(switches, 1 - switches.sum(axis=1))
    return Markov(switches.round(4).tolist(), trust=1.0, look_ahead=2, is_eager=True)


def _recalibrated(model: Model, lessons: Sequence[Recording], folder: Path) -> Model:
    """Fit the confidence to real recordings of held-out studies: simulations are too easy."""
    answers: list[Answer] = []
    for fold in range(_FOLDS):
        held_out = list(STUDIES)[fold::_FOLDS]
        other = fitted([r for r in lessons if r.subject not in held_out], validate=False)
        for name in (name for study in held_out for name in STUDIES[study].folders):
            for recording in datasets.read(folder / name, UNITS):
                truth = Truth.of(datasets.relabelled(recording, LABELS), model.learnt_labels)
                answers += replay(other, truth, timed=False).answers
    curves = learn_calibration(answers, reject=0) or Calibration()
    return replace(
        model, calibration=Calibration(curves.activities, unsure_below=model.unsure_below)
    )


def lessons_of(folder: Path, study: str) -> list[Recording]:
    """Return all that is learnt from one study: its recordings, and what is made of them."""
    random, recordings = np.random.default_rng(list(STUDIES).index(study)), []
    for name in STUDIES[study].folders:
        # A sensor on the chest moves as a wrist does that holds a phone, a bag or a pram.
        found = datasets.read(folder / name, [*UNITS, "torso"])
        real = datasets.portion([_cleaned(r, study) for r in found], _MINUTES)
        whole = [*real, *_variations(real, random), *_simulations(random)]
        recordings += [*whole, *scenes.stitched(whole, _SCENES, random)]
    return [replace(recording, subject=study) for recording in recordings]


def _cleaned(recording: Recording, study: str) -> Recording:
    """Relabel a recording by rules: a pause is no movement, and what has no steps is sorted."""
    seconds = np.arange(recording.times[0], recording.end_s)
    labels = np.full(len(seconds), "", object)
    for start_s, end_s, label in recording.labels:
        labels[(seconds >= start_s) & (seconds + 1 <= end_s)] = LABELS.get(label, label)
    if "_leg." in recording.name:
        labels[np.isin(labels, CYCLING)] = "active"
    elif study == "jarchi":  # on a handlebar, where a rider's rocking must not pass for steps
        labels[np.isin(labels, CYCLING)] = "stationary"
    brief, lasting = (_deviations(recording, seconds, span_s) for span_s in (2, 10))
    labels[np.isin(labels, ["walking", "running", "active"]) & (brief < _STILL)] = ""
    if study == "jarchi":  # some of its running is a brisk walk
        labels[(labels == "running") & (lasting < 3 * _VIGOROUS)] = ""
    stepless = np.isin(labels, ["not_walking", "taking_vitamins"])
    usual = ndimage.median_filter(brief, 15)
    labels[stepless] = np.where(usual > _VIGOROUS, "active", "stationary")[stepless]
    names, numbers = np.unique(labels, return_inverse=True)
    spans = [
        LabelSpan(seconds[first], seconds[end - 1] + 1, names[numbers[first]])
        for first, end in stretches(numbers)
        if names[numbers[first]] in LABELS.values() and end - first >= 6
    ]
    return replace(recording, labels=tuple(spans))


def _deviations(recording: Recording, seconds: Floats, span_s: float) -> Floats:
    columns = recording.values[:, :3].T
    times = np.arange(recording.times[0], recording.end_s, 1 / RATE_HZ)
    variance = np.zeros(len(times))
    for column in columns:
        known = np.isfinite(column)
        series = np.interp(times, recording.times[known], column[known])
        mean, square = (
            ndimage.uniform_filter1d(s, round(span_s * RATE_HZ)) for s in (series, series**2)
        )
        variance += square - mean**2
    return np.asarray(np.sqrt(np.interp(seconds + 0.5, times, variance).clip(0)))


def _variations(real: Sequence[Recording], random: np.random.Generator) -> Iterator[Recording]:
    """Make frail or busy walking of ordinary walking, and travel of sitting still.

    Some recordings also come as a slow sensor with no filter would give them.
    """
    for recording in real:
        label, chance = recording.labels[0].label, random.random()
        for run in runs_of(recording, ACC, RATE_HZ, ()):
            if len(run.samples) < 6 * RATE_HZ:
                continue
            if label == "walking" and chance < 0.45:
                slow = at_pace(run, random.uniform(0.65, 1)).samples
                weak = with_strength(slow, random.uniform(0.4, 0.85), RATE_HZ)
                yield datasets.made_of(weak, label)
            elif label == "walking" and chance < 0.7:
                yield datasets.made_of(simulation.busy_handed(run.samples, random), label)
            elif label == "stationary" and chance < 0.4:
                yield datasets.made_of(simulation.riding(run.samples, random), label)
        if chance > 0.8:
            times = np.arange(recording.times[0], recording.times[-1], 1 / _RATE_HZ)
            rows = recording.times.searchsorted(times[:-1])
            yield datasets.made_of(recording.values[rows, :3], label, _RATE_HZ)


def _simulations(random: np.random.Generator) -> Iterator[Recording]:
    """They are shared out among the studies, so that every fold of validation has some."""
    for simulate, label, count in _SIMULATED:
        for _ in range(count):
            yield datasets.made_of(simulate(15, random), label)


def _driving(seconds: float, random: np.random.Generator) -> Floats:
    return simulation.riding(simulation.reaching(seconds, random), random)


def _lunging(seconds: float, random: np.random.Generator) -> Floats:
    return simulation.with_landings(simulation.lifting(seconds, random), random)


def _leaping(seconds: float, random: np.random.Generator) -> Floats:
    return simulation.with_landings(simulation.calisthenics(seconds, random), random)


_SIMULATED: list[tuple[Callable[[float, np.random.Generator], Floats], str, int]] = [
    (simulation.reaching, "stationary", 36),
    (_driving, "stationary", 36),
    (simulation.strolling, "walking", 8),
    (simulation.lifting, "active", 28),
    (functools.partial(simulation.lifting, briskest_s=0.85), "active", 16),
    (_lunging, "active", 20),
    (_leaping, "active", 14),
    (simulation.bustling, "active", 8),
    (simulation.calisthenics, "active", 12),
    (simulation.skipping, "active", 4),
    (simulation.pedalling, "active", 32),
    (simulation.rolling, "active", 4),
    (simulation.shaking, "active", 5),
]
"""How many pieces of each simulation go with a data set."""
