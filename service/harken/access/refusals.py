"""Who was lately turned away. A sensor has no screen, so this is where its owner finds out."""

import logging
import math
import re
import threading
import time
from typing import Literal, NamedTuple

from harken.status import RefusalView

_log = logging.getLogger(__name__)

MOST = 50
MOST_FOR_ONE_ADDRESS = 10
KEPT_S = 3600
_LOG_AGAIN_S = 10
_LONGEST_TEXT = 300
_TELLING_CHARACTERS = 8
"""A quotation may be cut short, so a secret is known by its start."""


class Refusal(NamedTuple):
    """`token` is the name of a token, never its secret. `remedy` is the way out."""

    protocol: Literal["http", "mqtt"]
    address: str
    token: str | None
    reason: str
    remedy: str


class Refusals:
    """Counts refusals that are alike as one. Any thread may note one."""

    def __init__(self, node: str, set_token: str | None = None) -> None:
        self._node = node
        # People paste a token into the wrong field, and a reason may quote that field.
        starts = ["hk_", *([re.escape(set_token[:_TELLING_CHARACTERS])] if set_token else [])]
        self._set_token = set_token
        self._secret = re.compile(rf"(?:{'|'.join(starts)})[^\s\"'`]*", re.IGNORECASE)
        self._views: dict[Refusal, RefusalView] = {}
        """The least recent first."""
        self._lock = threading.Lock()
        self._logged_s = -math.inf

    def note(self, refusal: Refusal) -> None:
        """Count a refusal. One that is new is logged, unless another has just been."""
        refusal = refusal._replace(
            address=self._fit_to_show(refusal.address), reason=self._fit_to_show(refusal.reason)
        )
        now = round(time.time(), 3)
        with self._lock:
            before = self._views.pop(refusal, None)
            if before is None:
                self._make_room(refusal.address)
            self._views[refusal] = RefusalView(
                **refusal._asdict(),
                count=before.count + 1 if before else 1,
                first=before.first if before else now,
                last=now,
                node=self._node,
            )
        if before is None and time.monotonic() - self._logged_s >= _LOG_AGAIN_S:
            self._logged_s = time.monotonic()
            _log.warning(
                "Refused %s over %s: %s. %s (The status lists any more.)",
                refusal.address,
                refusal.protocol.upper(),
                refusal.reason,
                refusal.remedy,
            )

    def views(self) -> list[RefusalView]:
        """Describe those of the last hour, the latest first."""
        oldest = time.time() - KEPT_S
        with self._lock:
            self._views = {key: view for key, view in self._views.items() if view.last > oldest}
            return list(reversed(self._views.values()))

    def clear(self) -> None:
        """Forget them all, since a reason may name the stream of a wearer who has been erased."""
        with self._lock:
            self._views.clear()

    def _make_room(self, address: str) -> None:
        """One address that tries many things must not push the others out."""
        own = [refusal for refusal in self._views if refusal.address == address]
        if len(own) >= MOST_FOR_ONE_ADDRESS:
            del self._views[own[0]]
        elif len(self._views) >= MOST:
            del self._views[next(iter(self._views))]

    def _fit_to_show(self, text: str) -> str:
        if self._set_token:
            text = text.replace(self._set_token, "hk_")
        text = self._secret.sub("[a token]", text[:_LONGEST_TEXT])
        return "".join(each if each.isprintable() else "?" for each in text)
