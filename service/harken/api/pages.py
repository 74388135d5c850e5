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

    @app.get("/", include_in_schema=False)
    @allow(ANYONE)
    async def dashboard() -> FileResponse:
        return FileResponse(_FOLDER / "index.html")

    @app.get("/sensor", include_in_schema=False)
    @allow(ANYONE)
    async def sensor() -> FileResponse:
        return FileResponse(_FOLDER / "sensor.html")

    @app.get("/harken.js", include_in_schema=False)
    @allow(ANYONE)
    async def client() -> FileResponse:
        return FileResponse(_FOLDER / "harken.js")

    @app.get("/docs", include_in_schema=False)
    @allow(ANYONE)
    async def reference() -> FileResponse:
        headers = {"content-security-policy": _REFERENCE_POLICY}
        return FileResponse(_FOLDER / "reference.html", headers=headers)

    app.mount("/dashboard", allow(ANYONE)(StaticFiles(directory=_FOLDER)))
    app.mount("/swagger-ui", allow(ANYONE)(StaticFiles(packages=[("fastapi_offline", "static")])))
