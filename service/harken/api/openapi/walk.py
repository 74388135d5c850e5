"""Finds the parts of an OpenAPI document."""

from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]


def operations_in(document: Json) -> Iterator[tuple[str, str, Json]]:
    """Give each route's method, path and operation. A WebSocket's method is `WS`."""
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield method.upper(), path, operation
    for path, operation in document["x-websockets"].items():
        yield "WS", path, operation


def success_of(operation: Json) -> Json:
    """Return the answer that a route gives when all is well."""
    answer: Json = operation["responses"][min(operation["responses"])]
    return answer


def schemas_in(document: Json) -> Iterator[Json]:
    """Give the named schemas, and those that are written out in a request or an answer."""
    yield from document["components"]["schemas"].values()
    for _, _, operation in operations_in(document):
        for part in (operation.get("requestBody", {}), *operation["responses"].values()):
            yield from (each.get("schema", {}) for each in part.get("content", {}).values())
