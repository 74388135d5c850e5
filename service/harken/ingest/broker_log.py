"""Reads refusals from nats-server's log, which is the only place where it tells of them."""

import re
from collections.abc import Callable

from harken.access.refusals import Refusal
from harken_drivers.payloads.messages import LARGEST_BYTES

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_ABOUT_A_CLIENT = re.compile(
    r"\[(?P<level>ERR|WRN|DBG)\] (?:\S+: TLS handshake error from )?"
    r"\[?(?P<address>[^\s\]]+)\]?:\d+"
    rf"(?: - \w+:\d+)?(?: - {_QUOTED})*(?: -|:) (?P<text>.*)"
)
_REPLACED = re.compile(r'Replacing old client "\[?(?P<address>[^\s\]]+)\]?:\d+ ')

_LOG_IN = "Give a token's name as the user, and the token as the password."
_USE_3_1_1 = "Choose MQTT 3.1.1 in the client, or run Mosquitto with deploy/mosquitto.conf."
_CHECK_THE_PORT = (
    "Check that the client speaks MQTT to this port, and uses TLS and WebSocket only where harken "
    "does. WebSocket needs --mqtt-ws-port."
)
_CAUSES = [
    (re.compile(pattern), reason, remedy)
    for pattern, reason, remedy in (
        ("authentication error - ", "the user name or the password is wrong", _LOG_IN),
        ("authentication error", "it gave no user name", _LOG_IN),
        ("unacceptable protocol version of 5", "it speaks MQTT 5", _USE_3_1_1),
        ("older protocol|unacceptable protocol", "it speaks MQTT 3.1", _USE_3_1_1),
        (
            "invalid character in client ID",
            "its client id has a dot, a space, * or >",
            "Give it a client id of letters, digits, _ and -.",
        ),
        (
            "when client ID is empty",
            "it has no client id, but asks for a lasting session",
            "Give it a client id, or choose a clean session.",
        ),
        (
            "(invalid topic .*)?character not supported|wildcards not allowed",
            "its topic has a space, or it publishes on one with + or #",
            "Use a topic such as harken/samples/anna.",
        ),
        (
            'Publish Violation.*Subject "(?P<subject>[^"]*)',
            "its token may not publish on {topic}",
            "Use a token with the scope send, and the topic harken/samples/STREAM. A token that "
            "is not tied to one stream may also use sensor-logger and android/sensor/#.",
        ),
        (
            'Subscription Violation.*Subject "(?P<subject>[^"]*)',
            "its token may not subscribe to {topic}",
            "Use a token with the scope read, and a topic under harken/ or homeassistant/.",
        ),
        (
            "maximum payload exceeded",
            f"its message has over {LARGEST_BYTES >> 20} MiB",
            "Send smaller batches.",
        ),
        (
            "websocket handshake error: origin",
            "its page has an origin that is kept out",
            "Name the page's origin with --allow-origin.",
        ),
        ("TLS handshake", "the TLS handshake failed", "Use TLS, and trust harken's certificate."),
    )
]
_NO_TLS = "first record does not look like a TLS handshake"
_SAID_ALREADY = "unable to connect: authentication error"


def is_about_a_client(line: str) -> bool:
    """Whether a line is one that any client can cause, and that may quote what it sent."""
    return bool(_ABOUT_A_CLIENT.search(line))


def refusal_in(line: str, is_token: Callable[[str], bool]) -> Refusal | None:
    """Return the refusal that a line tells of, if any. `is_token` knows the tokens' names."""
    said = _ABOUT_A_CLIENT.search(line)
    if not said or said["text"] == _SAID_ALREADY:
        return None
    address, text = said["address"], said["text"]
    if said["level"] == "DBG" and _NO_TLS not in text:
        return None
    if said["level"] == "WRN":
        old = _REPLACED.match(text)
        if not old or old["address"] == address:  # or it has merely reconnected
            return None
        reason = f"a client at {address} took over its client id"
        return Refusal("mqtt", old["address"], None, reason, "Give each its own client id.")
    # Any other user name is left out, since it may be a password in the wrong field.
    user = re.search(r'User "([^"]*)"', text)
    token = user[1] if user and is_token(user[1]) else None
    for pattern, reason, remedy in _CAUSES:
        if found := pattern.match(text):
            topic = _as_topic(found.groupdict().get("subject", ""))
            return Refusal("mqtt", address, token, reason.format(topic=topic), remedy)
    unquoted = re.sub(_QUOTED, "...", text)
    return Refusal("mqtt", address, token, f"the broker says: {unquoted}", _CHECK_THE_PORT)


def _as_topic(subject: str) -> str:
    """NATS writes a topic's `/` as `.`, and its `.` as `//`."""
    return ".".join(part.translate(str.maketrans(".*>", "/+#")) for part in subject.split("//"))
