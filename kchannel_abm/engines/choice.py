"""Choosing an engine, and `simulate`."""

import warnings
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .. import checks
from ..errors import InputError, RunWarning
from ..parameters import DEFAULT_SWEEPS
from ..result import Result

if TYPE_CHECKING:
    from .base import ChannelModel

ENGINES = {"agents": "AgentModel", "numpy": "NumpyModel", "events": "EventModel"}


def check_engine(engine: object) -> str:
    if not (isinstance(engine, str) and engine in ("auto", *ENGINES)):
        hint = checks.suggestion(engine, ["auto", *ENGINES])
        raise InputError(f"Unknown engine {engine!r}. {hint}", "engine")
    return engine


def make_model(engine: str = "auto", **keywords: Any) -> "ChannelModel":
    """A model on the named engine, or on the fastest that can honour the keywords."""
    if check_engine(engine) == "auto":
        engine = "agents" if keywords.keys() & {"ion_class", "pore_class"} else "events"
    return getattr(import_module(f".{engine}", __package__), ENGINES[engine])(**keywords)


def simulate(*, engine: str = "auto", sweeps: float = DEFAULT_SWEEPS, **keywords: Any) -> Result:
    """Run one channel to the end. It takes the keywords of `ChannelModel`.

    `engine` is "auto", "agents", "numpy" or "events". A `RunWarning` says when the run is too
    short for its error bars.
    """
    model = make_model(engine, sweeps=sweeps, **keywords)
    model.advance(sweeps)
    for caveat in model.caveats():
        warnings.warn(caveat, RunWarning, stacklevel=2)
    return model.result()
