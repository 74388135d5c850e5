"""An armband's EMG is a stream of its own. This knows what belongs together."""

import re
from collections.abc import Iterable

SUFFIX = "-emg"
SWITCH_IT_ON = "for a Myo, add emg=true to its URL, as in myo://?emg=true"


def armband_of(stream: str) -> str:
    """Return the stream whose EMG a stream is; or else the stream itself."""
    return stream.removesuffix(SUFFIX) or stream


def has_emg(channels: Iterable[str]) -> bool:
    """Whether any of some channels is an electrode."""
    return any(re.fullmatch(r"(.*\.)?emg(_\d+)?", channel) for channel in channels)


def is_switched_off(source_url: str | None) -> bool:
    """Whether a source is an armband that was not asked for its EMG."""
    url = (source_url or "").lower()
    return url.startswith("myo:") and not re.search(r"[?&]emg=(?!false|0|no|off)", url)
