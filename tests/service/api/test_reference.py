"""The OpenAPI document describes everything and its examples are true; its page can try a call."""

import asyncio
import json
import os
import subprocess
from types import SimpleNamespace

import jsonschema_rs
import pytest
from playwright.async_api import expect

from harken import api
from harken.api.openapi import events
from harken.api.openapi.examples import EXAMPLES
from harken.api.openapi.walk import operations_in, schemas_in, success_of
from harken.events import TYPES
from harken.settings import Settings
from harken_models.events import Activity, Gesture, Routine
from tests.support.browser import check_with_axe, page_of
from tests.support.daemon import running
from tests.support.movements import session
from tests.support.programs import until


@pytest.fixture(scope="module")
def document():
    return api.make_app(SimpleNamespace(settings=Settings())).openapi()


def faults_of(value, schema, document):
    """Check a value against a schema. A field that the schema does not name is a fault too."""
    closed = {
        name: each | {"additionalProperties": False}
        for name, each in document["components"]["schemas"].items()
    }
    validator = jsonschema_rs.Draft202012Validator(
        schema | {"components": {"schemas": closed}}, validate_formats=True
    )
    return [fault.message for fault in validator.iter_errors(value)]


def test_everything_has_a_description(document):
    parts = {f"group {tag['name']}": tag for tag in document["tags"]}
    parts |= document["components"]["schemas"]
    for schema in schemas_in(document):
        parts |= {f"{schema['title']}.{n}": f for n, f in schema.get("properties", {}).items()}
    for method, path, operation in operations_in(document):
        parts[f"{method} {path}"] = operation
        parts |= {f"{method} {path} {p['name']}": p for p in operation.get("parameters", ())}
    assert [name for name, part in parts.items() if not part.get("description")] == []


def test_every_route_has_an_example(document):
    routes = {f"{method} {path}" for method, path, _ in operations_in(document)}
    assert routes - set(EXAMPLES) == set(), "add these to harken/api/openapi/examples.py"
    assert set(EXAMPLES) - routes == set(), "these routes are gone"


def test_every_example_fits_its_schema(document):
    for method, path, operation in operations_in(document):
        if not (example := EXAMPLES.get(route := f"{method} {path}")):
            continue
        parameters = {each["name"]: each for each in operation.get("parameters", ())}
        needed = {name for name, each in parameters.items() if each.get("required")}
        assert needed <= set(example.parameters or ()) <= set(parameters), route
        for name in example.parameters or ():
            each = parameters[name]
            assert faults_of(each["example"], each["schema"], document) == [], route
        parts = (operation.get("requestBody", {}), success_of(operation))
        for part, given in zip(parts, (example.body, example.answer), strict=True):
            assert bool(part.get("content")) == (given is not None), route
            for media_type, content in list(part.get("content", {}).items())[:1]:
                is_file = "x-example-file" in content
                assert is_file == (media_type == "application/octet-stream"), route
                frames = [each["value"] for each in content.get("examples", {}).values()]
                for value in [] if is_file else frames or [content["example"]]:
                    assert faults_of(value, content.get("schema", {}), document) == [], route


def test_every_websocket_and_every_field_of_an_event_is_in_the_document(document):
    routes = [route for module in api._API for route in module.router.routes]
    sockets = {f"/v1{route.path}" for route in routes if not hasattr(route, "methods")}
    assert set(document["x-websockets"]) == sockets
    assert tuple(events.MODELS) == TYPES
    for kind, struct in (("gesture", Gesture), ("activity", Activity), ("routine", Routine)):
        own = set(events.MODELS[kind].model_fields) - {"id", "type", "stream", "model"}
        assert own == set(struct.__struct_fields__) - {"why"}  # which only `harken label` gives


