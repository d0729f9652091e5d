"""Gating and selection in a potassium channel: the lattice model of Andreucci et al., for Mesa."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .pores.rules import Affinity, Knock, PoreRule, PoreState, Release, Species
from .pores.schemes import Scheme
from .result import Result
from .support.errors import InputError, RunWarning

if TYPE_CHECKING:
    from .analysis.rule_check import check_rule
    from .engines.agents.agent_model import AgentModel
    from .engines.agents.ion import Ion
    from .engines.agents.pore import Pore
    from .engines.channel_model import ChannelModel
    from .engines.choice import simulate
    from .engines.events import EventModel
    from .engines.numpy import NumpyModel
    from .engines.scheduler import SweepScheduler

__version__ = "0.2.0"

__all__ = [
    "Affinity",
    "AgentModel",
    "ChannelModel",
    "EventModel",
    "InputError",
    "Ion",
    "Knock",
    "NumpyModel",
    "Pore",
    "PoreRule",
    "PoreState",
    "Release",
    "Result",
    "RunWarning",
    "Scheme",
    "Species",
    "SweepScheduler",
    "check_rule",
    "simulate",
]

# Mesa and Numba take over a second to import, so these names load on first use.
_HOMES = {
    "AgentModel": ".engines.agents.agent_model",
    "ChannelModel": ".engines.channel_model",
    "EventModel": ".engines.events",
    "Ion": ".engines.agents.ion",
    "NumpyModel": ".engines.numpy",
    "Pore": ".engines.agents.pore",
    "SweepScheduler": ".engines.scheduler",
    "check_rule": ".analysis.rule_check",
    "simulate": ".engines.choice",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
