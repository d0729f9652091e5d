"""The Mesa model around the compiled loops."""

import warnings

import numpy as np

from ...pores.rules import Species
from ...support.errors import InputError, RunWarning
from ...support.wording import rounded_up
from ..channel_model import ChannelModel
from .compiled_pores import CompiledRule, CompiledScheme


class EventModel(ChannelModel):
    """The fastest engine, without positions. It takes the keywords of `ChannelModel`."""

    engine = "events"
    _pore: CompiledRule | CompiledScheme

    def _start(self) -> None:
        if self.parameters.scheme:
            self._pore = CompiledScheme(self.parameters, self._tally, self.seed)
        else:
            self._pore = CompiledRule(self.parameters, self._table, self._tally, self.seed)
        self._simulate(0)  # compile now, so that no slice is slow

    def positions(self, species: Species) -> np.ndarray:
        raise InputError("The event engine has no positions: use NumpyModel or AgentModel.")

    def _simulate(self, sweeps: int) -> None:
        self._pore.run(sweeps, self._listener)

    def _idle(self) -> int:
        return self._pore.idle()

    def _set_rates(self) -> None:
        assert isinstance(self._pore, CompiledScheme)
        self._pore.set_rates(self.parameters)

    def _redraw(self) -> None:
        if not self.clock:
            self._start()
            return
        self._pore.redraw(self.seed)
        shared = rounded_up(5 * self.parameters.lattice.arrival_time)
        message = (
            "The event engine has drawn each ion's next knock, and a rule's next flip and release, "
            "and a new seed leaves those. Copies of this model are not independent until they have "
            f"passed: the knocks take some {shared:,.0f} sweeps. "
            "For replicates, use base_seed and replicate."
        )
        warnings.warn(message, RunWarning, stacklevel=4)

    def _state(self) -> int:
        return self._pore.state()

    def _bound(self) -> tuple[Species, ...]:
        return self._pore.bound()

    def _seconds_per_sweep(self) -> float:
        channel = self.parameters
        knocks = (channel.ions + 1) / channel.lattice.return_time
        if channel.scheme:
            return 2e-8 * (knocks + channel.kinetics.busiest())
        return 2e-8 * (knocks + channel.gate.openings / 10)
