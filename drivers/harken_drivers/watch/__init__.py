"""Samples that come as JSON messages, over MQTT or HTTP."""
