"""The objects that examples are made of. They tell one story: anna does a set of curls."""

from harken.api.openapi.walk import Json

START = 1797850000.0
CHANNELS = ["acc_x", "acc_y", "acc_z"]
TAKE_ID, JOB_ID, DISCOVERY_ID = "ee35d506003d", "f461c269fef0", "9b1f04c7a2de"
_DIGEST = "30d71a862026bc55"

_SEEN = {"stream": "anna", "model": "exercises"}
_CURL: Json = _SEEN | {"label": "curl", "confidence": 0.94, "start": START}
_ACTIVITY: Json = {
    "type": "activity",
    **_CURL,
    "end": START + 10,
    "count": 5,
    "final": False,
    "tempo_s": 2.0,
    "steps": None,
    "traits": [],
}
BOUT: Json = {
    **_CURL,
    "end": START + 10,
    "traits": [],
    "steps": None,
    "count": 5,
    "tempo_s": 2.0,
    "range_deg": None,
    "final": False,
}
EVENTS: dict[str, Json] = {
    "bout": {"id": 813, "type": "bout", "wearer": "anna", **BOUT},
    "gesture": {"id": 812, "type": "gesture", **_CURL, "start": START + 8, "end": START + 10},
    "activity": {"id": 813, **_ACTIVITY},
    "routine": {
        "id": 814,
        "type": "routine",
        **_CURL,
        "label": "warm_up",
        "end": START + 95,
        "count": None,
        "final": True,
    },
    "discovery": {
        "id": 815,
        "type": "discovery",
        **_CURL,
        "label": "unknown",
        "start": START + 120,
        "end": START + 132,
        "discovery": DISCOVERY_ID,
    },
    "stream": {
        "id": 816,
        "type": "stream",
        "stream": "anna",
        "state": "silent",
        "time": START + 140,
    },
}

_VALUES = {"acc_x": [0.1, 0.2], "acc_y": [9.8, 9.7], "acc_z": [0.4, 0.3]}
SAMPLES: Json = {"rate_hz": 50, "channels": _VALUES}
SIGNAL: Json = {"time": [START, START + 0.04], "channels": _VALUES}

_UNSET = ("wearer", "timezone", "models", "unit", "axes", "mirror", "sign")
STREAM: Json = {
    "id": "anna",
    "state": "live",
    "wearer": "anna",
    "source": None,
    "channels": CHANNELS,
    "rate_hz": 50.0,
    "samples": 750,
    "dropped": 0,
    "models": ["exercises"],
    "digests": {"exercises": _DIGEST},
    "activities": {"exercises": _ACTIVITY},
    "routines": {},
    "warnings": [],
    "suggestion": None,
    "settings": dict.fromkeys((*_UNSET, "acc_unit", "gyro_unit", "time_unit")) | {"record": True},
}
SOURCE: Json = {
    "id": "5c2e91ab07f3",
    "url": "serial:///dev/ttyUSB0?stream=board",
    "state": "connecting",
    "error": None,
    "connections": 0,
    "rejected": 0,
    "last_rejection": None,
    "last_rejected": None,
    "warnings": [],
    "device": {},
}

MODEL: Json = {
    "name": "exercises",
    "wearer": None,
    "digest": _DIGEST,
    "enabled": True,
    "labels": ["curl", "row"],
    "groups": {},
    "routines": [],
    "channels": CHANNELS,
    "required_channels": CHANNELS,
    "rate_hz": 25.0,
    "kind": "exercise",
    "segmenter": "cycle",
    "method": "forest",
    "smoothing": "vote over 1",
    "settings": {"sets": True, "trees": 30},
    "novelty_limit": 1.8,
    "leniency": {},
    "exports": [],
    "training": {"recordings": 2, "labelled_s": {"curl": 30.0, "row": 28.5}},
}
GESTURES: Json = MODEL | {
    "name": "gestures",
    "labels": ["flick"],
    "kind": "gesture",
    "segmenter": "match",
    "method": "sax",
    "settings": {},
    "leniency": {"flick": 0.7},
    "exports": ["c", "arduino"],
    "training": {"recordings": 3},
}
READY: Json = {
    "name": "reps",
    "labels": ["exercise"],
    "accuracy": 0.82,
    "takes": 0,
    "about": {"placement": "a watch on either wrist, or a phone on the arm or the leg, any way up"},
}
VERSION: Json = {
    "version": 1,
    "replaced": START,
    "change": "learnt row",
    "digest": _DIGEST[::-1],
    "labels": ["curl"],
    "accuracy": None,
    "takes": 1,
    "about": {},
}

