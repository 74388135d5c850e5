"""Rigs: separate sensors on one body, joined into one stream."""
