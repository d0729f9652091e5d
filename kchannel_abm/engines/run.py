"""How a channel is to be run: its length, its seed, its engine and any classes of the user's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..channel import seeds
from ..channel.keywords import (
    AGENT_KEYWORDS,
    CLASS_KEYWORDS,
    KEYWORDS,
    RUN,
    SEED_KEYWORDS,
    unknown_keyword,
)
from ..channel.length import Length
from ..pores.channel import Channel, is_channel_keyword
from ..pores.parameters import channel_of
from ..support import checks
from ..support.errors import InputError

ENGINES = ("agents", "numpy", "events")
_ABOUT_THE_RUN = (*RUN, *SEED_KEYWORDS, "seed", "engine")
_USERS_CODE = (*AGENT_KEYWORDS, "model_reporters")


@dataclass(frozen=True, kw_only=True)
class Run:
    """For a like run with another seed or length, use `dataclasses.replace`.

    Attributes:
        engine: One of `ENGINES`, never "auto".
        classes: The user's, by keyword.
        typed: The plain keywords, as they were given.
    """

    length: Length
    seed: int
    engine: str = "events"
    classes: Mapping[str, Any] = field(default_factory=dict)
    model_reporters: Mapping[str, Any] | None = None
    agent_reporters: Mapping[str, Any] | None = None
    typed: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, channel: Channel, keywords: Mapping[str, Any], default_sweeps: int | None = None
    ) -> "Run":
        """Those about the channel are ignored. Without an end or `default_sweeps`, it runs on."""
        given = checks.given(keywords)
        engine = check_engine(given.get("engine", "auto"))
        for_agents = [name for name in AGENT_KEYWORDS if name in given]
        if engine == "auto":
            engine = "agents" if for_agents else "events"
        for name in for_agents:
            if engine != "agents" and name != "pore_class":
                raise InputError(f"Only AgentModel (engine='agents') can honour {name}.", name)
        numbering = given.get("base_seed"), given.get("replicate", 0)
        return cls(
            length=Length.of(channel.dt, default_sweeps, channel.measures, **given),
            seed=seeds.choose_seed(channel.identity(), seed_in(given), *numbering),
            engine=engine,
            classes={name: given[name] for name in CLASS_KEYWORDS if name in given},
            model_reporters=given.get("model_reporters"),
            agent_reporters=given.get("agent_reporters"),
            typed={name: value for name, value in given.items() if np.isscalar(value)},
        )


def checked(keywords: Mapping[str, Any], default_sweeps: int | None = None) -> tuple[Channel, Run]:
    """All of a simulation's keywords, checked once."""
    channel = _channel_among(keywords)
    return channel, Run.of(channel, keywords, default_sweeps)


def channel_for_theory(keywords: Mapping[str, Any]) -> Channel:
    """It takes a simulation's keywords. Those about the run must be valid, and change nothing."""
    for name, value in checks.given(keywords).items():
        if name in _USERS_CODE:
            raise InputError(f"No theory describes {name}. Leave it out, or simulate.", name)
        if name in RUN:
            RUN[name].checked(value)
        elif name == "engine":
            check_engine(value)
        elif name in ("seed", *SEED_KEYWORDS) and not isinstance(value, seeds.SOURCES):
            seeds.natural(name, value)
    return _channel_among(keywords)


def check_engine(engine: object) -> str:
    if not (isinstance(engine, str) and engine in ("auto", *ENGINES)):
        hint = checks.suggestion(engine, ["auto", *ENGINES])
        raise InputError(f"Unknown engine {engine!r}. {hint}", "engine")
    return engine


def _channel_among(keywords: Mapping[str, Any]) -> Channel:
    others = (*_ABOUT_THE_RUN, *_USERS_CODE)
    for name in keywords:
        if name not in others and not is_channel_keyword(name):
            raise unknown_keyword(name, (*KEYWORDS, *SEED_KEYWORDS, *CLASS_KEYWORDS))
    return channel_of({name: value for name, value in keywords.items() if name not in others})


def seed_in(given: Mapping[str, Any]) -> Any:
    """What `seed` or `rng` gives, or None."""
    if "seed" not in given:
        return given.get("rng")
    for rival in "rng", "base_seed":
        if rival in given:
            raise InputError(f"Give seed or {rival}, not both.", rival)
    return seeds.seed_from(given["seed"], "seed")
