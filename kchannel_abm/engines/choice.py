"""Choosing an engine, and `simulate`."""

import warnings
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..channel.keywords import AGENT_KEYWORDS, DEFAULT_SWEEPS, MAX_SWEEPS
from ..result import Result
from ..support import checks
from ..support.errors import InputError, RunWarning

if TYPE_CHECKING:
    from .channel_model import ChannelModel

ENGINES = {"agents": "AgentModel", "numpy": "NumpyModel", "events": "EventModel"}


def check_engine(engine: object) -> str:
    if not (isinstance(engine, str) and engine in ("auto", *ENGINES)):
        hint = checks.suggestion(engine, ["auto", *ENGINES])
        raise InputError(f"Unknown engine {engine!r}. {hint}", "engine")
    return engine


def make_model(engine: str = "auto", **keywords: Any) -> "ChannelModel":
    """A model on the named engine, or on the fastest that can honour the keywords."""
    if check_engine(engine) == "auto":
        engine = "agents" if keywords.keys() & set(AGENT_KEYWORDS) else "events"
    return getattr(import_module(f".{engine}", __package__), ENGINES[engine])(**keywords)


def with_an_end(keywords: dict[str, Any]) -> dict[str, Any]:
    """The paper's length for a run, unless the keywords say when to stop."""
    if all(keywords.get(name) is None for name in ("sweeps", "duration", "precision")):
        return keywords | {"sweeps": DEFAULT_SWEEPS}
    return keywords


def simulate(*, engine: str = "auto", **keywords: Any) -> Result:
    """Run one channel to the end. It takes the keywords of `ChannelModel`.

    The run has 10⁷ sweeps, unless `sweeps`, `duration` or `precision` says otherwise. `engine` is
    "auto", "agents", "numpy" or "events". A `RunWarning` says when the numbers need care.
    """
    for name in {"model_reporters", "agent_reporters"} & keywords.keys():
        raise InputError(f"simulate() collects no rows, so use {name} with a model's run().", name)
    model = make_model(engine, **with_an_end(keywords))
    model.advance(MAX_SWEEPS)
    for caveat in model.caveats():
        warnings.warn(caveat, RunWarning, stacklevel=2)
    return model.result()
