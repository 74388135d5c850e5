"""Rebuilds the ready models."""
