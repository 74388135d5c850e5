"""The routes that show, replace, restore and delete models."""

import asyncio
from typing import Annotated, Any, Self

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import FILE_ANSWER, FILE_BODY, ZIP_ANSWER, TheDaemon, api_router, download
from harken.api.sight import Sight, TheSight
from harken.errors import NotFoundError
from harken.export import USUAL_RATE_HZ, Target, files_for, targets_of, zipped
from harken.storage.model_store import ModelStore, Slot
from harken.teaching.orders import DialChange
from harken.teaching.versions import change_between, restore
from harken_models.interface import (
    LARGEST_BYTES,
    SUFFIX,
    Movement,
    digest_of,
    read_labels,
    read_provenance,
    ready_file,
    ready_names,
)

router = api_router("models")


async def _slot(
    name: str,
    wearer: Annotated[
        str | None, Query(description="For this wearer's own version, if they have one.")
    ] = None,
) -> Slot:
    return Slot(name, wearer)


_TheSlot = Annotated[Slot, Depends(_slot)]


class ModelView(BaseModel):
    """A loaded model."""

    name: str = Field(description="The model's name, as in its events.")
    wearer: str | None = Field(description="Whose own version this is; null for the shared one.")
    digest: str = Field(description="Tells this version from every other.")
    enabled: bool = Field(description="Whether it runs; false if it is switched off.")
    labels: list[str] = Field(description="The movements that it can name.")
    groups: dict[str, str] = Field(description="The group of each label that has one.")
    routines: list[str] = Field(description="The routines that it can name.")
    channels: list[str] = Field(description="The channels that it reads.")
    required_channels: list[str] = Field(description="The channels that it cannot run without.")
    rate_hz: float = Field(description="The rate to which it resamples a stream.")
    kind: Movement = Field(description="The kind of movement that it names.")
    segmenter: str = Field(description="How it cuts a stream into segments, such as `cycle`.")
    method: str = Field(description="How it classifies a segment, such as `forest`.")
    smoothing: str = Field(description="How it smooths labels over time, in words.")
    settings: dict[str, Any] = Field(description="The settings of its segmenter and its method.")
    novelty_limit: float | None = Field(description="A segment more novel than this is unknown.")
    leniency: dict[str, float] = Field(description="Each gesture's dial, if it has dials.")
    exports: list[Target] = Field(description="What it can be exported to, for a board.")
    training: dict[str, Any] = Field(description="What it was trained on, and how it validated.")

    @classmethod
    def of(cls, slot: Slot, models: ModelStore) -> Self:
        """Describe a model."""
        model = models[slot]
        return cls(
            wearer=slot.wearer,
            digest=model.digest,
            enabled=models.is_on(slot),
            kind=model.kind.movement,
            exports=targets_of(model),
            **model.summary(),
        )

    @classmethod
    def of_all(cls, models: ModelStore, sight: Sight) -> list[Self]:
        """Describe the shared models, and then the wearers' own."""
        return [
            cls.of(slot, models)
            for slot, _ in models
            if slot.wearer is None or sight.has(slot.wearer)
        ]


class ModelList(BaseModel):
    """The loaded models."""

    models: list[ModelView] = Field(
        description="The shared models, and then the wearers' own versions."
    )


class Outline(BaseModel):
    """A model file that is not running."""

    labels: list[str] = Field(description="The movements that it can name.")
    accuracy: float | None = Field(
        description="From 0 to 1, as it validated before any teaching; null if it was not "
        "validated."
    )
    takes: int = Field(description="How many takes it was taught from.")
    about: dict[str, str] = Field(
        description="Notes, such as its `placement` and the `credit` for its data."
    )

    @staticmethod
    async def fields_of(file: bytes) -> dict[str, Any]:
        """Read what a file says of itself."""
        found = await asyncio.to_thread(read_provenance, file)
        return {
            "labels": sorted(await asyncio.to_thread(read_labels, file)),
            "accuracy": found.validation and found.validation.accuracy,
            "takes": len(found.lineage.takes) if found.lineage else 0,
            "about": found.about,
        }


class Version(Outline):
    """An earlier version."""

    version: int = Field(description="The number by which it can be restored.")
    replaced: float = Field(description="When it was replaced or deleted, in Unix time.")
    change: str = Field(description="What changed then, in words, such as `learnt flick`.")
    digest: str = Field(description="The digest that the model had, and has again if restored.")


class VersionList(BaseModel):
    """Earlier versions, oldest first."""

    versions: list[Version] = Field(description="The last ten at most, oldest first.")


class ReadyModel(Outline):
    """A model that comes with harken."""

    name: str = Field(description="The name under which it loads.")


class ReadyList(BaseModel):
    """The models that come with harken."""

    models: list[ReadyModel] = Field(
        description="The ready models, beginning with the one to try first."
    )


@router.get("/models")
@allow("read", by_wearer=True)
async def list_models(daemon: TheDaemon, sight: TheSight) -> ModelList:
    """List the loaded models. The shared ones are every wearer's."""
    return ModelList(models=ModelView.of_all(daemon.models, sight))


