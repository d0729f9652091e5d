"""The vectorised engine: NumPy alone, with every ion's position."""

from .numpy_model import NumpyModel

__all__ = ["NumpyModel"]
