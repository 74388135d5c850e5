"""The HTTP and WebSocket routes."""

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from harken import __version__
from harken.api import (
    archive,
    days,
    discoveries,
    erasure,
    events,
    health,
    jobs,
    labelling,
    labellings,
    models,
    openapi,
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
    summary,
    takes,
    tokens,
    wearers,
)
from harken.api.access import Routes
from harken.api.gate import Gate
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
    labellings,
    wearers,
    erasure,
    summary,
    days,
    archive,
    sets,
    tokens,
    pairings,
)


def make_app(daemon: Daemon) -> FastAPI:
    """Return the application that serves a daemon, with the routes of its roles."""
    app = FastAPI(
        title="harken",
        summary="Named gestures and activities from body-worn sensors, live.",
        version=__version__,
        openapi_url=None,  # FastAPI's own routes would declare no access
    )
    app.state.daemon, roles = daemon, daemon.settings.role
    problems.install(app)
    routes = app.router.routes  # `include_router` would make each route anew, which is slow
    if roles & {"ingest", "api"}:
        routes += samples.router.routes
    if "api" in roles:
        for module in _API:
            routes += module.router.routes
        pages.install(app)
    routes += health.router.routes
    openapi.install(app)

    app.add_middleware(Gate, daemon=daemon, routes=Routes(app))
    if origins := daemon.settings.allow_origin:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"]
        )
    return app
