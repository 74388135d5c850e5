"""`harken demo`: recorded exercises and a simulated walk, through the real daemon."""

MODELS: tuple[str, ...] = ("shoulder", "everyday")
"""The ready models that it runs. The first runs at once, and each other joins once compiled."""
