"""The electrophysiologist's kind of pore: states, rate constants, millivolts and millimolar."""

from .scheme import Scheme

__all__ = ["Scheme"]
