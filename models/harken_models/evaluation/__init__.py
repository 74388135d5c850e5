"""Measures how well a model labels."""
