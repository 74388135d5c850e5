"""The kinds of output, by the scheme of their URL."""

from harken.outputs.mqtt import ForHomeAssistant, MqttOutput
from harken.outputs.osc import OscOutput
from harken.outputs.outlet import Output
from harken_drivers.urls import SourceUrl


def output_at(url: SourceUrl, for_home_assistant: ForHomeAssistant | None) -> Output:
    """Return the output that a URL names, not yet connected."""
    if url.scheme == "osc":
        return OscOutput(url)
    if url.scheme.startswith("mqtt"):
        return MqttOutput(url, for_home_assistant)
    raise url.error("an output is mqtt://HOST:1883 or osc://HOST:PORT")
