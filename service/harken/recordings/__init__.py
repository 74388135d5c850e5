"""Keeps the samples of the streams that have the setting `record`."""
