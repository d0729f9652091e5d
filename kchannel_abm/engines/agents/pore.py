"""The pore as an agent."""

from typing import Any

import mesa

from ..rule_pore import Choices
from .ion import OnGrid


class Pore(Choices, OnGrid):
    """A rule's decisions. Override any method; a subclass may remember what it likes.

    The methods are `choose_affinity()`, `knock(ion)`, `release(ion)` and `on_exit(ion)`.

    Attributes:
        affinity: The affinity in this sweep.
        bound: The ions in the pore, the longest-bound first. The model keeps this list.
    """

    def __init__(self, model: Any) -> None:
        mesa.Agent.__init__(self, model)
        Choices.__init__(self, model.parameters, model._table, model.random)


class SchemeMarker(OnGrid):
    """Stands for a scheme's pore on the grid. The scheme makes the decisions."""

    @property
    def held(self) -> int:
        return len(self.model.bound)