async def test_the_examples_of_samples_are_taken_and_real_events_fit(document, model_file):
    async with running(model_file) as client:
        for path in ("/v1/streams/{stream}/samples", "/v1/ingest"):
            query, body, answer = EXAMPLES[f"POST {path}"]
            sent = await client.http.post(path.format(**query), params=query, json=body)
            assert sent.json() == answer
        await client.play(session(("curl", 15), name="bo"))
        await until(lambda: client.events(type="activity"))
        frame = success_of(document["x-websockets"]["/v1/events"])["content"]["application/json"]
        for event in await client.events():
            assert faults_of(event, frame["schema"], document) == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


async def go_to(page, search, link):
    if await button(page, "Contents").is_visible():
        await button(page, "Contents").click()
    await page.get_by_label("Search").fill(search)
    await page.get_by_role("navigation").get_by_text(link, exact=True).click()
    await expect(page.get_by_role("heading", level=1)).to_contain_text(link.split()[-1])


@pytest.mark.posix
async def test_the_page_leads_to_a_route_and_tries_it():
    async with (
        running(require_auth=True) as client,
        page_of(client, "docs", excused="401|Authentication failed") as page,
    ):
        token = (await client.token("send", "read", "manage"))["token"]
        status, answer = (
            page.locator(".outcome [role=status]"),
            page.get_by_label("Answer", exact=True),
        )
        await expect(page.get_by_role("heading", name="Errors")).to_be_visible()
        await page.get_by_role("main").get_by_role("link", name="Events").click()
        await page.get_by_role("main").get_by_role("link", name="ActivityEvent").click()
        await expect(page.get_by_text("the time from one repetition")).to_be_visible()

        await go_to(page, "post samples", "POST /streams/{stream}/samples")
        await button(page, "Send").click()
        await expect(status).to_contain_text("401")
        await page.get_by_label("Token").fill(token)
        await button(page, "Send").click()
        await expect(status).to_contain_text("202")
        await client.stream("anna")
        await check_with_axe(page)

        # The command does what the form does, whatever is typed, and does not give the token away.
        await go_to(page, "patch stream", "PATCH /streams/{stream}")
        wearer = "<b>o'$HOME</b>"
        await page.get_by_label("Body").fill(json.dumps({"wearer": wearer}))
        command = await page.get_by_label("Request", exact=True).inner_text()
        assert token not in command
        environment = os.environ | {"HARKEN_TOKEN": token, "no_proxy": "*"}
        await asyncio.to_thread(subprocess.check_output, ["sh", "-c", command], env=environment)
        await go_to(page, "get stream", "GET /streams/{stream}")
        await button(page, "Send").click()
        await expect(answer).to_contain_text(wearer)

        await go_to(page, "revoke", "DELETE /tokens/{name}")
        await client.token("send", name="watch")
        page.once("dialog", lambda dialog: dialog.dismiss())
        await button(page, "Send").click()
        assert "watch" in [each["name"] for each in (await client.get("tokens"))["tokens"]]
        page.once("dialog", lambda dialog: dialog.accept())
        await button(page, "Send").click()
        await expect(status).to_contain_text("204")

        await page.set_viewport_size({"width": 390, "height": 800})
        await page.emulate_media(color_scheme="dark")
        await go_to(page, "ws", "WS /events")
        await page.get_by_label("Token").fill("wrong")
        await button(page, "Connect").click()
        await expect(status).to_contain_text("refused")
        await page.get_by_label("Token").fill(token)
        await button(page, "Connect").click()
        await until(lambda: client.daemon.hub.clients == 1)
        await client.play(session(("rest", 1), name="bo"))
        await expect(page.get_by_label("Frames received")).to_contain_text('"stream": "bo"')
        await check_with_axe(page)
        await page.go_back()
        await until(lambda: client.daemon.hub.clients == 0)

        faults = await page.evaluate("""async () => {
            const faults = [];
            for (const { hash } of document.querySelectorAll("nav a:has(.method)")) {
                location.hash = hash;
                await new Promise((done) => addEventListener("hashchange", done, { once: true }));
                const isWide = document.documentElement.scrollWidth > innerWidth;
                const text = document.querySelector("main").innerText;
                if (isWide || /undefined|\\[object|^API reference/.test(text)) faults.push(hash);
            }
            return faults;
        }""")
        assert faults == []
