"""Real processes and made-up load, which the tests and the benchmarks share."""
