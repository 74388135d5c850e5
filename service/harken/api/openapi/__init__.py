"""The OpenAPI document: what FastAPI makes of the routes, and what it cannot know of them."""

import functools
from typing import Any

from fastapi import FastAPI

from harken.api.rules import rule_for

_INTRODUCTION = (
    "Two WebSockets are beyond OpenAPI: /v1/events, which takes the filters of its GET, and "
    "/v1/streams/{stream}/signal. Both need the scope read. Errors are RFC 9457 problem documents."
)


def install(app: FastAPI) -> None:
    """Have an application serve the completed document."""
    app.description, describe = _INTRODUCTION, app.openapi
    app.openapi = functools.cache(lambda: _with_scopes(describe()))  # type: ignore[method-assign]


def _with_scopes(document: dict[str, Any]) -> dict[str, Any]:
    scheme = {"type": "http", "scheme": "bearer"}
    document.setdefault("components", {})["securitySchemes"] = {"token": scheme}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if scope := rule_for(method.upper(), path)[0].scope:
                operation["security"] = [{"token": [scope]}]
    return document
