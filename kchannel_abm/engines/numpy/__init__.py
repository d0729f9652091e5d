"""The vectorised engine: NumPy alone, with every ion's position."""

from .model import NumpyModel

__all__ = ["NumpyModel"]
