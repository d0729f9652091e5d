"""The engine to read and to subclass: every ion, and the pore, is a Mesa agent."""

from .agent_model import AgentModel
from .ion import Ion
from .pore import Pore

__all__ = ["AgentModel", "Ion", "Pore"]
