"""Simulated devices, which play a recording in their own protocol."""
