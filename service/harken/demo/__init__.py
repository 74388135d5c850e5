"""`harken demo`: real recordings of people whom the model never saw, through the real daemon."""

MODELS = ("shoulder",)
"""The ready models that it runs. It starts with the first, and each other joins once compiled."""
