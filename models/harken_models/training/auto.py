"""`auto`: chooses the segmenter, the method and their settings by validation."""

import functools
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from harken_models.base.kind import Movement
from harken_models.base.recipe import Recipe
from harken_models.errors import ModelError
from harken_models.gestures.method import Matching
from harken_models.kinds import KINDS, SEGMENTERS, kind_made_for
from harken_models.methods import METHODS
from harken_models.signal.channels import triads
from harken_models.signal.movement import moving_channels
from harken_models.training.choices import (
    choose_channels,
    choose_labels,
    choose_routines,
    live_channels,
)
from harken_models.training.guessing import kind_of_labels
from harken_models.training.request import Request, SharedSettings, recipe_of
from harken_models.training.validation import Accuracies, Progress, sample_of, validate
from harken_models.training_data.runs import LabelledRecording, Run

_MOST_VALUES = 5_000_000
"""Candidates are compared on a sample of about so many values, so the time has a bound."""

_HOPELESS = 0.1
"""A candidate whose accuracy is this far behind the first's after a fold is tried no further."""

_FOLDS = 3
_QUICK = {"examples": 4000, "trees": 20}


class Candidate(NamedTuple):
    """A promising combination. It must beat the first by `margin`, in macro-F1, to be chosen."""

    name: str
    method: str
    segment: str
    settings: Mapping[str, Any] = {}
    margin: float = 0.01


# Small differences are chance, hence the margins. A tie goes to repetitions, which are counted.
CANDIDATES = (
    Candidate("forest on windows", "forest", "window", margin=0),
    Candidate("forest on shorter windows", "forest", "window", {"longest_window_s": 2.0}),
    Candidate("forest on windows, any way up", "forest", "window", {"any_orientation": True}),
    Candidate("forest on repetitions", "forest", "cycle", margin=-0.002),
    Candidate("sax on repetitions", "sax", "cycle", margin=-0.002),
    Candidate("vocabulary on windows", "vocabulary", "window", {"overlap": 0.5}),
)


class Choice(NamedTuple):
    """The recipe that won, each candidate's macro-F1, and why it won."""

    recipe: Recipe
    tried: dict[str, float]
    reason: str


def choose(
    request: Request,
    segment: str | None,
    runs_for: Callable[[Recipe], Sequence[Run]],
    progress: Progress,
) -> Choice:
    """Validate the candidates that suit what the user asked for, and return the best."""
    recipes = _recipes(request, segment)
    first = next(iter(recipes))
    if len(recipes) == 1:
        return Choice(recipes[first][1], {}, f"{first}, the one combination that suits the options")
    tried: dict[str, float] = {}
    leads: dict[str, list[float]] = {}
    yardstick: Accuracies = {}

    def leads_of(accuracies: Accuracies) -> list[float]:
        return [accuracies[key] - yardstick[key] for key in accuracies if key in yardstick] or [0.0]

    def is_hopeless(accuracies: Accuracies) -> bool:
        return statistics.mean(leads_of(accuracies)) < -_HOPELESS

    for name, (_, recipe) in recipes.items():
        runs = sample_of(runs_for(recipe), _MOST_VALUES, recipe.rate_hz)
        report = functools.partial(progress, f"Trying {name}")
        trial = validate(_quick(recipe), runs, report, _FOLDS, is_hopeless)
        if trial.validation:
            tried[name], yardstick = trial.validation.macro_f1, yardstick or trial.accuracies
            leads |= {} if is_hopeless(trial.accuracies) else {name: leads_of(trial.accuracies)}
    if not tried:
        return Choice(recipes[first][1], {}, f"{first}, as there is too little data to compare any")

    def merit(name: str) -> float:
        margin = recipes[name][0].margin
        return tried[name] - (max(margin, _chance(leads[name])) if margin > 0 else margin)

    chosen = max(leads, key=merit)
    best = max(leads, key=tried.__getitem__)
    if tried[chosen] == tried[best]:
        reason = "none validated better"
    elif recipes[chosen][0].margin < 0:
        reason = f"it is as good as {best}, and counts the repetitions too"
    else:
        reason = f"the lead of {best} is too small to trust"
    return Choice(recipes[chosen][1], tried, f"{chosen}, as {reason}")


