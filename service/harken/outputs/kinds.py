"""The kinds of output, by the scheme of their URL."""

from collections.abc import Callable

from harken.hub import Hub
from harken.outputs.lsl import LslOutput
from harken.outputs.mqtt import ForHomeAssistant, MqttOutput
from harken.outputs.osc import OscOutput
from harken.outputs.runner import OutputRunner
from harken.outputs.webhook import Webhook
from harken_drivers.urls import SourceUrl

AnyOutput = OutputRunner | Webhook


def output_at(
    text: str,
    hub: Hub,
    for_home_assistant: ForHomeAssistant | None,
    is_being_erased: Callable[[str], bool],
) -> AnyOutput:
    """Return the output that a URL names, not yet running."""
    if text.strip().lower().startswith(("http:", "https:")):
        return Webhook(text, hub, is_being_erased)
    url = SourceUrl(text)
    if url.scheme == "lsl":
        return OutputRunner(LslOutput(url), str(url), hub)
    if url.scheme == "osc":
        return OutputRunner(OscOutput(url), str(url), hub)
    if url.scheme.startswith("mqtt"):
        return OutputRunner(MqttOutput(url, for_home_assistant), str(url), hub)
    raise url.error("an output is mqtt://HOST:1883, osc://HOST:PORT, lsl:// or http://HOST/PATH")
