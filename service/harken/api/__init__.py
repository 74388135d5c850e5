"""The HTTP and WebSocket routes."""

from fastapi import Depends, FastAPI

from harken import __version__
from harken.api import (
    discoveries,
    events,
    health,
    jobs,
    models,
    problems,
    samples,
    signal,
    status,
    streams,
    takes,
    wearers,
)
from harken.api.common import until_ready
from harken.daemon import Daemon


def make_app(daemon: Daemon) -> FastAPI:
    """Return the application that serves a daemon."""
    app = FastAPI(
        title="harken",
        summary="Named gestures and activities from body-worn sensors, live.",
        version=__version__,
        responses=problems.RESPONSES,
        redoc_url=None,
    )
    app.state.daemon = daemon
    problems.install(app)
    app.include_router(health.router)
    for routes in (
        status,
        events,
        streams,
        signal,
        samples,
        models,
        discoveries,
        takes,
        jobs,
        wearers,
    ):
        app.include_router(routes.router, prefix="/v1", dependencies=[Depends(until_ready)])
    return app
