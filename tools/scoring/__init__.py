"""Scores models on real recordings, for the tests and the benchmarks alike."""
