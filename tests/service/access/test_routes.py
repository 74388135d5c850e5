"""Who may use each route. The routes are found in the application, and the answers are here."""

import asyncio
import contextlib
import fnmatch
import re
from types import SimpleNamespace

import pytest
from fastapi import APIRouter
from fastapi.routing import iter_route_contexts
from fastapi.staticfiles import StaticFiles
from starlette.routing import Mount
from websockets import InvalidStatus
from websockets.asyncio.client import connect

from harken.api import health, make_app
from harken.settings import Settings
from tests.support.daemon import LAN, client_of, running
from tests.support.paths import ROOT

# After each route: the scope that it needs; `wearer`, `tied` and `phone` if a token may use it that
# is tied to a wearer, to a stream or to a phone; and the most MiB of its body, where that is not 1.
TABLE = """
GET    /                                            anyone
GET    /sensor                                      anyone
GET    /harken.js                                   anyone
GET    /docs                                        anyone
GET    /dashboard/{path}                            anyone
GET    /swagger-ui/{path}                           anyone
GET    /openapi.json                                anyone
HEAD   /openapi.json                                anyone
GET    /healthz                                     anyone
GET    /readyz                                      anyone
GET    /metrics                                     read
GET    /v1/status                                   read
POST   /v1/ingest                                   send   wearer tied       8
POST   /v1/streams/{stream}/samples                 send   wearer tied phone 8
WS     /v1/streams/{stream}/samples                 send   wearer tied phone 8
POST   /v1/streams/{stream}/end                     send   wearer tied phone
GET    /v1/events                                   read   wearer tied phone
WS     /v1/events                                   read   wearer tied phone
GET    /v1/streams                                  read   wearer
GET    /v1/streams/{stream}                         read   wearer tied phone
PATCH  /v1/streams/{stream}                         manage
GET    /v1/streams/{stream}/explanation             read   wearer tied
GET    /v1/streams/{stream}/nearness                read   wearer tied
POST   /v1/streams/{stream}/vibrate                 manage wearer tied
WS     /v1/streams/{stream}/signal                  read   wearer tied
GET    /v1/streams/{stream}/recording               read   wearer tied
DELETE /v1/streams/{stream}/recording               manage wearer
GET    /v1/recordings                               read   wearer
POST   /v1/sources                                  manage
DELETE /v1/sources/{source}                         manage
POST   /v1/devices/scan                             manage
GET    /v1/models                                   read   wearer
GET    /v1/models/{name}                            read   wearer
PUT    /v1/models/{name}                            manage                   512
PATCH  /v1/models/{name}                            manage wearer
DELETE /v1/models/{name}                            manage wearer
GET    /v1/models/{name}/file                       read   wearer
GET    /v1/models/{name}/export                     read   wearer
GET    /v1/models/{name}/versions                   read   wearer
POST   /v1/models/{name}/versions/{version}/restore manage wearer
GET    /v1/ready-models                             read   wearer
POST   /v1/ready-models/{name}/load                 manage
GET    /v1/discoveries                              read   wearer
GET    /v1/discoveries/{discovery}                  read   wearer
DELETE /v1/discoveries/{discovery}                  manage wearer
GET    /v1/discoveries/{discovery}/signal           read   wearer
POST   /v1/discoveries/{discovery}/name             manage wearer
POST   /v1/discoveries/{discovery}/ignore           manage wearer
GET    /v1/takes                                    read   wearer
POST   /v1/takes                                    manage wearer      phone
DELETE /v1/takes                                    manage wearer
POST   /v1/takes/poses                              manage wearer
POST   /v1/takes/counter-example                    manage wearer      phone
POST   /v1/takes/upload                             manage wearer            64
GET    /v1/takes/{take}                             read   wearer
PATCH  /v1/takes/{take}                             manage wearer
DELETE /v1/takes/{take}                             manage wearer
GET    /v1/takes/{take}/signal                      read   wearer
GET    /v1/takes/{take}/file                        read   wearer
GET    /v1/jobs                                     read   wearer
POST   /v1/jobs                                     manage wearer
GET    /v1/jobs/{job}                               read   wearer      phone
POST   /v1/jobs/{job}/cancel                        manage wearer      phone
POST   /v1/labelling/file                           manage wearer            64
GET    /v1/labelling/session                        read   wearer
POST   /v1/labelling/suggestions                    manage wearer            64
POST   /v1/labelling/similar                        manage wearer            64
POST   /v1/labelling/take                           manage wearer            64
GET    /v1/labellings                               read   wearer
POST   /v1/labellings/file                          manage wearer            64
POST   /v1/labellings/session                       manage wearer
POST   /v1/takes/{take}/labelling                   manage wearer
GET    /v1/labellings/{labelling}                   read   wearer
PATCH  /v1/labellings/{labelling}                   manage wearer
DELETE /v1/labellings/{labelling}                   manage wearer
GET    /v1/labellings/{labelling}/samples           read   wearer
POST   /v1/labellings/{labelling}/spans             manage wearer
POST   /v1/labellings/{labelling}/train             manage wearer
GET    /v1/wearers                                  read   wearer
GET    /v1/wearers/{wearer}                         read   wearer
PUT    /v1/wearers/{wearer}                         manage
DELETE /v1/wearers/{wearer}                         manage
GET    /v1/archive                                  read   wearer
GET    /v1/days                                     read   wearer tied phone
GET    /v1/study                                    read   wearer
GET    /v1/summary                                  read   wearer      phone
PATCH  /v1/sets/{set_id}                            manage wearer
GET    /v1/tokens                                   manage
POST   /v1/tokens                                   manage
DELETE /v1/tokens/{name}                            manage
GET    /v1/pairings                                 manage
POST   /v1/pairings                                 manage
POST   /v1/pairings/redeem                          anyone
"""
ROUTES = {(method, path): rest for method, path, *rest in map(str.split, TABLE.strip().split("\n"))}
SCOPES = ("send", "read", "manage")
NARROW = ("wearer", "tied", "phone")


