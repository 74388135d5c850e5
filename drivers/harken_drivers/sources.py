"""The kinds of source, by the scheme of their URL."""

from collections.abc import Callable

from harken_drivers.myo.source import MyoSource
from harken_drivers.recordings.replay import FileSource
from harken_drivers.source import Source
from harken_drivers.urls import SourceUrl
from harken_drivers.watch.mqtt import MqttSource
from harken_drivers.xbus.source import XbusSource

SOURCES: dict[str, Callable[[SourceUrl], Source]] = {
    "file": FileSource,
    "mqtt": MqttSource,
    "mqtts": MqttSource,
    "mqtt+ws": MqttSource,
    "mqtts+ws": MqttSource,
    "myo": MyoSource,
    "xbus": XbusSource,
    "xbus+tcp": XbusSource,
}


def source_at(text: str) -> Source:
    """Return the source that a URL names, not yet connected."""
    url = SourceUrl(text)
    if url.scheme not in SOURCES:
        raise url.error(f"there is no source {url.scheme}; there are {', '.join(SOURCES)}")
    return SOURCES[url.scheme](url)
