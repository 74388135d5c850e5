"""An example of each route: a specimen of its answer, and whatever `EXAMPLES` adds."""

from typing import NamedTuple

from harken.api.openapi import specimens as the
from harken.api.openapi.specimens import specimen_of
from harken.api.openapi.walk import Json, operations_in, success_of


class Example(NamedTuple):
    """A request, and either the text of its answer or the fields that differ from the specimen."""

    parameters: Json | None = None
    body: Json | None = None
    answer: Json | str | None = None


_NEEDED: Json = {
    "stream": "anna",
    "wearer": "anna",
    "name": "exercises",
    "model": "exercises",
    "version": 1,
    "since": the.START,
    "until": the.START + 600,
    "take": the.TAKE_ID,
    "labelling": the.LABELLING_ID,
    "job": the.JOB_ID,
    "discovery": the.DISCOVERY_ID,
    "set_id": the.SET_ID,
    "source": the.SOURCE_ID,
}
"""For the parameters that a route cannot do without."""

_ANNA, _CODE = {"stream": "anna"}, "q3Zt8mW1xKc5"
_SPAN = {"start": the.START, "end": the.START + 10, "label": "curl"}
_WAITING = {"state": "waiting", "stage": "", "model": "exercises"}
_GESTURES: Json = {"name": "gestures", "labels": ["flick"], "kind": "gesture", "training": {}}
_GESTURES |= {"segmenter": "match", "method": "sax", "settings": {}, "exports": ["c", "arduino"]}

