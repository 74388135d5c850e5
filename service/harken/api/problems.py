"""Every error as an RFC 9457 problem document."""

import re
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import msgspec
from fastapi import FastAPI, Response
from fastapi.exceptions import RequestValidationError, WebSocketRequestValidationError
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection

from harken.api import refusals
from harken.errors import ChangedError, LimitError, NotFoundError, ServiceError, UsageError
from harken_drivers import InputError
from harken_drivers.errors import SourceError
from harken_models import ModelError

_MEDIA_TYPE = "application/problem+json"
_SHOWN_BY_APPS = 499
"""Sensor Logger shows the text of an answer with this status, and of no other."""
_STATUSES: dict[type[Exception], HTTPStatus] = {
    InputError: HTTPStatus.BAD_REQUEST,
    ModelError: HTTPStatus.BAD_REQUEST,
    UsageError: HTTPStatus.BAD_REQUEST,
    ClientDisconnect: HTTPStatus.BAD_REQUEST,
    NotFoundError: HTTPStatus.NOT_FOUND,
    ChangedError: HTTPStatus.CONFLICT,
    LimitError: HTTPStatus.TOO_MANY_REQUESTS,
    SourceError: HTTPStatus.SERVICE_UNAVAILABLE,
    ServiceError: HTTPStatus.SERVICE_UNAVAILABLE,
}
_INVALID = (RequestValidationError, WebSocketRequestValidationError)
_IN_WORDS = {
    "missing": "it is required",
    "extra_forbidden": "it is not a field that harken knows",
    "string_too_short": "it must not be empty",
    "string_pattern_mismatch": "it is not in a form that is allowed ({pattern})",
    "value_error": "{error}",
    "json_invalid": "it is not valid JSON",
}
"""By pydantic's type of error. Its other messages need only another beginning."""


class Problem(BaseModel):
    """What went wrong. `detail` names the cause."""

    type: str = Field(description="Always `about:blank`: the status says what kind of error it is.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status of the answer.")
    detail: str = Field(description="What went wrong, in words for a person.")


RESPONSES: dict[int | str, dict[str, Any]] = {
    statuses: {
        "description": description,
        "content": {_MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
    }
    for statuses, description in (("4XX", "The request is at fault"), ("5XX", "The daemon is"))
}


def install(app: FastAPI) -> None:
    """Make an application answer every error with a problem document."""
    for kind in (*_STATUSES, *_INVALID, HTTPException, Exception):
        app.add_exception_handler(kind, answer)


async def answer(connection: HTTPConnection, error: Exception) -> Response:
    """Return the problem document for an error, and count it if it turns someone away."""
    status, detail = _explain(error)
    detail = detail.encode(errors="replace").decode()  # it may quote broken text
    if not isinstance(error, ClientDisconnect):
        refusals.note(connection, status, detail)
    if refusals.is_sending(connection) and connection.query_params.get("errors") == "text":
        return PlainTextResponse(f"harken: {detail}", _SHOWN_BY_APPS)
    problem = {"type": "about:blank", "title": status.phrase, "status": status, "detail": detail}
    headers = error.headers if isinstance(error, HTTPException) else None
    return Response(msgspec.json.encode(problem), status, headers, _MEDIA_TYPE)


async def frame(connection: HTTPConnection, error: Exception) -> str:
    """Return the same as `answer`, for a WebSocket that is open."""
    return bytes((await answer(connection, error)).body).decode()


def _explain(error: Exception) -> tuple[HTTPStatus, str]:
    if isinstance(error, HTTPException):
        return HTTPStatus(error.status_code), error.detail
    if isinstance(error, _INVALID):
        return HTTPStatus.UNPROCESSABLE_ENTITY, "; ".join(map(_in_words, error.errors()[:5]))
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return status, str(error)
    return HTTPStatus.INTERNAL_SERVER_ERROR, "the daemon failed; its log says how"


def _in_words(fault: Mapping[str, Any]) -> str:
    """Say what is wrong with a field, after its name, by which a page finds it."""
    text = re.sub(r"^\w+ should", "it must", fault["msg"])
    if fault["type"] in _IN_WORDS:
        text = _IN_WORDS[fault["type"]].format_map(fault.get("ctx", {}))
    if fault["type"] == "value_error" and len(fault["loc"]) == 1:  # it is of several fields
        return text
    return f"{'.'.join(map(str, fault['loc']))}: {text}"
