"""The HTTP and WebSocket routes."""

import functools
from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from harken import __version__
from harken.api import (
    discoveries,
    events,
    health,
    jobs,
    labelling,
    metrics,
    models,
    pages,
    pairings,
    problems,
    recordings,
    samples,
    sets,
    signal,
    sources,
    status,
    streams,
    takes,
    tokens,
    wearers,
)
from harken.api.gate import Gate
from harken.api.rules import rule_for
from harken.daemon import Daemon

_API = (
    status,
    events,
    streams,
    signal,
    recordings,
    sources,
    models,
    discoveries,
    takes,
    jobs,
    labelling,
    wearers,
    sets,
    tokens,
    pairings,
)
_DESCRIPTION = (
    "Two WebSockets are beyond OpenAPI: /v1/events, which takes the filters of its GET, and "
    "/v1/streams/{stream}/signal. Both need the scope read. Errors are RFC 9457 problem documents."
)


def make_app(daemon: Daemon) -> FastAPI:
    """Return the application that serves a daemon, with the routes of its roles."""
    app = FastAPI(
        title="harken",
        summary="Named gestures and activities from body-worn sensors, live.",
        description=_DESCRIPTION,
        version=__version__,
        responses=problems.RESPONSES,
        docs_url=None,
        redoc_url=None,
    )
    app.state.daemon, roles = daemon, daemon.settings.role
    problems.install(app)
    if roles & {"ingest", "api"}:
        app.include_router(samples.router, prefix="/v1")
    if "api" in roles:
        for routes in _API:
            app.include_router(routes.router, prefix="/v1")
        pages.install(app)
    app.include_router(health.router)
    app.include_router(metrics.router)

    app.add_middleware(Gate, daemon=daemon)
    if origins := daemon.settings.allow_origin:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"]
        )
    describe = app.openapi
    app.openapi = functools.cache(lambda: _with_scopes(describe()))  # type: ignore[method-assign]
    return app


def _with_scopes(document: dict[str, Any]) -> dict[str, Any]:
    scheme = {"type": "http", "scheme": "bearer"}
    document.setdefault("components", {})["securitySchemes"] = {"token": scheme}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if scope := rule_for(method.upper(), path)[0].scope:
                operation["security"] = [{"token": [scope]}]
    return document
