"""`forest`: harken's own method."""

from harken_models.methods.forest.method import Forest

__all__ = ["Forest"]
