"""MQTT: the link to a broker, and the source that reads samples from it."""
