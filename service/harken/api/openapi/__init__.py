"""The OpenAPI document: what FastAPI makes of the routes, and what it cannot know of them."""

import functools
from typing import Any

from fastapi import FastAPI

from harken.api.openapi import descriptions, events, examples, introduction, websockets
from harken.api.openapi.walk import operations_in
from harken.api.problems import Problem
from harken.api.rules import rule_for


def install(app: FastAPI) -> None:
    """Have an application serve the completed document."""
    app.description, describe = introduction.TEXT, app.openapi
    app.openapi = functools.cache(lambda: _completed(describe()))  # type: ignore[method-assign]


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    components = document.setdefault("components", {})
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schemas = components.get("schemas", {}) | events.schemas()
    components["schemas"] = dict(
        sorted((schemas | {"Problem": Problem.model_json_schema()}).items())
    )
    # Only a node with the role `api` has WebSockets.
    document["x-websockets"] = websockets.operations() if "/v1/events" in document["paths"] else {}
    tags = []
    for method, path, operation in operations_in(document):
        tags += operation.get("tags", [])
        if scope := rule_for("GET" if method == "WS" else method, path)[0].scope:
            operation["security"] = [{"token": [scope]}]
    document["tags"] = introduction.groups(tags)
    descriptions.add_to(document)
    examples.add_to(document)
    return document
