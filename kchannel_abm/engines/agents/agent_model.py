"""The model that holds the agents."""

import warnings
from collections.abc import Mapping
from functools import cached_property, partial
from random import Random
from typing import Any, Unpack

import mesa
import numpy as np

from ...pores.scheme_channel import SchemeChannel
from ...signatures import AgentModelKeywords, shows_keywords
from ...support.errors import InputError, RunWarning
from ..channel_model import ChannelModel
from ..classes import instance_of
from ..rule_pore import RulePore
from ..running_pore import RunningPore
from ..scheduler import SweepScheduler
from ..scheme_pore import SchemePore
from .grid import GridCytosol
from .ion import Ion, OnGrid
from .pore import Pore, SchemeMarker


class AgentModel(ChannelModel):
    """The ions and the pore as Mesa agents on a `MultiGrid`, under a `SweepScheduler`.

    It is the engine to read and to subclass, and by far the slowest.

    Attributes:
        grid: The cell, and then a column for the membrane, which holds the pore and its bound ions.
            If ions walk outside too, the outside follows, so the membrane is down the middle.
        pore: The `Pore` agent.
        ions: The `Ion` agents. Adding one changes nothing and warns, and removing one is an error.

    Example:
        >>> model = AgentModel(size=5, n_k=10, p_low=0.1, rng=1)
        >>> model.step()
        >>> len(model.agents), model.grid.width, model.sweep
        (21, 6, 1)
    """

    engine = "agents"
    _FIXED = (*ChannelModel._FIXED, "grid", "pore", "ions")
    _random_class = Random

    @shows_keywords
    def __init__(
        self,
        *,
        ion_class: type[Ion] = Ion,
        pore_class: type[Pore] = Pore,
        scheduler_class: type[SweepScheduler] = SweepScheduler,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Unpack[AgentModelKeywords],
    ) -> None:
        """Put the pore and the ions on the grid.

        Args:
            ion_class: A subclass of `Ion`, which chooses its own steps.
            pore_class: A subclass of `Pore`, which makes a rule's decisions and may remember.
            scheduler_class: A subclass of `SweepScheduler`, which orders a rule's sweep.
            agent_reporters: As for Mesa's `DataCollector`. Every agent has `species` and `site`.

        Raises:
            InputError: If a keyword is unknown or not valid. The message gives a fix.
        """
        ours: Any = {"ion_class": ion_class, "scheduler_class": scheduler_class}
        ours["agent_reporters"] = agent_reporters
        super().__init__(pore_class=pore_class, **ours, **kwargs)

    @cached_property  # unlike a property, it leaves a subclass free to use the name
    def scheduler(self) -> SweepScheduler | None:
        """It does a rule's sweeps. A scheme's pore reacts in continuous time, and has none."""
        return self._pore.scheduler if isinstance(self._pore, RulePore) else None

    def _start(self) -> RunningPore:
        channel, classes = self.parameters, self._classes
        cytosol = self._cytosol = GridCytosol(channel, self.random, "ion_class" in classes)
        self.grid, self.ions = cytosol.grid, cytosol.ions
        usual = SchemeMarker if isinstance(channel, SchemeChannel) else Pore
        self.pore: Any = instance_of(classes.get("pore_class", usual), self)
        cytosol.put(self.pore, cytosol.pore_site)
        cytosol.fill(partial(instance_of, classes.get("ion_class", Ion), self))
        self._cast_changed = False
        if isinstance(channel, SchemeChannel):
            return SchemePore(channel, cytosol, self._tally, self.random)
        self._decisions = self.pore
        scheduler = instance_of(classes.get("scheduler_class", SweepScheduler), self)
        # Called from outside, step() has to be counted too, whatever a subclass has made of it.
        scheduler.step = partial(ChannelModel.advance, self, 1)
        return RulePore(scheduler, cytosol, self._tally)

    def _positions(self, pool: int) -> np.ndarray:
        size, dim = self.parameters.size, self.parameters.dim
        sites = [ion.site for ion in self.ions if ion._pool == pool and ion.pos[0] != size]
        return np.array(sites, int).reshape(-1, dim)

    def register_agent(self, agent: mesa.Agent) -> None:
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
        fix = "Make a new model with the n_k and n_na that you want."
        if acting - listed:
            raise InputError(f"An ion or the pore was removed, so the model cannot run on. {fix}")
        if listed - acting:
            message = f"An ion or a pore made after the start takes no part in the run. {fix}"
            warnings.warn(message, RunWarning, stacklevel=4)
        self._cast_changed = False

    def _seconds_per_sweep(self) -> float:
        return 2e-6 * (self.parameters.ions + 2)
