"""The Mesa model around the compiled loop."""

import numpy as np

from ...errors import InputError
from ...rules import Affinity, Species
from ..base import ChannelModel
from . import kernel
from .state import answers_of, new_world

_NO_LOG = np.empty((0, 5), np.int64)


class EventModel(ChannelModel):
    """The fastest engine, without positions. It takes the keywords of `ChannelModel`."""

    engine = "events"

    def _start(self) -> None:
        self._world = new_world(self.parameters, self._table, self.seed)
        kernel.scatter(self._world)
        self._simulate(0)  # compile now, so that no slice is slow

    def _simulate(self, sweeps: int) -> None:
        end, tally = self.clock + sweeps, self._tally
        log = _NO_LOG if self._rows is None else np.empty((sweeps + 1, 5), np.int64)
        while True:
            kernel.run_until(self._world, end, log)
            clock, *_, exits, occupancy_sum, max_occupancy, rows = self._world.pore.item()
            if rows:
                logged = log[:rows] + np.array([-self._burnt, 0, 0, *tally.exits])
                self._rows.append(logged)
            tally.sweep = clock - self._burnt
            tally.exits[0] += int(exits[0])
            tally.exits[1] += int(exits[1])
            tally.occupancy_sum += occupancy_sum
            tally.max_occupancy = max(tally.max_occupancy, max_occupancy)
            if clock == end:
                return
            self._table.grow(2 * self._table.levels)
            answers, fullest = answers_of(self._table)
            self._world = self._world._replace(answers=answers, fullest=fullest)

    def _seconds_per_sweep(self) -> float:
        channel = self.parameters
        knocks = (channel.ions + 1) / channel.lattice.return_time
        return 2e-8 * (knocks + channel.p_low * channel.gate.leave[Affinity.LOW] / 10)

    @property
    def affinity(self) -> Affinity:
        return Affinity(kernel.affinity_now(self._world, _NO_LOG))

    @property
    def bound(self) -> tuple[Species, ...]:
        ions = self._world.bound[: self._world.pore[0]["held"]]
        return tuple(Species(ion >= self.parameters.n_k) for ion in ions.tolist())

    def positions(self, species: Species) -> np.ndarray:
        raise InputError("The event engine has no positions: use NumpyModel or AgentModel.")
