"""Decides which model a take is for, when its order does not say."""

from collections.abc import Container, Sequence

from harken_drivers import Recording
from harken_models import Model
from harken_models.interface import Movement

NEW_MODELS: dict[Movement, str] = {
    "gesture": "gestures",
    "exercise": "exercises",
    "activity": "activities",
    "pose": "poses",
}
"""What a model is called that is made of the takes of one kind."""


def kind_named(model: str) -> Movement | None:
    """Return the kind that a new model has by its name, if it has one."""
    return next((kind for kind, name in NEW_MODELS.items() if name == model), None)


def model_for(take: Recording, kind: Movement, running: Sequence[Model], on: Container[str]) -> str:
    """Choose a model that has the label; or else one of this kind that is `on`; or a new one."""
    labels = {span.label for span in take.labels}
    knowing = [model for model in running if labels & set(model.labels)]
    # A new exercise gets a model of its own, so that one which counts any exercise goes on to.
    suiting = [model for model in running if model.kind.movement == kind != "exercise"]
    suiting = [model for model in suiting if model.name in on]
    return next((model.name for model in (*knowing, *suiting)), NEW_MODELS[kind])
