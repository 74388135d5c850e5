"""The payloads of apps, and what a receiver makes of them."""

import json
import math

from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions
from tests.support.sources import Items

NOW_S = 1797850000


def received(messages, every_s=0.02, **options):
    receiver, items = Receiver(), Items()
    for place, message in enumerate(messages):
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        items += receiver.receive(payload, NOW_S + place * every_s, UnitOptions(**options))
    items += receiver.release(math.inf)
    return items


def logger(*entries):
    return {"messageId": 0, "sessionId": "s", "deviceId": "anna's", "payload": list(entries)}
