"""Decides which model a take is for, when its order does not say."""

from collections.abc import Sequence

from harken_drivers import Recording
from harken_models import Model
from harken_models.training import takes as checks
from harken_models.training.kinds import Kind, kind_of_take

NEW_MODELS: dict[Kind, str] = {
    "gesture": "gestures",
    "exercise": "exercises",
    "activity": "activities",
}
"""What a model is called that is made of the takes of one kind."""

_NEWER = ("exercises", "reps", "everyday")
"""The models that release 0.1 did not have."""

_BRIEF_S = 10
"""An empty take that is shorter than this was meant for a gesture, not for a posture."""


def kind_of(take: Recording) -> Kind:
    """Guess the kind of a take from its samples."""
    return kind_of_take(take) or ("gesture" if take.duration_s < _BRIEF_S else "activity")


def model_for(take: Recording, kind: Kind, running: Sequence[Model]) -> str:
    """Choose a model that has the label; or else one for this kind of movement; or a new one."""
    suiting: list[Model] = []
    if kind == "gesture":
        suiting = [model for model in running if not model.segmenter.gives_activities]
    elif kind == "activity":
        suiting = [model for model in running if model.segmenter.name == "window"]
    return next((model.name for model in (*_knowing(take, running), *suiting)), NEW_MODELS[kind])


def earlier_home(take: Recording, model: str, running: Sequence[Model]) -> str | None:
    """Return the model in which release 0.1 would have filed a take, if that is another.

    Programs that were written for it name that model in their jobs, and must still find the take.
    """
    is_single = checks.has_rest_around(take)
    is_single |= take.duration_s < _BRIEF_S and checks.is_empty(take)
    older = [each for each in running if each.name not in _NEWER]
    suiting = [each for each in older if each.segmenter.gives_activities != is_single]
    new = "gestures" if is_single else "activities"
    home = next((each.name for each in (*_knowing(take, running), *suiting)), new)
    return None if home == model else home


def _knowing(take: Recording, running: Sequence[Model]) -> list[Model]:
    labels = {span.label for span in take.labels}
    return [model for model in running if labels & set(model.labels)]
