"""The kinds of source, by the scheme of their URL."""

from harken_drivers.lines.source import SerialSource
from harken_drivers.mqtt.source import MqttSource
from harken_drivers.myo.source import MyoSource
from harken_drivers.recordings.source import FileSource
from harken_drivers.source import Source
from harken_drivers.urls import SourceUrl
from harken_drivers.xbus.source import XbusSource

SOURCES: dict[str, type[Source]] = {
    "file": FileSource,
    "mqtt": MqttSource,
    "mqtts": MqttSource,
    "mqtt+ws": MqttSource,
    "mqtts+ws": MqttSource,
    "myo": MyoSource,
    "serial": SerialSource,
    "xbus": XbusSource,
    "xbus+tcp": XbusSource,
}


def source_at(text: str, *, trusted: bool = True) -> Source:
    """Return the source that a URL names, not yet connected. Only a trusted one may name a file."""
    url = SourceUrl(text)
    if url.scheme not in SOURCES:
        raise url.error(f"there is no source {url.scheme}; there are {', '.join(SOURCES)}")
    if not trusted and SOURCES[url.scheme].names_a_file(url):
        raise url.error("a source that names a file can be given only by --source or harken.toml")
    return SOURCES[url.scheme](url)
