"""The routes that show, replace and delete models."""

from typing import Any, Self

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from harken.api.common import TheDaemon, read_body
from harken.errors import NotFoundError
from harken_models import Model
from harken_models.model_file import LARGEST_BYTES

router = APIRouter(prefix="/models", tags=["models"])

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


class ModelView(BaseModel):
    """A loaded model."""

    name: str
    labels: list[str]
    groups: dict[str, str] = Field(description="The group of each label that has one.")
    channels: list[str]
    rate_hz: float
    segmenter: str
    method: str
    smoothing: str
    settings: dict[str, Any]
    novelty_limit: float | None = Field(description="A segment more novel than this is unknown.")
    training: dict[str, Any] = Field(description="What it was trained on, and how it validated.")

    @classmethod
    def of(cls, model: Model) -> Self:
        """Describe a model."""
        return cls(**model.summary())


class ModelList(BaseModel):
    """The loaded models."""

    models: list[ModelView]


@router.get("")
async def list_models(daemon: TheDaemon) -> ModelList:
    """List the loaded models."""
    return ModelList(models=[ModelView.of(model) for model in daemon.streams.models.values()])


@router.get("/{name}")
async def get_model(name: str, daemon: TheDaemon) -> ModelView:
    """Describe one loaded model."""
    if name not in daemon.streams.models:
        raise NotFoundError(f"no model {name[:80]!r} is loaded")
    return ModelView.of(daemon.streams.models[name])


@router.put(
    "/{name}",
    responses={201: {"model": ModelView, "description": "The name was new"}},
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
async def put_model(
    name: str, request: Request, response: Response, daemon: TheDaemon
) -> ModelView:
    """Store a model file, and swap it in while running."""
    if name not in daemon.streams.models:
        response.status_code = 201
    return ModelView.of(await daemon.put_model(name, await read_body(request, LARGEST_BYTES)))


@router.delete("/{name}", status_code=204)
async def delete_model(name: str, daemon: TheDaemon) -> None:
    """Stop running a model. A stored one is kept as an earlier version."""
    await daemon.delete_model(name)
