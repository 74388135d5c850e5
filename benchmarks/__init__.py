"""Measurements of accuracy, speed and endurance. Each is run as `python -m benchmarks.NAME`."""
