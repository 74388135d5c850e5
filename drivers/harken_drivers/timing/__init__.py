"""Time, once for all drivers: fitting clocks, and putting samples in order."""
