"""What the agent and NumPy engines share: a pore in Python, in front of a cytosol of their own."""

import numpy as np

from ...rules import Species
from ..base import ChannelModel
from ..recorder import REACTION
from .cytosol import Cytosol
from .rule import Choices, RulePore
from .scheme import SchemePore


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
        pore, skip = self._pore, self._pore.cytosol.skip
        pore.log = [] if self._listener else None
        while sweeps:  # straight to the next sweep in which anything can happen
            if quiet := skip(min(sweeps - 1, pore.idle())):
                pore.wait(quiet)
            pore.sweep()
            sweeps -= quiet + 1
        if self._listener and pore.log:
            self._listener(np.array(pore.log, REACTION if self.parameters.scheme else int))
        pore.log = None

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
