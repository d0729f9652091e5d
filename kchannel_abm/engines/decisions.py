"""What the paper's gate and a rule decide. The scheduler carries it out."""

import math
from random import Random

from ..channel.gate import NEVER, geometric_scale
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Affinity, Knock, Release
from .cytosol import AnyIon

_FLIPPED = Affinity.LOW, Affinity.HIGH


class RuleDecisions:
    """The `Pore` agent is this, open to subclasses."""

    def __init__(self, channel: RuleChannel, random: Random) -> None:
        self.bound: list[AnyIon] = []
        self.affinity = Affinity(random.random() < channel.p_low)
        self._gate = self.affinity  # runs on, whatever a subclass makes of it
        self._scales = geometric_scale(channel.gate.leave).tolist()
        self._table, self._random = channel.table, random
        self._stay = self._draw_stay()

    @property
    def held(self) -> int:
        """The number of ions bound."""
        return len(self.bound)

    def choose_affinity(self) -> Affinity:
        """Called once as each sweep starts.

        Returns:
            The affinity for that sweep. By default the gate's, which is low with chance `p_low`.
        """
        if self._stay > 0:  # as in most sweeps
            self._stay -= 1
            return self._gate
        return self._run_gate(1)

    def knock(self, ion: AnyIon) -> Knock:
        """Called for each knock.

        Args:
            ion: The ion on the mouth.

        Returns:
            The chances that it binds, exits or pushes. By default the rule's.
        """
        return self._table.knock(ion.species, self.affinity, self.held)

    def release(self, ion: AnyIon) -> Release:
        """Called for each bound ion in each sweep.

        Args:
            ion: One of `bound`.

        Returns:
            The chances that it exits or goes back. By default the rule's.
        """
        return self._table.release(ion.species, self.affinity, self.held)

    def on_exit(self, ion: AnyIon) -> None:
        """Called for each ion that leaves the cell.

        Args:
            ion: That ion, before it is put back.
        """

    def _run_gate(self, sweeps: int) -> Affinity:
        self._stay -= sweeps
        while self._stay < 0:
            self._gate = _FLIPPED[self._gate]
            self._stay += 1 + self._draw_stay()
        return self._gate

    def _draw_stay(self) -> int:
        """The geometric number of further sweeps for which the gate stays as it is."""
        stay = math.log(1 - self._random.random()) * -self._scales[self._gate]
        return int(stay) if stay < NEVER else NEVER
