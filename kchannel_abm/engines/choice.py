"""Choosing an engine, and `simulate`."""

import warnings
from importlib import import_module
from typing import TYPE_CHECKING, Unpack

from ..channel.keywords import DEFAULT_SWEEPS, MAX_SWEEPS
from ..pores.channel import Channel
from ..result import Result
from ..signatures import SimulationKeywords, shows_keywords
from ..support import checks
from ..support.errors import InputError, RunWarning
from .run import Run, checked

if TYPE_CHECKING:
    from .channel_model import ChannelModel

_MODELS = {"agents": "AgentModel", "numpy": "NumpyModel", "events": "EventModel"}
_MANY_STEPS = 5 * 10**7  # of ions: about half a minute on the agent engine


@shows_keywords
def simulate(*, engine: str = "auto", **keywords: Unpack[SimulationKeywords]) -> Result:
    """Run one channel to the end.

    The run has 10⁷ sweeps, unless `sweeps`, `duration` or `precision` says otherwise. A
    `RunWarning` says when the numbers need care.

    Args:
        engine: "events", "numpy" or "agents". "auto" is events, unless you give a class.

    Returns:
        What the run measured, with standard errors and the seed that replays it.

    Raises:
        InputError: If a keyword is unknown or not valid. The message gives a fix.

    Example:
        >>> result = simulate(n_k=1000, p_low=0.1, seed=1)
        >>> round(result.selectivity)
        6
    """
    for name in {"model_reporters", "agent_reporters"} & checks.given(keywords).keys():
        raise InputError(f"simulate() collects no rows, so use {name} with a model's run().", name)
    channel, run = checked({"engine": engine, **keywords}, DEFAULT_SWEEPS)
    model = model_for(channel, run)
    for advice in faster_engine(channel, run):
        warnings.warn(advice, RunWarning, stacklevel=2)
    model.advance(MAX_SWEEPS)
    for caveat in model.caveats():
        warnings.warn(caveat, RunWarning, stacklevel=2)
    return model.result()


def model_for(channel: Channel, run: Run) -> "ChannelModel":
    """A model of what has been checked already."""
    return getattr(import_module("..", __package__), _MODELS[run.engine])._of(channel, run)


def faster_engine(channel: Channel, run: Run) -> list[str]:
    """Advice for a long run that "auto" gave to the agents only for its `pore_class`."""
    sweeps = run.length.burn_in + (run.length.sweeps or 0)
    chosen_for_it = run.typed.get("engine", "auto") == "auto" and [*run.classes] == ["pore_class"]
    if not chosen_for_it or sweeps * channel.ions < _MANY_STEPS:
        return []
    return [
        "This is a long run for the agent engine, which moves every ion in every sweep. Unless "
        "your pore looks at the grid, engine='events' (--engine events) runs the same model far "
        "faster: thousands of times with the paper's largest cell."
    ]