def application():
    return make_app(SimpleNamespace(settings=Settings()))


def filled(path, stream="anna"):
    return re.sub(r"{\w+}", "1", re.sub("{(stream|wearer)}", stream, path))


async def outcome(client, method, path, secret):
    """Return the status that turns a request away, or `in` if it gets as far as its route."""
    headers = {"authorization": f"Bearer {secret}"} if secret else {}
    if method == "WS":
        try:
            url = f"ws://{client.address}{path}"
            async with connect(url, additional_headers=headers, proxy=None):
                status = 101
        except InvalidStatus as refusal:
            status = refusal.response.status_code
    else:
        status = (await client.http.request(method, path, headers=headers)).status_code
    return status if status in (401, 403, 500) else "in"


async def secrets_of(owner):
    """Make a token of each kind. Those with narrow rights have every scope, for anna alone."""
    tokens = {scope: await owner.token(scope) for scope in SCOPES}
    tokens["tied"] = await owner.token(*SCOPES, stream="anna")
    tokens["wearer"] = await owner.token(*SCOPES, wearer="anna")
    code = (await owner.do("POST", "pairings", {"stream": "anna"}))["url"].partition("#")[2]
    tokens["phone"] = await owner.do("POST", "pairings/redeem", {"code": code})
    return {kind: token["token"] for kind, token in tokens.items()} | {"none": "", "wrong": "hk_0"}


def test_the_table_has_every_route_and_websocket():
    found = set()
    for route in iter_route_contexts(application().routes):
        methods = route.methods or ["GET" if isinstance(route.original_route, Mount) else "WS"]
        found |= {(method, route.path_format) for method in methods}
    assert found == set(ROUTES)


async def test_each_route_lets_in_those_whom_the_table_names_and_no_one_else():
    async with running(**LAN) as owner, client_of(owner.address) as client:
        secrets = await secrets_of(owner)
        for (method, path), allowed in ROUTES.items():
            # Erasing anna would revoke the tokens.
            whose = "bo" if (method, path) == ("DELETE", "/v1/wearers/{wearer}") else "anna"
            expected = {kind: "in" if kind in allowed else 403 for kind in secrets}
            expected |= {"none": 401, "wrong": 401}
            if "anyone" in allowed:
                expected = dict.fromkeys(secrets, "in")
            found = {
                kind: await outcome(client, method, filled(path, whose), secret)
                for kind, secret in secrets.items()
            }
            assert found == expected, (method, path)


