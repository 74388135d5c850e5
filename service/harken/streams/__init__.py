"""The streams: their ring buffers, their settings, and the worker that runs models on them."""
