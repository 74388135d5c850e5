"""`harken demo`: real recordings of people whom the model never saw, through the real daemon."""

from harken.demo.run import run_demo

__all__ = ["run_demo"]