def segmenter_for(
    recordings: Sequence[LabelledRecording],
    labels: Sequence[str],
    settings: Mapping[str, Any],
    channels: Sequence[str] | None = None,
) -> str | None:
    """Return the segmenter that the sensors or the labelled spans call for, if they do."""
    labelled = [r for r in recordings if any(label in labels for _, _, label in r.labels)]
    made = kind_made_for(choose_channels(labelled, channels)[0])
    if made and made.own_method:
        own = {*made.own_method.setting_types(), *SharedSettings.__struct_fields__}
        if settings.keys() <= own - {"smoothing", "look_ahead_s", "augment", "priors"}:
            return made.segmenter.name
    kind = None if choose_routines(labelled) else kind_of_labels(labelled, labels)
    if kind == "gesture" and allows_match(settings=settings):
        return "match"
    of_windows = {*SEGMENTERS["window"].setting_names(), *METHODS["vocabulary"].setting_types()}
    return "cycle" if kind == "exercise" and not settings.keys() & of_windows else None


def options_for_takes(
    takes: Sequence[LabelledRecording], movement: Movement, asked: Mapping[str, Any]
) -> dict[str, Any]:
    """Complete the arguments of `train` for takes whose kind of movement is known."""
    options = dict(asked)
    if made := next((kind for kind in KINDS if kind.reads and kind.movement == movement), None):
        is_plain = options.get("method", "auto") == "auto" and options.get("vote") is None
        if is_plain and options.setdefault("segment", made.segmenter.name) == made.segmenter.name:
            options["settings"] = made.settings_for_takes | dict(options.get("settings") or {})
        return options
    if movement == "gesture":
        options.setdefault("segment", "match" if allows_match(**options) else "burst")
    elif movement == "exercise":
        # Templates need the fewest repetitions to learn from, and can show why they matched.
        if not options.get("any_orientation") and options.setdefault("segment", "cycle") == "cycle":
            options.setdefault("method", "sax")
    elif segmenter_for(takes, choose_labels(takes, None), {}) not in (None, "cycle"):
        options.setdefault("segment", "window")  # they look like another kind, but the wearer knows
    common = [c for c in takes[0].channels if all(c in take.channels for take in takes)]
    if "channels" not in options and moving_channels(common) != common:
        alive = set(common).intersection(*map(live_channels, takes))
        options["channels"] = [channel for channel in moving_channels(common) if channel in alive]
    return options


def allows_match(
    method: str = "auto",
    vote: int | None = None,
    any_orientation: bool = False,
    settings: Mapping[str, Any] | None = None,
    **_: Any,
) -> bool:
    """Whether some arguments of `train` ask for nothing that `match` lacks."""
    own = {*Matching.setting_types(), "rate_hz", "groups", "bag", "fallback"}
    is_plain = vote is None and not any_orientation and (settings or {}).keys() <= own
    return is_plain and method in ("auto", Matching.name)


def _recipes(request: Request, segment: str | None) -> dict[str, tuple[Candidate, Recipe]]:
    """Return the candidates that have every setting that the user gave, and differ given those."""
    recipes, seen = {}, set()
    for candidate in (c for c in CANDIDATES if segment in (None, c.segment)):
        settings = {**candidate.settings, **request.settings}
        if candidate.settings.get("any_orientation") and not triads(request.channels):
            continue
        if "window_s" in settings:
            settings.pop("longest_window_s", None)
        try:
            recipe = recipe_of(
                replace(request, settings=settings), candidate.method, candidate.segment
            )
        except ModelError:
            continue
        if (
            key := (repr(recipe.segmenter), recipe.method.name, str(recipe.method.settings()))
        ) not in seen:
            seen.add(key)
            recipes[candidate.name] = candidate, recipe
    if not recipes:
        # No candidate suits, so the settings say which method is meant, or else are at fault.
        named = request.settings.keys()
        suiting = [name for name, kind in METHODS.items() if named & kind.setting_types().keys()]
        suiting += SEGMENTERS[segment].method_hints if segment in SEGMENTERS else ()
        plain = recipe_of(request, next(iter(suiting), CANDIDATES[0].method), segment)
        return {f"{plain.method.name} on {plain.segmenter.name}": (CANDIDATES[0], plain)}
    return recipes


def _chance(leads: list[float]) -> float:
    """Return a lead that luck seldom gives: 2.5 standard errors of the subjects' own leads."""
    return 2.5 * statistics.stdev(leads) / math.sqrt(len(leads)) if len(leads) > 1 else 0.0


def _quick(recipe: Recipe) -> Recipe:
    if recipe.method.name != "forest":
        return recipe
    return replace(recipe, method=type(recipe.method)(**recipe.method.get_params() | _QUICK))
