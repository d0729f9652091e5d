"""What the NumPy and event engines share: they have no grid, yet run a `Pore` of the user's."""

from typing import Any

from ..pores.rule_channel import RuleChannel
from ..pores.scheme_channel import SchemeChannel
from .channel_model import ChannelModel
from .classes import instance_of
from .cytosol import Cytosol, NeedsAgents, OnlyWithAgents
from .decisions import RuleDecisions
from .rule_pore import GridlessScheduler, RulePore
from .running_pore import RunningPore
from .scheme_pore import SchemePore


class GridlessModel(ChannelModel):
    """With a `pore_class`, its one agent is `model.pore`."""

    grid: Any = OnlyWithAgents("model.grid")
    ions: Any = OnlyWithAgents("model.ions")

    @property
    def agents(self) -> Any:
        self._check_not_for_a_pore("model.agents")
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._check_not_for_a_pore("model.agents_by_type")
        return super().agents_by_type

    def _python_pore(self, cytosol: Cytosol) -> RunningPore:
        channel, self._cytosol = self.parameters, cytosol
        if isinstance(channel, SchemeChannel):
            return SchemePore(channel, cytosol, self._tally, self.random)
        assert isinstance(channel, RuleChannel)
        if "pore_class" in self._classes:
            self._decisions = self.pore = instance_of(self._classes["pore_class"], self)
            del self.pore.pos  # so that asking for it names the agent engine
        else:
            self._decisions = RuleDecisions(channel, self.random)
        return RulePore(GridlessScheduler(self), cytosol, self._tally)

    def _check_not_for_a_pore(self, what: str) -> None:
        """A pore that looked there for the ions would find none, and go on in silence."""
        if self._mid_sweep and self._classes:
            raise NeedsAgents(f"ions among {what}")
