"""What the agent and NumPy engines share: a pore in Python, in front of a cytosol of their own."""

import numpy as np

from ..pores.rules import Species
from .channel_model import ChannelModel
from .cytosol import Cytosol
from .recorder import REACTION
from .rule_pore import Choices, RulePore
from .scheme_pore import SchemePore


class PythonModel(ChannelModel):
    _pore: RulePore | SchemePore

    def _fit_pore(self, cytosol: Cytosol, choices: Choices | None = None) -> None:
        channel, tally, random = self.parameters, self._tally, self.random
        if channel.scheme:
            self._pore = SchemePore(channel, cytosol, tally, random)
        else:
            choices = Choices(channel, self._table, random) if choices is None else choices
            self._pore = RulePore(channel, choices, cytosol, tally, random)

    def _simulate(self, sweeps: int) -> None:
        pore = self._pore
        pore.log = [] if self._listener else None
        self._sweep(sweeps)
        if self._listener and pore.log:
            self._listener(np.array(pore.log, REACTION if self.parameters.scheme else int))
        pore.log = None

    def _sweep(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._pore.sweep()

    def _set_rates(self) -> None:
        assert isinstance(self._pore, SchemePore)
        self._pore.set_rates(self.parameters)

    def _redraw(self) -> None:
        self._pore.redraw()

    def _state(self) -> int:
        return (
            self._pore.state if isinstance(self._pore, SchemePore) else self._pore.choices.affinity
        )

    def _bound(self) -> tuple[Species, ...]:
        return self._pore.bound
