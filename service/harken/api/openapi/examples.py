"""An example of each route. A new route needs one entry in `EXAMPLES`, which a test checks."""

from typing import NamedTuple

from harken.api.openapi import specimens as the
from harken.api.openapi.walk import Json, operations_in, success_of


class Example(NamedTuple):
    """A request and its answer, except where they are files.

    A WebSocket's answer is some frames, each under a title.
    """

    parameters: Json | None = None
    body: Json | None = None
    answer: Json | str | None = None


_ANNA, _MODEL = {"stream": "anna"}, {"name": "exercises"}
_TAKE = {"take": the.TAKE_ID}
_JOB = {"job": the.JOB_ID}
_DISCOVERY = {"discovery": the.DISCOVERY_ID}
_SPAN = {"since": the.START, "until": the.START + 600}
_SECRET, _CODE = {"token": "hk_" + "0123456789" * 4}, "q3Zt8mW1xKc5"
_SUGGESTED = {"spans": [{"start": the.START, "end": the.START + 20, "label": "curl"}]}
_LABELLING, _SPANS = {"labelling": "5d1c09be77a4f3e2"}, _SUGGESTED["spans"]
_BRIEFLY = {"id": "5d1c09be77a4f3e2", "wearer": "anna", "name": "trial", "changed": the.START + 900}
_BRIEFLY |= {"stream": None, "start": the.START}
_LABELLED = _BRIEFLY | {"take": None, "end": the.START + 600, "notes": []}
_LABELLED |= {"spans": [_SPANS[0] | {"suggested": False}], "revision": 2}
_CSV = "time,acc_x,acc_y,acc_z\n1797850000.0,0.1,9.8,0.4\n1797850000.02,0.2,9.7,0.3\n"

