"""The MQTT topics that harken publishes on."""

STATUS = "harken/status"
HOME_ASSISTANT = "homeassistant"


def events(stream: str) -> str:
    """Return the topic of a stream's events."""
    return f"harken/events/{stream}"


def label(stream: str, level: str) -> str:
    """Return the topic of one of a stream's labels, which must be escaped."""
    return f"harken/labels/{stream}/{level}"


def state(stream: str, part: str) -> str:
    """Return the topic of something that Home Assistant shows of a stream."""
    return f"harken/state/{stream}/{part}"
