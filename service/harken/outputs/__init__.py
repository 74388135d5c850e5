"""Sends events to other systems: MQTT, Home Assistant and OSC."""
