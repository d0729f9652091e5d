"""The model that holds the agents."""

from typing import Any

import mesa
import numpy as np

from ... import checks
from ...rules import Affinity, Species
from ..base import ChannelModel
from .cytosol import Cytosol
from .ion import Ion
from .pore import Pore
from .scheduler import SweepScheduler


class AgentModel(ChannelModel):
    """Ions and pore as agents on a `MultiGrid`. It takes the keywords of `ChannelModel`, and:

    Args:
        ion_class, pore_class: Subclasses of `Ion` and `Pore`, with any behaviour.
    """

    engine = "agents"

    def __init__(
        self, *, ion_class: type[Ion] = Ion, pore_class: type[Pore] = Pore, **kwargs: Any
    ) -> None:
        for name, given, base in ("ion_class", ion_class, Ion), ("pore_class", pore_class, Pore):
            if not (isinstance(given, type) and issubclass(given, base)):
                raise checks.refuse(name, given, f"give a subclass of {base.__name__}")
        self._ion_class, self._pore_class = ion_class, pore_class
        self._agents_made = 0
        super().__init__(**kwargs)

    def _start(self) -> None:
        lattice = self.parameters.lattice
        cytosol = Cytosol(lattice)
        self.grid = cytosol.grid
        self.pore = self._pore_class(self)
        cytosol.put(self.pore, cytosol.pore_cell)
        self.ions = [
            self._ion_class(self, species)
            for species, number in self.parameters.counts.items()
            for _ in range(number)
        ]
        for ion in self.ions:
            cytosol.put(ion, lattice.random_site(self.random))
        self._scheduler = SweepScheduler(
            self.parameters, cytosol, self.pore, self.ions, self._count_exit
        )

    def _simulate(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._scheduler.sweep()
            self._end_sweep(self.pore.held)

    def _count_exit(self, ion: Ion) -> None:
        self._tally.exits[ion.species] += 1

    def _seconds_per_sweep(self) -> float:
        return 2e-6 * (self.parameters.ions + 2)

    @property
    def affinity(self) -> Affinity:
        return self.pore.affinity

    @property
    def bound(self) -> tuple[Species, ...]:
        return tuple(ion.species for ion in self.pore.bound)

    def positions(self, species: Species) -> np.ndarray:
        bound = set(self.pore.bound)
        sites = [ion.site for ion in self.ions if ion.species == species and ion not in bound]
        return np.array(sites, int).reshape(-1, self.parameters.dim)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 numbers agents in a class-level table that would keep this model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)
