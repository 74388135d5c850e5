"""Learns poses from holds: finds which label is rest, and what later holds replace."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from harken_models.errors import TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.methods.estimator import clone
from harken_models.poses.band import turn_shown_by
from harken_models.poses.holds import Holds
from harken_models.poses.method import PAUSE, Covariance, Examples
from harken_models.poses.patterns import arrangements_of, level_of, measured, misfits, patterns_of
from harken_models.signal.arrays import Floats
from harken_models.training_data.runs import UNLABELLED, Run, stretches

_Lesson = dict[str, Floats]
"""The patterns of each label. Those of the pauses are under `UNKNOWN`."""

_MOST_WINDOWS = 600
_MOVED = 0.6
"""Holds whose misfit is greater than this were made with the band elsewhere."""

_FLOOR = 0.03
"""As a share of the power of the quietest windows."""

_LOUDER, _FAR_QUIETER, _AS_A_PAUSE = 1.5, 2.0, 0.35
"""Differences in the logarithm of power."""


def learn(
    method: Covariance, holds: Holds, runs: Sequence[Run], labels: Sequence[str]
) -> Covariance:
    """Return a copy of a method, trained or not, that also knows the holds in some runs."""
    old: Examples | None = getattr(method, "learnt_", None)
    electrodes = runs[0].samples.shape[1] if runs else 0
    known: _Lesson = {}
    if old:
        names = np.append(method.classes_, UNKNOWN)[old.targets]
        known = {str(name): old.patterns[names == name] for name in np.unique(names)}
    floor = old.floor if old else _floor_of(holds, runs, method.rate_hz)
    rest, stale = (old.rest, set(old.stale)) if old else (None, set[str]())
    for round_ in _rounds(runs) if method.latest_only else [runs]:
        new = _lesson_in(round_, labels, holds, method.rate_hz, floor)
        rest = rest or _between_holds(round_, labels, new)
        if turn := _turn_between(known, new, {UNKNOWN, rest, *stale}, electrodes):
            order = np.argsort(arrangements_of(electrodes)[turn])
            known = {label: patterns[:, order] for label, patterns in known.items()}
        if turn is not None:
            stale = set(known)
        for label, patterns in new.items():
            is_kept = label in known and label not in stale
            both = np.vstack([known[label], patterns]) if is_kept else patterns
            known[label] = both[:: len(both) // _MOST_WINDOWS + 1]
        stale -= set(new)
    if not (poses := sorted(known.keys() - {UNKNOWN})):
        raise TooLittleDataError(holds.why_none(labels))
    targets = [
        np.full(len(rows), PAUSE if label == UNKNOWN else poses.index(label))
        for label, rows in known.items()
    ]
    rest = rest or _slack(known, electrodes)
    table = np.vstack(list(known.values())).astype(np.float32)
    learnt = Examples(table, np.concatenate(targets), floor, rest, sorted(stale - {UNKNOWN}))
    copy: Covariance = clone(method)
    return copy.adopt(poses, learnt)


def _floor_of(holds: Holds, runs: Sequence[Run], rate_hz: float) -> float:
    windows = (w.samples for run in runs for w in holds.cutter(rate_hz).segments_in(run.samples))
    powers = [power for window in windows if (power := window.var(axis=0).mean()) > 0]
    return max(_FLOOR * float(np.quantile(powers or [1.0], 0.1)), 1e-30)


def _rounds(runs: Sequence[Run]) -> list[list[Run]]:
    """Part takes, from the latest back, into rounds in which no take repeats another."""
    rounds: list[list[Run]] = [[]]
    seen: set[int] = set()
    for run in reversed(runs):
        own = {span.target for span in run.spans()}
        if own and own <= seen:
            rounds, seen = [[], *rounds], set()
        rounds[0].insert(0, run)
        seen |= own
    return rounds


def _lesson_in(
    runs: Sequence[Run], labels: Sequence[str], holds: Holds, rate_hz: float, floor: float
) -> _Lesson:
    found: dict[str, list[Floats]] = defaultdict(list)
    for target, own in (steady for run in runs for steady in holds.steady_in(run, rate_hz)):
        windows = [kept for w in own if (kept := measured(w.samples, floor)) is not None]
        if windows:
            label = UNKNOWN if target == UNLABELLED else labels[target]
            found[label].append(patterns_of(windows, floor))
    if pauses := found.get(UNKNOWN):  # a hand may do anything while it has no cue
        levels = np.array([level_of(pause, runs[0].samples.shape[1]) for pause in pauses])
        usual = np.quantile(levels, 0.25, method="lower")
        found[UNKNOWN] = list(itertools.compress(pauses, levels < usual + _LOUDER))
    return {label: np.vstack(own) for label, own in found.items()}


def _between_holds(runs: Sequence[Run], labels: Sequence[str], lesson: _Lesson) -> str | None:
    """Return the label to which the hand goes back after every hold, if there is one."""
    orders = [[int(run.targets[first]) for first, _ in stretches(run.targets)] for run in runs]
    changes = [p for order in orders for p in itertools.pairwise(order) if UNLABELLED not in p]
    counts = Counter(labels[target] for change in changes for target in change)
    always = [label for label in lesson if counts[label] == len(changes) > 0]
    if not always or UNKNOWN in lesson:
        return None
    levels = {label: level_of(own, runs[0].samples.shape[1]) for label, own in lesson.items()}
    quietest = min(always, key=levels.__getitem__)
    return quietest if levels[quietest] < np.mean(list(levels.values())) else None


def _slack(known: _Lesson, electrodes: int) -> str | None:
    """Return the label that is like the pauses or, with none, far quieter than the other labels."""
    levels = {label: level_of(own, electrodes) for label, own in known.items() if label != UNKNOWN}
    quietest = min(levels, key=levels.__getitem__)
    if UNKNOWN in known:
        apart = np.linalg.norm(known[quietest].mean(axis=0) - known[UNKNOWN].mean(axis=0))
        return quietest if apart / electrodes**0.5 < _AS_A_PAUSE else None
    own = levels.pop(quietest)
    return quietest if levels and own < np.median(list(levels.values())) - _FAR_QUIETER else None


def _turn_between(
    known: _Lesson, new: _Lesson, ignored: set[str | None], electrodes: int
) -> int | None:
    """Return the arrangement that takes new holds to the known ones; None if the band is as it was.

    It is 0 if the band has moved in some other way.
    """
    if not (shared := sorted(known.keys() & new.keys() - ignored)):
        return None
    each = [misfits(new[n].mean(axis=0), known[n].mean(axis=0), electrodes)[:, 0] for n in shared]
    misfit = np.mean(each, axis=0)
    return turn_shown_by(misfit) or (0 if misfit[0] > _MOVED else None)
