"""The pore: it gates, binds and releases."""

from typing import Any

import mesa

from ...rules import Affinity, Knock, Release
from .ion import Ion


class Pore(mesa.Agent):
    """The pore's decisions. Override any method; a subclass may remember what it likes.

    Attributes:
        affinity: The affinity in this sweep.
        bound: The ions in the pore, the longest-bound first. The scheduler keeps this list.
    """

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.bound: list[Ion] = []
        self.affinity = Affinity(self.random.random() < model.parameters.p_low)
        self._gate = self.affinity  # runs on, whatever a subclass makes of it
        self._leave = model.parameters.gate.leave

    @property
    def held(self) -> int:
        return len(self.bound)

    def choose_affinity(self) -> Affinity:
        """The affinity for the sweep that is starting. Called once a sweep."""
        if self.random.random() < self._leave[self._gate]:
            self._gate = Affinity(not self._gate)
        return self._gate

    def knock(self, ion: Ion) -> Knock:
        """The chances for an ion that knocks now. By default the rule's."""
        return self.model._table.knock(ion.species, self.affinity, self.held)

    def release(self, ion: Ion) -> Release:
        """The chances for a bound ion in this sweep. By default the rule's."""
        return self.model._table.release(ion.species, self.affinity, self.held)

    def on_exit(self, ion: Ion) -> None:
        """Called for each ion that leaves the cell."""