@router.get("/models/{name}")
@allow("read", by_wearer=True)
async def get_model(slot: _TheSlot, daemon: TheDaemon) -> ModelView:
    """Describe one loaded model."""
    return ModelView.of(daemon.models.resolve(slot), daemon.models)


@router.put(
    "/models/{name}",
    responses={201: {"model": ModelView, "description": "The same, if the name was new."}},
    openapi_extra=FILE_BODY,
)
@allow("manage", largest_bytes=LARGEST_BYTES)
async def put_model(
    name: str, request: Request, response: Response, daemon: TheDaemon
) -> ModelView:
    """Store a model file, and swap it in while running."""
    if name not in daemon.models.loaded(None):
        response.status_code = 201
    return await _run(daemon.models, Slot(name), await request.body())


@router.patch("/models/{name}")
@allow("manage", by_wearer=True)
async def turn_dials(slot: _TheSlot, change: DialChange, daemon: TheDaemon) -> ModelView:
    """Turn gestures' dials, or switch a model off or on: a wearer's, or else the shared one."""
    if change.leniency or change.enabled is None:
        await daemon.teacher.dial(slot, change.leniency)
    if change.enabled is not None:
        with daemon.erasures.held_off(slot.wearer):
            await daemon.models.switch(slot, on=change.enabled)
    return ModelView.of(slot, daemon.models)


@router.delete("/models/{name}", status_code=204)
@allow("manage", by_wearer=True)
async def delete_model(slot: _TheSlot, daemon: TheDaemon) -> None:
    """Stop running a model, or a wearer's own version. A stored one becomes an earlier version."""
    await daemon.models.delete(slot)


@router.get("/models/{name}/file", response_class=Response, responses=FILE_ANSWER)
@allow("read", by_wearer=True)
async def download_model(slot: _TheSlot, daemon: TheDaemon) -> Response:
    """Give a loaded model's file."""
    file = await daemon.models.file(slot)
    return download(file, f"{slot.name}{SUFFIX}", "application/octet-stream")


@router.get("/models/{name}/export", response_class=Response, responses=ZIP_ANSWER)
@allow("read", by_wearer=True)
async def download_export(
    slot: _TheSlot,
    daemon: TheDaemon,
    to: Annotated[Target, Query(description="Plain C, or a library for Arduino.")] = "c",
    rate: Annotated[float, Query(description="The board's samples a second.")] = USUAL_RATE_HZ,
) -> Response:
    """Give a model of gestures as source code for a microcontroller, in a zip."""
    files = await asyncio.to_thread(files_for, daemon.models[slot], to, rate)
    file = await asyncio.to_thread(zipped, files)
    return download(file, f"{slot.name}-{to}.zip", "application/zip")


@router.get("/models/{name}/versions")
@allow("read", by_wearer=True)
async def list_versions(slot: _TheSlot, daemon: TheDaemon) -> VersionList:
    """List the last ten versions. More takes of known labels, in one sitting, make no new one."""
    versions, after = list[Version](), await daemon.models.stored(slot)
    for number, time_s in reversed((await daemon.models.earlier(slot)).items()):
        file = await daemon.models.earlier_file(slot, number)
        change = await asyncio.to_thread(change_between, file, after, daemon.takes)
        fields = await Outline.fields_of(file)
        fields.update(change=change, digest=digest_of(file))
        versions.insert(0, Version(version=number, replaced=time_s, **fields))
        after = file
    return VersionList(versions=versions)


@router.post("/models/{name}/versions/{version}/restore")
@allow("manage", by_wearer=True)
async def restore_version(slot: _TheSlot, version: int, daemon: TheDaemon) -> ModelView:
    """Swap an earlier version in again. Its takes come back, and later ones are disabled."""
    await restore(daemon.models, daemon.takes, slot, version)
    return ModelView.of(slot, daemon.models)


@router.get("/ready-models")
@allow("read", by_wearer=True)
async def list_ready_models() -> ReadyList:
    """List the models that come with harken, beginning with the one to try first."""
    names = sorted(ready_names(), key=lambda name: name != "everyday")
    return ReadyList(
        models=[
            ReadyModel(name=name, **await Outline.fields_of(await _ready_file(name)))
            for name in names
        ]
    )


@router.post("/ready-models/{name}/load")
@allow("manage")
async def load_ready_model(name: str, daemon: TheDaemon) -> ModelView:
    """Store a ready model under its own name, so that it runs from now on."""
    return await _run(daemon.models, Slot(name), await _ready_file(name))


async def _run(models: ModelStore, slot: Slot, file: bytes) -> ModelView:
    await models.put(slot, file)
    await models.switch(slot, on=True)
    return ModelView.of(slot, models)


async def _ready_file(name: str) -> bytes:
    if name not in ready_names():
        raise NotFoundError(f"the ready models are {', '.join(ready_names())}")
    return await asyncio.to_thread(ready_file, name)