EXAMPLES = {
    "POST /v1/streams/{stream}/samples": Example(
        _ANNA, the.SAMPLES, {"samples": 2, "warnings": []}
    ),
    "WS /v1/streams/{stream}/samples": Example(
        _ANNA, answer={"Two samples were taken": {"samples": 2, "warnings": []}}
    ),
    "POST /v1/streams/{stream}/end": Example({"stream": "anna"}),
    "POST /v1/ingest": Example(
        {"stream": "board", "acc_unit": "g", "rate": 50},
        {"acc_x": 0.01, "acc_y": 0.99, "acc_z": 0.04},
        {"samples": 1, "warnings": []},
    ),
    "GET /v1/events": Example(
        {"type": ["gesture", "activity"], "limit": 2},
        answer={"events": [the.EVENTS["gesture"], the.EVENTS["activity"]]},
    ),
    "WS /v1/events": Example(
        answer={f"{kind.capitalize()} event": event for kind, event in the.EVENTS.items()}
    ),
    "GET /v1/streams": Example(answer={"streams": [the.STREAM]}),
    "GET /v1/streams/{stream}": Example(_ANNA, answer=the.STREAM),
    "PATCH /v1/streams/{stream}": Example(_ANNA, {"record": True}, the.STREAM),
    "GET /v1/streams/{stream}/explanation": Example(
        _ANNA, answer={"models": {"exercises": {"probabilities": {"curl": 0.94, "row": 0.06}}}}
    ),
    "GET /v1/streams/{stream}/nearness": Example(
        _ANNA, answer={"models": {"exercises": {"curl": 0.91, "row": 0.08}}}
    ),
    "POST /v1/streams/{stream}/vibrate": Example(_ANNA, {"length": "short"}),
    "WS /v1/streams/{stream}/signal": Example(_ANNA, answer={"Two samples": the.SIGNAL}),
    "GET /v1/recordings": Example(answer={"sessions": [_ANNA | _SPAN]}),
    "GET /v1/streams/{stream}/recording": Example(_ANNA, answer=_CSV),
    "DELETE /v1/streams/{stream}/recording": Example(_ANNA),
    "POST /v1/sources": Example(body={"url": the.SOURCE["url"]}, answer=the.SOURCE),
    "DELETE /v1/sources/{source}": Example({"source": the.SOURCE["id"]}),
    "POST /v1/devices/scan": Example(
        answer={
            "devices": [
                {"url": "myo://D4:6A:21:0B:7C:E5", "description": "Myo armband: Myo, -58 dBm"}
            ],
            "notes": ["No serial ports: plug the device in, or pair it and bind its port"],
        }
    ),
    "GET /v1/models": Example(answer={"models": [the.MODEL]}),
    "GET /v1/models/{name}": Example(_MODEL, answer=the.MODEL),
    "PUT /v1/models/{name}": Example(_MODEL, answer=the.MODEL),
    "PATCH /v1/models/{name}": Example(
        {"name": "gestures"}, {"leniency": {"flick": 0.7}}, the.GESTURES
    ),
    "DELETE /v1/models/{name}": Example(_MODEL),
    "GET /v1/models/{name}/file": Example(_MODEL),
    "GET /v1/models/{name}/export": Example({"name": "gestures", "to": "arduino", "rate": 50}),
    "GET /v1/models/{name}/versions": Example(_MODEL, answer={"versions": [the.VERSION]}),
    "POST /v1/models/{name}/versions/{version}/restore": Example(
        {**_MODEL, "version": 1}, answer=the.MODEL | {"labels": ["curl"]}
    ),
    "GET /v1/ready-models": Example(answer={"models": [the.READY]}),
    "POST /v1/ready-models/{name}/load": Example(
        {"name": "reps"},
        answer=the.MODEL
        | {"name": "reps", "labels": ["exercise"], "training": {"recordings": 3325}},
    ),
    "GET /v1/discoveries": Example({"state": "open"}, answer={"discoveries": [the.DISCOVERY]}),
    "GET /v1/discoveries/{discovery}": Example(_DISCOVERY, answer=the.DISCOVERY),
    "DELETE /v1/discoveries/{discovery}": Example(_DISCOVERY),
    "GET /v1/discoveries/{discovery}/signal": Example(_DISCOVERY, answer=the.SIGNAL),
    "POST /v1/discoveries/{discovery}/name": Example(
        _DISCOVERY,
        {"label": "press", "seconds": 30},
        the.DISCOVERY | {"state": "named", "label": "press", "job": the.JOB_ID},
    ),
    "POST /v1/discoveries/{discovery}/ignore": Example(
        _DISCOVERY, answer=the.DISCOVERY | {"state": "ignored"}
    ),
    "GET /v1/takes": Example({"wearer": "anna"}, answer={"takes": [the.TAKE]}),
    "POST /v1/takes": Example(
        body={**_ANNA, "label": "curl", "kind": "exercise", "seconds": 30}, answer=the.JOB
    ),
    "DELETE /v1/takes": Example(
        {"wearer": "anna", "label": "row"}, answer={"jobs": [the.WAITING_JOB]}
    ),
    "POST /v1/takes/poses": Example(body={**_ANNA, "labels": ["fist", "point"]}, answer=the.JOB),
    "POST /v1/takes/counter-example": Example(body={**_ANNA, "event": 812}, answer=the.JOB),
    "POST /v1/labelling/file": Example({"name": "trial.csv"}),
    "GET /v1/labelling/session": Example({**_ANNA, **_SPAN}),
    "POST /v1/labelling/suggestions": Example({"model": "exercises"}, answer=_SUGGESTED),
    "POST /v1/labelling/similar": Example(answer=_SUGGESTED),
    "POST /v1/labelling/take": Example(
        {"wearer": "anna", "model": "exercises"}, answer=the.TAKE | {"origin": "upload"}
    ),
    "GET /v1/labellings": Example(answer={"labellings": [_BRIEFLY | {"seconds": 600, "spans": 1}]}),
    "POST /v1/labellings/file": Example({"name": "trial.csv", "wearer": "anna"}, answer=_LABELLED),
    "POST /v1/labellings/session": Example(_ANNA | _SPAN, answer=_LABELLED | _ANNA),
    "POST /v1/takes/{take}/labelling": Example(_TAKE, answer=_LABELLED | _TAKE),
    "GET /v1/labellings/{labelling}": Example(_LABELLING, answer=_LABELLED | {"takes": []}),
    "PATCH /v1/labellings/{labelling}": Example(
        _LABELLING, {"revision": 1, "spans": _SPANS}, _LABELLED | {"takes": []}
    ),
    "DELETE /v1/labellings/{labelling}": Example(_LABELLING),
    "GET /v1/labellings/{labelling}/samples": Example(_LABELLING),
    "POST /v1/labellings/{labelling}/spans": Example(
        _LABELLING, answer={"spans": _LABELLED["spans"], "notes": []}
    ),
    "POST /v1/labellings/{labelling}/train": Example(
        _LABELLING, {"model": "exercises"}, the.WAITING_JOB
    ),
    "POST /v1/takes/upload": Example(
        {"name": "curl.csv", "wearer": "anna", "label": "curl"},
        answer={"takes": [the.TAKE | {"origin": "upload"}]},
    ),
    "GET /v1/takes/{take}": Example(_TAKE, answer=the.TAKE),
    "PATCH /v1/takes/{take}": Example(_TAKE, {"enabled": False}, the.TAKE | {"enabled": False}),
    "DELETE /v1/takes/{take}": Example(_TAKE),
    "GET /v1/takes/{take}/signal": Example(_TAKE, answer=the.SIGNAL),
    "GET /v1/takes/{take}/file": Example(
        _TAKE, answer="time,acc_x,acc_y,acc_z,label,subject\n1797850000.0,0.1,9.8,0.4,curl,anna\n"
    ),
    "GET /v1/jobs": Example({"wearer": "anna"}, answer={"jobs": [the.DONE_JOB]}),
    "POST /v1/jobs": Example(body={"model": "exercises", "wearer": "anna"}, answer=the.WAITING_JOB),
    "GET /v1/jobs/{job}": Example({**_JOB, "wait_s": 30}, answer=the.DONE_JOB),
    "POST /v1/jobs/{job}/cancel": Example(_JOB, answer=the.JOB | {"state": "cancelled"}),
    "GET /v1/wearers": Example(
        answer={"wearers": ["anna"], "doing": {"anna": the.BOUT}, "details": [the.WEARER]}
    ),
    "GET /v1/wearers/{wearer}": Example({"wearer": "anna"}, answer=the.WEARER),
    "PUT /v1/wearers/{wearer}": Example(
        {"wearer": "anna"}, {"timezone": "Europe/Rome", "streams": ["anna-watch"]}, the.WEARER
    ),
    "DELETE /v1/wearers/{wearer}": Example(
        {"wearer": "anna"},
        answer={"events": 816, "takes": 2, "discoveries": 1, "retrained": [], "revoked": []}
        | {"can_still_send": ["anna-watch"], "came_back_as": [], "unreached": []},
    ),
    "GET /v1/archive": Example({"wearer": "anna"}),
    "GET /v1/summary": Example({"wearer": "anna"}, answer=the.SUMMARY),
    "GET /v1/days": Example({"wearer": "anna"}, answer={"days": [the.DAY_ROW], "strips": None}),
    "GET /v1/study": Example(answer=the.STUDY),
    "PATCH /v1/sets/{set_id}": Example(
        {"set_id": the.SET["id"]},
        {"count": 6},
        the.SET | {"repetitions": 6, "corrected": True, "job": None},
    ),
    "GET /v1/tokens": Example(answer={"tokens": [the.TOKEN]}),
    "POST /v1/tokens": Example(
        body={"name": "watch", "scopes": ["send"], **_ANNA}, answer=the.TOKEN | _SECRET
    ),
    "DELETE /v1/tokens/{name}": Example({"name": "watch"}),
    "GET /v1/pairings": Example(
        answer={"pairings": [{"id": "9f2c…", "wearer": "anna", "expires": the.START + 600}]}
    ),
    "POST /v1/pairings": Example(
        body={"wearer": "anna"},
        answer={
            "id": "9f2c…",
            "url": f"https://192.168.1.20:8751/sensor#{_CODE}",
            "expires": the.START + 600,
            "qr": ["11111110010110101011001111111", "10000010110001011100101000001", "…"],
        },
    ),
    "POST /v1/pairings/redeem": Example(
        body={"code": _CODE},
        answer=the.TOKEN
        | {"name": "phone", "scopes": ["send", "read", "manage"], "wearer": "anna"}
        | {"new_wearer": False}
        | _SECRET,
    ),
    "GET /v1/status": Example(answer=the.STATUS),
    "GET /healthz": Example(answer={"status": "alive"}),
    "GET /readyz": Example(answer={"status": "ready"}),
    "GET /metrics": Example(
        answer="# HELP harken_samples_total Samples recognised\n"
        "# TYPE harken_samples_total counter\nharken_samples_total 750.0\n"
    ),
}


def add_to(document: Json) -> None:
    """Put each route's example where OpenAPI has a place for it."""
    for method, path, operation in operations_in(document):
        parameters, body, answer = EXAMPLES.get(f"{method} {path}", Example())
        for parameter in operation.get("parameters", ()):
            if parameters and parameter["name"] in parameters:
                parameter["example"] = parameters[parameter["name"]]
        if method == "WS" and isinstance(answer, dict):
            frames = {title: {"value": frame} for title, frame in answer.items()}
            success_of(operation)["content"]["application/json"]["examples"] = frames
        else:
            _show(operation.get("requestBody", {}), body)
            _show(success_of(operation), answer)


def _show(part: Json, example: Json | str | None) -> None:
    if example is not None:
        content = next(iter(part["content"].values()))
        content["example"] = example