async def test_a_token_for_one_stream_gets_into_no_route_of_another():
    async with running(**LAN) as owner, client_of(owner.address) as client:
        secrets = await secrets_of(owner)
        for method, path in ROUTES:
            # Kept samples are each wearer's own, whoever wears their stream now.
            kinds = ["tied", "phone"] if path.endswith("/recording") else NARROW
            for kind in kinds if re.search("{(stream|wearer)}", path) else ():
                found = await outcome(client, method, filled(path, "bo"), secrets[kind])
                assert found == 403, (method, path, kind)


async def test_a_token_for_one_wearer_cannot_ask_for_another():
    async with running(**LAN) as owner, client_of(owner.address) as client:
        secrets = await secrets_of(owner)
        for (method, path), allowed in ROUTES.items():
            for kind in () if "anyone" in allowed else ("wearer", "phone"):
                both = f"{filled(path)}?wearer=bo&wearer=anna"
                assert await outcome(client, method, both, secrets[kind]) == 403, (method, path)


def test_the_manuals_table_says_the_same():
    """A route is in the first row that has a pattern for it."""
    page = (ROOT / "docs/how-to/secure.md").read_text(encoding="utf-8")
    lines = page.partition("## Who may see what")[2].partition("\n## ")[0].splitlines()
    rows = [line.strip("|").split("|")[1:] for line in lines if line.startswith("| ")][1:]
    used = set()
    for (method, path), allowed in ROUTES.items():
        route = f"{method} {path.removeprefix('/v1')}"
        if "anyone" not in allowed:
            pattern, scope, marks = next(
                (pattern, scope, marks)
                for patterns, scope, *marks in rows
                for pattern in re.findall("`(.+?)`", patterns)
                if fnmatch.fnmatch(route, pattern)
            )
            kinds = [kind for kind, mark in zip(NARROW, marks, strict=True) if mark.strip()]
            assert [scope.strip(" `"), *kinds] == [w for w in allowed if not w.isdigit()], route
            used.add(pattern)
    assert used == {pattern for row in rows for pattern in re.findall("`(.+?)`", row[0])}


async def test_a_path_with_no_route_needs_a_token_too():
    async with running(**LAN) as owner, client_of(owner.address) as client:
        secrets = await secrets_of(owner)
        for method, path, kind, expected in (
            ("GET", "/nowhere", "none", 401),
            ("GET", "/nowhere", "tied", 403),
            ("GET", "/nowhere", "read", "in"),
            ("PUT", "/v1/status", "read", 403),
            ("PUT", "/v1/status", "manage", "in"),
            ("GET", "/v1/streams/anna/", "tied", "in"),
            ("GET", "/v1/streams/bo/", "tied", 403),
            ("GET", "/v1/tokens/", "read", 403),
        ):
            assert await outcome(client, method, path, secrets[kind]) == expected, (method, path)


async def test_each_route_bounds_its_body_as_the_table_says():
    async with running() as client:
        for (method, path), allowed in ROUTES.items():
            if method == "WS" or "anyone" in allowed:
                continue
            head = f"{method} {filled(path)} HTTP/1.1\r\nhost: localhost\r\n"
            reader, writer = await asyncio.open_connection("127.0.0.1", client.port)
            with contextlib.closing(writer):
                writer.write(f"{head}content-length: {2**40}\r\n\r\n".encode())
                answer = await reader.readuntil(b"}")
            most = allowed[-1] if allowed[-1].isdigit() else 1
            assert f"may have {most} MiB at most" in answer.decode(), (method, path)


def test_the_openapi_document_names_each_routes_scope():
    document = application().openapi()
    operations = {("WS", path): each for path, each in document["x-websockets"].items()}
    for path, by_method in document["paths"].items():
        operations |= {(method.upper(), path): each for method, each in by_method.items()}
    for route, operation in operations.items():
        scope = ROUTES[route][0]
        assert operation.get("security") == (None if scope == "anyone" else [{"token": [scope]}])


@pytest.mark.parametrize("kind", ["route", "websocket", "mount"])
async def test_the_daemon_does_not_start_with_a_route_that_declares_nothing(kind, monkeypatch):
    async def forgetful():
        pass

    router = APIRouter()
    if kind == "route":
        router.add_api_route("/new", forgetful)
    elif kind == "websocket":
        router.add_api_websocket_route("/new", forgetful)
    else:
        router.mount("/new", StaticFiles())
    monkeypatch.setattr(health, "router", router)
    with pytest.raises(TypeError, match="/new does not say who may use it"):
        async with running():
            pass
