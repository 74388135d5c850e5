"""The OpenAPI document describes everything and its examples are true; its page can try a call."""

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
from tests.support.browser import button, page_of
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


def test_every_example_is_of_a_route_and_its_parameters(document):
    routes = {f"{method} {path}": each for method, path, each in operations_in(document)}
    assert set(EXAMPLES) - set(routes) == set(), "these routes are gone"
    for route, example in EXAMPLES.items():
        known = {each["name"] for each in routes[route].get("parameters", ())}
        assert set(example.parameters or ()) <= known, route


def test_every_route_has_an_example_that_fits_its_schema(document):
    for method, path, operation in operations_in(document):
        route = f"{method} {path}: see harken/api/openapi/examples.py"
        for each in operation.get("parameters", ()):
            assert "example" in each or not each.get("required"), route
            if "example" in each:
                assert faults_of(each["example"], each["schema"], document) == [], route
        for part in (operation.get("requestBody", {}), success_of(operation)):
            media_type, content = next(iter(part.get("content", {}).items()), (None, None))
            if media_type not in (None, "application/octet-stream", "application/zip"):
                assert content.keys() & {"example", "examples"}, route
                frames = [each["value"] for each in content.get("examples", {}).values()]
                for value in frames or [content["example"]]:
                    assert faults_of(value, content.get("schema", {}), document) == [], route


def test_every_websocket_and_every_field_of_an_event_is_in_the_document(document):
    of_streams = {"/v1/streams/{stream}/signal", "/v1/streams/{stream}/samples"}
    assert set(document["x-websockets"]) == {"/v1/events", *of_streams}
    assert tuple(events.MODELS) == TYPES
    for kind, struct in (("gesture", Gesture), ("activity", Activity), ("routine", Routine)):
        own = set(events.MODELS[kind].model_fields) - {"id", "type", "stream", "model", "traits"}
        assert own == set(struct.__struct_fields__) - {"why"}  # which only `harken label` gives


async def test_the_examples_of_samples_are_taken_and_real_events_fit(document, model_file):
    async with running(model_file) as client:
        for path in ("/v1/streams/{stream}/samples", "/v1/ingest"):
            query, body, _ = EXAMPLES[f"POST {path}"]
            answer = success_of(document["paths"][path]["post"])["content"]["application/json"]
            sent = await client.http.post(path.format(stream="anna"), params=query, json=body)
            assert sent.json() == answer["example"]
        await client.play(session(("curl", 15), name="bo"))
        await until(lambda: client.events(type="activity"))
        frame = success_of(document["x-websockets"]["/v1/events"])["content"]["application/json"]
        for event in await client.events():
            assert faults_of(event, frame["schema"], document) == []


async def opened(page, method, path):
    """Unfold a route of the page, and return its part."""
    route = page.locator(f".opblock-{method}").filter(has=page.locator(f'[data-path="{path}"]'))
    await route.locator(".opblock-summary-control").click()
    return route


async def test_the_page_tries_a_call_with_a_token():
    async with running(require_auth=True) as client, page_of(client, "docs", excused="401") as page:
        await expect(page.get_by_role("heading", name="Errors")).to_be_visible()
        route = await opened(page, "post", "/v1/streams/{stream}/samples")
        await expect(route).to_contain_text("A token needs the scope send")
        status = route.locator(".live-responses-table tbody .response-col_status")
        await button(route, "Try it out").click()
        await button(route, "Execute").click()
        await expect(status).to_contain_text("401")

        await button(page, "Authorize").click()
        dialog = page.locator(".modal-ux")
        await dialog.get_by_role("textbox").fill((await client.token("send"))["token"])
        await button(dialog, "Apply credentials").click()
        await dialog.get_by_text("Close", exact=True).click()
        await button(route, "Execute").click()
        await expect(status).to_contain_text("202")
        await client.stream("anna")


async def test_the_page_describes_the_websockets_and_the_events():
    async with running() as client, page_of(client, "docs") as page:
        for path, words in (
            ("/v1/streams/{stream}/signal", "thinned for plotting"),
            ("/v1/events", "Each text frame is one event"),
        ):
            route = await opened(page, "get", f"{path} (WebSocket)")
            await expect(route).to_contain_text(words)
            await expect(button(route, "Try it out")).to_have_count(0)
        await route.get_by_role("combobox").last.select_option("Activity event")
        await expect(route).to_contain_text('"tempo_s": 2')
        schemas = page.locator("section.models")
        event = schemas.locator("article").filter(has=button(page, "ActivityEvent"))
        await button(event, "Expand all").first.click()
        await expect(event).to_contain_text("the time from one repetition")


@pytest.mark.parametrize("path", ["", "docs"])
async def test_a_page_runs_only_scripts_from_the_daemon(path):
    async with running() as client:
        header = (await client.http.get(f"/{path}")).headers["content-security-policy"]
    policy = dict(part.split(" ", 1) for part in header.split("; "))
    assert policy["default-src"] == "'none'"
    assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == "'self'"
    assert policy["require-trusted-types-for"] == "'script'"
