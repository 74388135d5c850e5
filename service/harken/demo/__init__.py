"""`harken demo`: real recordings of people whom the model never saw, through the real daemon."""

MODELS: tuple[str, ...] = ("shoulder",)
"""The ready models that it runs. The first runs at once, and each other joins once compiled."""
