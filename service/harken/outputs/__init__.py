"""Sends events to other systems: MQTT, Home Assistant, webhooks, OSC and LSL."""
