"""Exports a model of gestures as C: the hand-written `engine/`, and the tables of one model."""
