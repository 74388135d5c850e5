"""Labelling by eye: the recordings that are being labelled, and aids to finding their spans."""
