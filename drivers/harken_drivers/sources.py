"""The kinds of source, by the scheme of their URL.

A driver is imported only when a URL chooses it, so that nobody waits for, or depends on, the
libraries of a device that they do not have.
"""

import pkgutil

from harken_drivers.source import Source
from harken_drivers.urls import SourceUrl

SOURCES = {
    "ble": "ble.source:BleSource",
    "file": "recordings.source:FileSource",
    "lsl": "lsl.source:LslSource",
    "mqtt": "mqtt.source:MqttSource",
    "mqtts": "mqtt.source:MqttSource",
    "mqtt+ws": "mqtt.source:MqttSource",
    "mqtts+ws": "mqtt.source:MqttSource",
    "myo": "ble.source:BleSource",
    "serial": "lines.source:SerialSource",
    "xbus": "xbus.source:XbusSource",
    "xbus+tcp": "xbus.source:XbusSource",
}


def source_at(text: str, *, trusted: bool = True) -> Source:
    """Return the source that a URL names, not yet connected. Only a trusted one may name a file."""
    url = SourceUrl(text)
    if url.scheme not in SOURCES:
        raise url.error(f"there is no source {url.scheme}; there are {', '.join(SOURCES)}")
    kind: type[Source] = pkgutil.resolve_name(f"harken_drivers.{SOURCES[url.scheme]}")
    if not trusted and kind.names_a_file(url):
        raise url.error("a source that names a file can be given only by --source or harken.toml")
    return kind(url)
