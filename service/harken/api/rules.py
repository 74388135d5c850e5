"""What each route asks of a request: which scope, and how large a body at most."""

import re
from typing import NamedTuple

from harken.access.tokens import Scope
from harken_drivers.payloads import messages
from harken_models import model_file

LARGEST_UPLOAD_BYTES = 64 * 2**20
MOST_SOCKETS = 2000
PATIENCE_S = 60.0
"""How long a request's head may take, and how long its body may pause."""


class Rule(NamedTuple):
    """With no scope, a route is open to all."""

    scope: Scope | None
    largest_bytes: int = 2**20
    by_stream: bool = False
    """Whether a token that is tied to a stream may use it."""
    by_phone: bool = False
    """Whether a paired phone may."""


_STREAM = r"/v1/streams/(?P<stream>[^/]+)"
_SENDING = Rule("send", messages.LARGEST_BYTES, by_stream=True)
_RULES = [
    (re.compile(pattern, re.DOTALL), rule)
    for pattern, rule in (
        (rf"POST {_STREAM}/samples", _SENDING._replace(by_phone=True)),
        (r"POST /v1/ingest", _SENDING),
        (r"(GET|HEAD) /(healthz|readyz|docs|sensor|openapi\.json|dashboard/.*|)", Rule(None)),
        (r"POST /v1/pairings/redeem", Rule(None)),
        (r"\w+ /v1/tokens.*", Rule("manage")),
        (rf"GET ({_STREAM}|/v1/events)", Rule("read", by_stream=True, by_phone=True)),
        (rf"GET {_STREAM}/.*", Rule("read", by_stream=True)),
        (r"GET /v1/jobs/[^/]+", Rule("read", by_phone=True)),
        (r"GET .*", Rule("read")),
        (rf"POST {_STREAM}/vibrate", Rule("manage", by_stream=True)),
        (
            r"POST /v1/(takes|takes/counter-example|jobs/[^/]+/cancel)",
            Rule("manage", by_phone=True),
        ),
        (r"POST /v1/(takes/upload|labelling/.*)", Rule("manage", LARGEST_UPLOAD_BYTES)),
        (r"PUT /v1/models/.*", Rule("manage", model_file.LARGEST_BYTES)),
    )
]


def rule_for(method: str, path: str) -> tuple[Rule, str | None]:
    """Return a route's rule, and the stream that its path names. A new route starts closed."""
    for pattern, rule in _RULES:
        if found := pattern.fullmatch(f"{method} {path}"):
            return rule, found.groupdict().get("stream")
    return Rule("manage"), None
