"""Makes a specimen of any schema. They all tell one story: anna does a set of curls."""

from typing import Any

from harken import __version__
from harken.api.openapi.walk import Json

START, JOB_ID, TAKE_ID, DISCOVERY_ID = 1797850000.0, "f461c269fef0", "ee35d506003d", "9b1f04c7a2de"
SET_ID, SOURCE_ID, PORT = "1797850000-55d2c41e7b90", "5c2e91ab07f3", "serial:///dev/ttyUSB0"
LABELLING_ID = "5d1c09be77a4f3e2"
VALUES = {"acc_x": [0.1, 0.2], "acc_y": [9.8, 9.7], "acc_z": [0.4, 0.3]}
CURL = {"stream": "anna", "model": "exercises", "label": "curl", "confidence": 0.94}
CURL |= {"start": START, "end": START + 10}
ACTIVITY = {"type": "activity", **CURL, "count": 5, "final": False, "tempo_s": 2.0}
_DAY, _DIGEST = "2026-12-21", "30d71a862026bc55"
_SIGHTED = {"start": START + 120, "end": START + 132}

_USUAL: Json = CURL | {
    "wearer": "anna",
    "labels": ["curl", "row"],
    "channels": [*VALUES],
    "digest": _DIGEST,
    "created": START,
    "updated": START,
    "date": _DAY,
    "clock": "10:46:40",
    "final": True,
    "enabled": True,
}
"""By a field's name. These are not given to a field that may be null."""

_BOUT = {"count": 5, "tempo_s": 2.0, "final": False}
_SET = {"id": SET_ID, "repetitions": 5, "tempo_s": 2.0}
_LABELLING = {"id": LABELLING_ID, "name": "trial", "end": START + 600, "changed": START + 900}
_PAIRING = {"id": "9f2c…", "wearer": "anna", "expires": START + 600}
_TOKEN = {"name": "watch", "scopes": ["send"], "stream": "anna"}
_OWN: dict[str, Json] = {
    "GestureEvent": {"id": 812, "start": START + 8},
    "ActivityEvent": {"id": 813, **ACTIVITY, "steps": None, "traits": []},
    "BoutEvent": {"id": 813, **_BOUT},
    "RoutineEvent": {"id": 814, "label": "warm_up", "end": START + 95},
    "DiscoveryEvent": {"id": 815, "label": "unknown", **_SIGHTED, "discovery": DISCOVERY_ID},
    "StreamEvent": {"id": 816, "state": "silent", "time": START + 140},
    "Problem": {
        "type": "about:blank",
        "title": "Bad Request",
        "status": 400,
        "detail": "the message is not JSON",
    },
    "Taken": {"samples": 2},
    "Signal": {"time": [START, START + 0.04], "channels": VALUES},
    "StreamView": {
        "id": "anna",
        "rate_hz": 50.0,
        "samples": 750,
        "models": ["exercises"],
        "digests": {"exercises": _DIGEST},
        "activities": {"exercises": ACTIVITY},
    },
    "StreamSettings": {"record": True},
    "Session": {"since": START, "until": START + 600},
    "SourceView": {"id": SOURCE_ID, "url": f"{PORT}?stream=board"},
    "Device": {"url": "myo://D4:6A:21:0B:7C:E5", "description": "Myo armband: Myo, -58 dBm"},
    "ModelView": {
        "name": "exercises",
        "required_channels": [*VALUES],
        "rate_hz": 25.0,
        "kind": "exercise",
        "segmenter": "cycle",
        "method": "forest",
        "smoothing": "vote over 1",
        "settings": {"sets": True, "trees": 30},
        "novelty_limit": 1.8,
        "training": {"recordings": 2, "labelled_s": {"curl": 30.0, "row": 28.5}},
    },
    "ReadyModel": {"name": "reps", "labels": ["exercise"], "accuracy": 0.82},
    "Version": {"version": 1, "replaced": START, "change": "learnt row", "labels": ["curl"]},
    "Discovery": {"id": DISCOVERY_ID, **_SIGHTED, "sightings": 1, "seconds": 12.0},
    "Take": {
        "id": TAKE_ID,
        "label": "curl",
        "labels": ["curl"],
        "origin": "upload",
        "seconds": 30.0,
        "kind": "exercise",
        "repetitions": 12,
    },
    "Job": {"id": JOB_ID, "state": "recording", "stage": "Recording", "wearer": "anna"},
    "LabellingView": _LABELLING | {"revision": 2, "takes": []},
    "Labelling": _LABELLING | {"revision": 2},
    "ListedLabelling": _LABELLING | {"seconds": 600.0, "spans": 1},
    "Bout": _BOUT,
    "DayBout": _BOUT,
    "ExerciseSet": _SET,
    "CorrectedSet": _SET | {"repetitions": 6, "corrected": True},
    "Entry": {"repetitions": 5, "set": SET_ID},
    "Total": {"seconds": 10.0, "repetitions": 5},
    "Summary": {"until": _DAY, "timezone": "UTC", "start": 1797811200.0, "end": 1797897600.0},
    "DayRow": {
        "date": _DAY,
        "recorded_min": 900.0,
        "worn_min": 840.0,
        "valid": True,
        "steps": 6300,
    },
    "StoredStudy": {"dates": {"anna": [_DAY]}, "models": [], "versions": {"Python": "3.13.1"}},
    "WearerView": {"timezone": "Europe/Rome", "streams": ["anna-watch"], "last_heard": START + 10},
    "WearerList": {"wearers": ["anna"], "doing": {"anna": None}},
    "Erased": {"events": 816, "takes": 2, "discoveries": 1, "can_still_send": ["anna-watch"]},
    "TokenView": _TOKEN,
    "NewToken": _TOKEN | {"token": "hk_" + "0123456789" * 4},
    "NewPairing": _PAIRING,
    "OpenPairing": _PAIRING,
    "Status": {"version": __version__, "uptime_s": 3605.2, "refusals": [], "outputs": []},
    "Listening": {"loopback": True, "addresses": ["192.168.1.20"], "port": 8750},
    "HistoryView": {"last_id": 816},
}
"""By a schema's title. A field that is in neither table gets its default, or else stays empty."""

_EMPTY = {"string": "", "integer": 0, "number": 0.0, "boolean": False, "array": [], "object": {}}


def specimen_of(schema: Json, named: dict[str, Json]) -> Any:
    """Return a value that fits a schema. `named` has the schemas that it may refer to."""
    if "$ref" in schema:
        return specimen_of(named[schema["$ref"].rpartition("/")[2]], named)
    if "properties" in schema:
        return _object_of(schema, named)
    if "default" in schema or _may_be_null(schema):
        return schema.get("default")
    if "const" in schema or "enum" in schema:
        return schema.get("const") or schema["enum"][0]
    if "$ref" in schema.get("items", ()):
        return [specimen_of(schema["items"], named)]
    return _EMPTY[schema["type"]]


def _object_of(schema: Json, named: dict[str, Json]) -> Json:
    own, found = _OWN.get(schema["title"], {}), {}
    for name, field in schema["properties"].items():
        if name in own:
            found[name] = own[name]
        elif name in _USUAL and not _may_be_null(field):
            found[name] = _USUAL[name]
        elif name in schema.get("required", ()) or "default" in field or _may_be_null(field):
            found[name] = specimen_of(field, named)
    return found


def _may_be_null(schema: Json) -> bool:
    return {"type": "null"} in schema.get("anyOf", ())
