"""The model that holds the agents."""

import inspect
import warnings
from collections.abc import Mapping
from random import Random
from typing import Any

import mesa
import numpy as np

from ...pores.rules import Species
from ...support import checks
from ...support.errors import InputError, RunWarning
from ..python_model import PythonModel
from .grid import GridCytosol
from .ion import Ion, OnGrid
from .pore import Pore, SchemeMarker


class AgentModel(PythonModel):
    """Ions and pore as agents on a `MultiGrid`. It takes the keywords of `ChannelModel`, and:

    Args:
        ion_class, pore_class: Subclasses of `Ion` and `Pore`, with any behaviour.
        agent_reporters: As for Mesa's `DataCollector`.
    """

    engine = "agents"
    _FIXED = (*PythonModel._FIXED, "grid", "pore", "ions")
    _random_class = Random

    def __init__(
        self,
        *,
        ion_class: type[Ion] = Ion,
        pore_class: type[Pore] = Pore,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        for name, given, base in ("ion_class", ion_class, Ion), ("pore_class", pore_class, Pore):
            if not (isinstance(given, type) and issubclass(given, base)):
                raise checks.refuse(name, given, f"give a subclass of {base.__name__}")
            try:
                inspect.signature(given).bind(self, *[Species.K] * (base is Ion))
            except TypeError as error:
                cure = f"its __init__ must take what {base.__name__}'s does ({error}). "
                raise checks.refuse(name, given.__name__, cure + "Give it a default") from None
            self._warn_of_unused_methods(given)
        self._ion_class, self._pore_class = ion_class, pore_class
        self._agent_reporters = agent_reporters
        self._agents_made = 0
        self.has_theory = (ion_class, pore_class) == (Ion, Pore)
        super().__init__(**kwargs)

    def _start(self) -> None:
        channel = self.parameters
        if channel.scheme and self._pore_class is not Pore:
            cure = "a Pore makes a rule's decisions. Give a scheme more states in its place"
            raise checks.refuse("pore_class", self._pore_class.__name__, cure)
        self.ions: list[Ion] = []
        cytosol = GridCytosol(channel.lattice, self.ions, self.random)
        self.grid = cytosol.grid
        self.pore: Any = SchemeMarker(self) if channel.scheme else self._pore_class(self)
        cytosol.put(self.pore, cytosol.pore_site)
        for species, number in channel.counts.items():
            self.ions += [self._ion_class(self, species) for _ in range(number)]
        for ion in self.ions:
            cytosol.scatter(ion)
        self._fit_pore(cytosol, self.pore)
        self._cast_changed = False

    def positions(self, species: Species) -> np.ndarray:
        size, dim = self.parameters.size, self.parameters.dim
        sites = [ion.site for ion in self.ions if ion.species == species and ion.pos[0] < size]
        return np.array(sites, int).reshape(-1, dim)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 numbers agents in a class-level table that would keep this model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)
        self._cast_changed = True

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        self._cast_changed = True

    def _advance(self, sweeps: int, deadline: float) -> None:
        if self._cast_changed:
            self._check_cast()
        super()._advance(sweeps, deadline)

    def _check_cast(self) -> None:
        """Mesa lets anyone add and remove agents, but the cell keeps its counts."""
        acting = {self.pore, *self.ions}
        listed = {agent for agent in self.agents if isinstance(agent, OnGrid)}
        cure = "Make a new model with the n_k and n_na that you want."
        if acting - listed:
            raise InputError(f"An ion or the pore was removed, so the model cannot run on. {cure}")
        if listed - acting:
            message = f"An ion or a pore made after the start takes no part in the run. {cure}"
            warnings.warn(message, RunWarning, stacklevel=4)
        self._cast_changed = False

    def _warn_of_unused_methods(self, kind: type) -> None:
        unused = [m for m in ("step", "advance") if getattr(kind, m) is not getattr(OnGrid, m)]
        if unused and type(self) is AgentModel:  # a model of the user's own may call them
            hook = "choose_direction" if issubclass(kind, Ion) else "choose_affinity"
            message = (
                f"The model never calls {kind.__name__}.{unused[0]}(). "
                f"Override {hook}(), which it calls once a sweep."
            )
            warnings.warn(message, RunWarning, stacklevel=3)

    def _seconds_per_sweep(self) -> float:
        return 2e-6 * (self.parameters.ions + 2)
