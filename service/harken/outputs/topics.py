"""The MQTT topics that harken publishes on."""

STATUS = "harken/status"
HOME_ASSISTANT = "homeassistant"


def events(stream: str) -> str:
    """Return the topic of a stream's events."""
    return f"harken/events/{stream}"


def state(stream: str, part: str) -> str:
    """Return the topic of something that Home Assistant shows of a stream."""
    return f"harken/state/{stream}/{part}"
