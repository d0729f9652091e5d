"""The pore as an agent."""

from typing import Any

import mesa

from ..cytosol import OnlyWithAgents
from ..decisions import RuleDecisions
from .ion import OnGrid


class Pore(RuleDecisions, OnGrid):
    """A rule's decisions, as a Mesa agent. A subclass may override any, and may remember.

    The hooks are `choose_affinity()`, `knock(ion)`, `release(ion)` and `on_exit(ion)`. Give the
    subclass to any engine as `pore_class`. It may use `self.random` and `self.model.clock` on all
    three, but only `AgentModel` has a grid, and ions with more than their `species`.

    Args:
        model: The model, which makes its own pore.

    Attributes:
        affinity: The affinity in this sweep.
        bound: The ions in the pore, the longest-bound first. The scheduler keeps this list.

    Example:
        >>> from kchannel_abm import Knock, simulate
        >>> class OneShot(Pore):
        ...     spent = False
        ...     def on_exit(self, ion):
        ...         self.spent = True
        ...     def knock(self, ion):
        ...         return Knock() if self.spent else Knock(exit=1)
        >>> result = simulate(pore_class=OneShot, engine="events", sweeps=1e5, seed=1)
        >>> result.exits_k + result.exits_na
        1
    """

    pos: Any = OnlyWithAgents("a place for the pore")

    def __init__(self, model: Any) -> None:
        mesa.Agent.__init__(self, model)
        RuleDecisions.__init__(self, model.parameters, model.random)


class SchemeMarker(OnGrid):
    """Stands for a scheme's pore on the grid. The scheme makes the decisions."""

    @property
    def held(self) -> int:
        return len(self.model.bound)
