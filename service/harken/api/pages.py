"""Serves the pages and their files. They hold no data, so they need no token."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from harken.api.access import ANYONE, allow
from harken.api.gate import CONTENT_POLICY

_FOLDER = Path(__file__).parents[1] / "dashboard"
_REFERENCE_POLICY = CONTENT_POLICY.replace("img-src 'self'", "img-src 'self' data:")
"""Swagger UI's style sheet has its icons inside it."""


def install(app: FastAPI) -> None:
    """Give an application the dashboard at `/`, the phone's page, the client and the reference."""
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    _serve(app, "/", "index.html")
    _serve(app, "/sensor", "sensor.html")
    _serve(app, "/harken.js", "harken.js")
    _serve(app, "/docs", "reference.html", _REFERENCE_POLICY)
    app.mount("/dashboard", allow(ANYONE)(StaticFiles(directory=_FOLDER)))
    app.mount("/swagger-ui", allow(ANYONE)(StaticFiles(packages=[("fastapi_offline", "static")])))


def _serve(app: FastAPI, path: str, file: str, policy: str = CONTENT_POLICY) -> None:
    @app.get(path, include_in_schema=False)
    @allow(ANYONE)
    async def page() -> FileResponse:
        return FileResponse(_FOLDER / file, headers={"content-security-policy": policy})