EXAMPLES = {
    "POST /v1/streams/{stream}/samples": Example(body={"rate_hz": 50, "channels": the.VALUES}),
    "POST /v1/ingest": Example(
        {"stream": "board", "acc_unit": "g", "rate": 50},
        {"acc_x": 0.01, "acc_y": 0.99, "acc_z": 0.04},
        {"samples": 1},
    ),
    "GET /v1/events": Example(
        {"type": ["activity"], "limit": 1}, answer={"events": [{"id": 813, **the.ACTIVITY}]}
    ),
    "PATCH /v1/streams/{stream}": Example(body={"record": True}),
    "GET /v1/streams/{stream}/explanation": Example(
        answer={"models": {"exercises": {"probabilities": {"curl": 0.94, "row": 0.06}}}}
    ),
    "GET /v1/streams/{stream}/nearness": Example(
        answer={"models": {"exercises": {"curl": 0.91, "row": 0.08}}}
    ),
    "POST /v1/streams/{stream}/vibrate": Example(body={"length": "short"}),
    "GET /v1/streams/{stream}/recording": Example(
        answer="time,acc_x,acc_y,acc_z\n1797850000.0,0.1,9.8,0.4\n1797850000.02,0.2,9.7,0.3\n"
    ),
    "POST /v1/sources": Example(body={"url": f"{the.PORT}?stream=board"}),
    "PATCH /v1/models/{name}": Example(
        {"name": "gestures"}, {"leniency": {"flick": 0.7}}, _GESTURES | {"leniency": {"flick": 0.7}}
    ),
    "GET /v1/models/{name}/export": Example({"name": "gestures", "to": "arduino", "rate": 50}),
    "POST /v1/ready-models/{name}/load": Example(
        {"name": "reps"}, answer={"name": "reps", "labels": ["exercise"], "training": {}}
    ),
    "POST /v1/discoveries/{discovery}/name": Example(
        body={"label": "press", "seconds": 30},
        answer={"state": "named", "label": "press", "job": the.JOB_ID},
    ),
    "POST /v1/discoveries/{discovery}/ignore": Example(answer={"state": "ignored"}),
    "POST /v1/takes": Example(body={**_ANNA, "label": "curl", "kind": "exercise", "seconds": 30}),
    "DELETE /v1/takes": Example({"wearer": "anna", "label": "row"}),
    "POST /v1/takes/poses": Example(body={**_ANNA, "labels": ["fist", "point"]}),
    "POST /v1/takes/counter-example": Example(body={**_ANNA, "event": 812}),
    "POST /v1/labelling/file": Example({"name": "trial.csv"}),
    "POST /v1/labellings/file": Example({"name": "trial.csv"}),
    "POST /v1/labellings/session": Example(answer=_ANNA),
    "POST /v1/takes/{take}/labelling": Example(answer={"take": the.TAKE_ID}),
    "PATCH /v1/labellings/{labelling}": Example(body={"revision": 1, "spans": [_SPAN]}),
    "POST /v1/labellings/{labelling}/train": Example(body={"model": "exercises"}, answer=_WAITING),
    "POST /v1/takes/upload": Example({"name": "curl.csv", "label": "curl"}),
    "PATCH /v1/takes/{take}": Example(body={"enabled": False}, answer={"enabled": False}),
    "GET /v1/takes/{take}/file": Example(
        answer="time,acc_x,acc_y,acc_z,label,subject\n1797850000.0,0.1,9.8,0.4,curl,anna\n"
    ),
    "POST /v1/jobs": Example(body={"model": "exercises", "wearer": "anna"}, answer=_WAITING),
    "GET /v1/jobs/{job}": Example(
        {"wait_s": 30},
        answer={
            "state": "done",
            "stage": "The take is kept",
            "progress": 1,
            "takes": [the.TAKE_ID],
        },
    ),
    "POST /v1/jobs/{job}/cancel": Example(answer={"state": "cancelled"}),
    "PUT /v1/wearers/{wearer}": Example(
        body={"timezone": "Europe/Rome", "streams": ["anna-watch"]}
    ),
    "GET /v1/summary": Example({"wearer": "anna"}),
    "PATCH /v1/sets/{set_id}": Example(body={"count": 6}),
    "POST /v1/tokens": Example(body={"name": "watch", "scopes": ["send"], **_ANNA}),
    "DELETE /v1/tokens/{name}": Example({"name": "watch"}),
    "POST /v1/pairings": Example(
        body={"wearer": "anna"},
        answer={
            "url": f"https://192.168.1.20:8751/sensor#{_CODE}",
            "qr": ["11111110010110101011001111111", "10000010110001011100101000001", "…"],
        },
    ),
    "POST /v1/pairings/redeem": Example(
        body={"code": _CODE},
        answer={
            "name": "phone",
            "scopes": ["send", "read", "manage"],
            "wearer": "anna",
            "paired": True,
        },
    ),
    "GET /healthz": Example(answer={"status": "alive"}),
    "GET /readyz": Example(answer={"status": "ready"}),
    "GET /metrics": Example(
        answer="# HELP harken_samples_total Samples recognised\n"
        "# TYPE harken_samples_total counter\nharken_samples_total 750.0\n"
    ),
}


def add_to(document: Json) -> None:
    """Put each route's example where OpenAPI has a place for it."""
    named = document["components"]["schemas"]
    for method, path, operation in operations_in(document):
        parameters, body, answer = EXAMPLES.get(f"{method} {path}", Example())
        for parameter in operation.get("parameters", ()):
            known = (_NEEDED if parameter.get("required") else {}) | (parameters or {})
            if parameter["name"] in known:
                parameter["example"] = known[parameter["name"]]
        if body:
            operation["requestBody"]["content"]["application/json"]["example"] = body
        content = success_of(operation).get("content", {})
        if isinstance(answer, str):
            next(iter(content.values()))["example"] = answer
        elif method == "WS":
            _show_frames(content["application/json"], named)
        elif json := content.get("application/json"):
            json["example"] = specimen_of(json["schema"], named) | (answer or {})


def _show_frames(content: Json, named: dict[str, Json]) -> None:
    content["examples"] = {}
    for choice in content["schema"].get("oneOf", [content["schema"]]):
        title = choice["$ref"].rpartition("/")[2]
        named[title]["examples"] = [frame := specimen_of(choice, named)]
        content["examples"][title.replace("Event", " event")] = {"value": frame}
