"""The engine to read and to subclass: every ion, and the pore, is a Mesa agent."""

from .ion import Ion
from .model import AgentModel
from .pore import Pore

__all__ = ["AgentModel", "Ion", "Pore"]