DISCOVERY: Json = {
    "id": DISCOVERY_ID,
    **_SEEN,
    "wearer": "anna",
    "state": "open",
    "start": START + 120,
    "end": START + 132,
    "sightings": 1,
    "seconds": 12.0,
    "label": None,
    "job": None,
}
TAKE: Json = {
    "id": TAKE_ID,
    "wearer": "anna",
    "label": "curl",
    "labels": ["curl"],
    "routines": [],
    "model": "exercises",
    "origin": "recording",
    "created": START + 30,
    "seconds": 30.0,
    "channels": CHANNELS,
    "enabled": True,
    "everyone": False,
    "warnings": [],
    "kind": "exercise",
    "repetitions": 12,
    "also_for": None,
}
JOB: Json = {
    "id": JOB_ID,
    "state": "recording",
    "stage": "Recording",
    "progress": 0.0,
    "wearer": "anna",
    "model": None,
    "takes": [],
    "error": None,
    "created": START,
    "updated": START,
}
WAITING_JOB: Json = JOB | {"state": "waiting", "stage": "", "model": "exercises"}
DONE_JOB: Json = JOB | {
    "state": "done",
    "stage": "The take is kept, as an exercise of 12 repetitions for exercises",
    "progress": 1.0,
    "model": "exercises",
    "takes": [TAKE_ID],
    "updated": START + 30,
}

_DAY = "2026-12-21"
_DONE: Json = _SEEN | {
    "label": "curl",
    "date": _DAY,
    "clock": "10:46:40",
    "start": START,
    "end": START + 10,
    "repetitions": 5,
}
SET: Json = {
    "id": "1797850000-55d2c41e7b90",
    **_DONE,
    "tempo_s": 2.0,
    "rest_s": None,
    "range_deg": None,
    "ranges_deg": [],
    "final": True,
    "corrected": False,
}
SUMMARY: Json = {
    "wearer": "anna",
    "date": _DAY,
    "until": _DAY,
    "timezone": "UTC",
    "start": 1797811200.0,
    "end": 1797897600.0,
    "status": "sent",
    "steps": None,
    "totals": [
        {
            "type": "activity",
            "model": "exercises",
            "label": "curl",
            "seconds": 10.0,
            "repetitions": 5,
            "steps": None,
        }
    ],
    "bouts": [BOUT | {"date": _DAY, "clock": _DONE["clock"]}],
    "timeline": [{"type": "activity", **_DONE, "steps": None, "set": SET["id"]}],
    "sets": [SET],
}

DAY_ROW: Json = {
    "wearer": "anna",
    "date": _DAY,
    "recorded_min": 900.0,
    "worn_min": 840.0,
    "valid": True,
    "steps": 6300,
    "walking_min": 60.0,
    "running_min": 0.0,
    "active_min": 180.0,
    "stationary_min": 600.0,
    "sleep_min": None,
    "enmo_mg": None,
    "mvpa_min": None,
    "walks": 14,
    "longest_walk_min": 21.5,
    "cadence_spm": 105.0,
    "sets": 0,
    "repetitions": 0,
}
STUDY: Json = {"dates": {"anna": [_DAY]}, "models": [], "versions": {"Python": "3.13.1"}}

WEARER: Json = {
    "wearer": "anna",
    "timezone": "Europe/Rome",
    "streams": ["anna-watch"],
    "last_heard": START + 10,
    "enrolled": START - 3600,
}

TOKEN: Json = {
    "name": "watch",
    "scopes": ["send"],
    "stream": "anna",
    "wearer": None,
    "paired": False,
    "expires": None,
    "created": START,
}
STATUS: Json = {
    "version": "0.3.0",
    "uptime_s": 3605.2,
    "warnings": [],
    "refusals": [],
    "listening": {
        "loopback": True,
        "addresses": ["192.168.1.20"],
        "port": 8750,
        "mqtt_port": 1883,
        "tls": False,
        "auth": False,
        "phone_origins": [],
    },
    "broker": "mqtt://127.0.0.1:1883",
    "history": {"state": "on", "error": None, "last_id": 816, "unstored": 0},
    "clients": {"connected": 1, "closed_as_slow": 0},
    "sources": [SOURCE],
    "outputs": [],
    "streams": [STREAM],
    "models": [MODEL],
    "cluster": None,
}
