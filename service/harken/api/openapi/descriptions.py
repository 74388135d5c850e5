"""Describes the fields and parameters that recur, or that have no place for a description.

One that has a description of its own, beside its code, keeps that.
"""

from harken.api.openapi.walk import Json, operations_in, schemas_in
from harken.study.thresholds import MEANINGS

_FIELDS = {
    "id": "The id by which routes know it.",
    "stream": "The id of the stream.",
    "wearer": "The person whose movement it is.",
    "model": "The name of the model that recognised it.",
    "label": "The name of the movement.",
    "routine": "The routine that the movement is a part of, if any.",
    "start": "When it began, in Unix time.",
    "end": "When it ended, or how far it has come, in Unix time.",
    "channels": "The names of its channels, such as `acc_x`.",
    "warnings": "What seems to be wrong with it, in words for a person.",
    "ModelFacts.name": "The name of the model.",
    "ModelFacts.digest": "Tells this version from every other.",
    "ModelFacts.activities": "Its labels that last.",
    "ModelFacts.gestures": "Its labels that are done once.",
    "ModelFacts.routines": "The routines that it can name.",
    "ModelFacts.counts_steps": "Whether it counts steps.",
    "ModelFacts.counts_sets": "Whether it counts sets and their repetitions.",
    "ModelFacts.detects_wear": "Whether it can tell that a sensor was put down.",
    # The drivers define this message, and know nothing of the API.
    "SamplesMessage.channels": "Each channel's values by its name, all of one length.",
    "SamplesMessage.time": "The time of each sample, in Unix time.",
    "SamplesMessage.rate_hz": "In place of `time`: the rate, by which the samples are counted.",
}
"""By `name`, or by `Type.name`."""

_PARAMETERS = {
    "stream": "The id of the stream.",
    "wearer": "Only those of this wearer.",
    "discovery": "The id of the discovery.",
    "labelling": "The id of a recording that is being labelled.",
    "job": "The id of the job.",
    "take": "The id of the take.",
    "set_id": "The id of the set, as the summary gives it.",
    "source": "The id of the source, as the status gives it.",
    "version": "The number of the earlier version.",
    "routine": "The routine that the movement is a part of, if any.",
    "sign": "The sign in which a phone sends acceleration, if it cannot say.",
    "acc_unit": "A board's unit of acceleration: `m/s2`, `g`, `mg`, or its counts for one g.",
    "gyro_unit": "A board's unit of turning: `rad/s`, `deg/s`, or its counts for one deg/s.",
    "time_unit": "A board's unit of time: `s`, `ms`, `us` or `ns`.",
    "rate": "Samples a second, for a board that sends no times.",
    **{f"days {name}": meaning for name, meaning in MEANINGS.items()},
    "discoveries state": "Only those in this state.",
    "ingest stream": "The id for the first device heard; by default the payload's own.",
    "models name": "The name of the model.",
    "ready-models name": "The name of the ready model.",
    "summary format": "With `csv`, the answer is a table for a spreadsheet.",
    "takes model": "Only those for this model.",
    "tokens name": "The name of the token.",
    "wearers wearer": "The name of the wearer.",
}
"""By `name`, or by `resource name`, where the resource is what follows /v1/ in the path."""


def add_to(document: Json) -> None:
    """Describe whatever has no description yet and is known here."""
    for schema in schemas_in(document):
        for name, field in schema.get("properties", {}).items():
            _describe(field, _FIELDS.get(f"{schema.get('title')}.{name}") or _FIELDS.get(name))
    for _, path, operation in operations_in(document):
        resource = path.removeprefix("/v1/").partition("/")[0]
        for parameter in operation.get("parameters", ()):
            name = parameter["name"]
            known = _PARAMETERS.get(f"{resource} {name}") or _PARAMETERS.get(name)
            _describe(parameter, parameter["schema"].get("description") or known)


def _describe(part: Json, description: str | None) -> None:
    if description:
        part.setdefault("description", description)
