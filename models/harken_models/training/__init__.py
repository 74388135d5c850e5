"""From labelled recordings to a model."""

from harken_models.training.train import train

__all__ = ["train"]
