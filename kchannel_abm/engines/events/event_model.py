"""The Mesa model around the compiled loops."""

import warnings

import numpy as np

from ...pores.rule_channel import RuleChannel
from ...pores.scheme_channel import SchemeChannel
from ...support.errors import InputError, RunWarning
from ...support.wording import rounded_up
from ..gridless_model import GridlessModel
from ..running_pore import RunningPore
from .compiled_pores import CompiledRule, CompiledScheme
from .python_cytosol import KnockTimes


class EventModel(GridlessModel):
    """The fastest engine. It leaps from knock to knock, and so keeps no positions.

    Example:
        >>> import mesa
        >>> grid = {"p_low": [0.01, 0.1], "sweeps": 1e6, "base_seed": 42, "replicate": range(3)}
        >>> len(mesa.batch_run(EventModel, grid, display_progress=False))
        6
    """

    engine = "events"

    def _start(self) -> RunningPore:
        channel = self.parameters
        if "pore_class" in self._classes:
            return self._python_pore(KnockTimes(channel, self.seed))
        pore: RunningPore
        if isinstance(channel, SchemeChannel):
            pore = CompiledScheme(channel, self._tally, self.seed)
        else:
            assert isinstance(channel, RuleChannel)
            pore = CompiledRule(channel, channel.table, self._tally, self.seed)
        pore.run(0, None)  # compile now, so that no slice is slow
        return pore

    def _positions(self, pool: int) -> np.ndarray:
        raise InputError("The event engine has no positions: use NumpyModel or AgentModel.")

    def _redraw(self) -> None:
        if not (self.clock or self._classes):
            self._pore = self._start()
            return
        super()._redraw()
        if self.clock:
            channel = self.parameters
            pore = self._pore
            counts_far = isinstance(pore, CompiledRule | CompiledScheme) and pore.arrays.calls.pools
            ions = "each ion near the pore" if counts_far else "each ion"
            shared = rounded_up(5 * channel.lattice.arrival_time / channel.slowest_step)
            message = (
                f"The event engine has drawn the next knock of {ions}, and a rule's next flip and "
                "release, and a new seed leaves those. Copies of this model are not independent "
                f"until they have passed: the knocks take up to some {shared:,.0f} sweeps. "
                "For replicates, use base_seed and replicate."
            )
            warnings.warn(message, RunWarning, stacklevel=4)

    def _seconds_per_sweep(self) -> float:
        channel = self.parameters
        knocks = sum(channel.knocks) + 1 / channel.lattice.return_time
        if self._classes:
            return 1e-7 + 5e-6 * (knocks + channel.activity)
        return 2e-8 * (knocks + channel.activity)
