"""The keywords as types, so that `help()`, editors and mypy can show them.

A public function takes `**keywords: Unpack[...]` of these, or of a class that joins several, and
wears `@shows_keywords`. `rule_NAME`, `scheme_NAME` and a declared ion's keywords have no fixed
names, so they cannot be listed. A test keeps the rest in step with the table of keywords.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any, TypedDict, TypeVar, get_args

import numpy as np

from .channel.keywords import KEYWORDS, SCHEME_DEFAULTS
from .pores.rules import PoreRule
from .pores.schemes import Scheme

Function = TypeVar("Function", bound=Callable[..., Any])
Quantity = float | str | None  # a number, or text with a unit such as "0.15 M"
Seed = int | str | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | None

# The keywords that are about neither the channel nor the length of a run.
OTHERS = {
    "seed": "a whole number that replays the run (default a fresh one, which is reported)",
    "rng": "the seed, or a NumPy Generator to draw it from",
    "base_seed": "in place of a seed: each run's is derived from it and the keywords",
    "replicate": "with base_seed, the number of an independent run (default 0)",
    "replicates": "independent runs at each point (default 1)",
    "engine": "'events', 'numpy' or 'agents' (default 'auto': events, or agents for a class)",
    "pore_class": "a subclass of Pore, which makes a rule's decisions",
    "ion_class": "a subclass of Ion, which chooses its own steps; for the agent engine",
    "scheduler_class": "a subclass of SweepScheduler; for the agent engine",
    "model_reporters": "further columns, as for Mesa's DataCollector",
}
_OPEN = {
    "rule": {"rule_NAME": "one argument of the rule, as in rule_n=4"},
    "k_out": {
        "scheme_NAME": "one parameter of the scheme, as in scheme_on=5e8",
        "ION_in, ION_out, ION_mobility": "for an ion that the scheme declares, as in rb_out=5",
    },
}


def description(name: str) -> str:
    return KEYWORDS[name].described if name in KEYWORDS else OTHERS[name]


class CellKeywords(TypedDict, total=False):
    """The cell, with either kind of pore."""

    size: float | None
    """Sites a side: odd in 2D and 3D, and up to 201 in 3D (default 101, or 51 with a scheme)."""
    dim: float | None
    """1, 2 or 3 dimensions (default 2, or 3 with a scheme)."""
    n_k: float | None
    """Potassium ions in the cell; a scheme goes by k_in unless this is given (default 100)."""
    n_na: float | None
    """Sodium ions in the cell; with a rule, as many as potassium unless given."""
    na_mobility: float | None
    """Sodium's diffusion constant over potassium's usual one: 0.68 in water, and at most 1 with
    a rule (default 1)."""


class RuleKeywords(TypedDict, total=False):
    """The paper's kind of pore."""

    rule: PoreRule | type[PoreRule] | str | None
    """A built-in rule such as 'capacity(4)', or your own as in 'my_rule.py:MyRule(2)' (default
    basic)."""
    p_low: float | None
    """The share of sweeps in low affinity (default 0.01)."""
    low_dwell: float | None
    """Mean sweeps in low affinity at a time, for a gate with memory."""
    released_moves: bool | None
    """An ion moves in the sweep that releases it."""


class ConditionKeywords(CellKeywords, total=False):
    """A scheme's cell and solutions, without the scheme and the voltage."""

    k_in: Quantity
    """Potassium in the cell, in place of a count (in mM; default 150)."""
    na_in: Quantity
    """Sodium in the cell, in place of a count (in mM; default 0)."""
    k_out: Quantity
    """Potassium outside (in mM; default 150)."""
    na_out: Quantity
    """Sodium outside (in mM; default 0)."""
    outside: str | None
    """'stirred', or 'diffusing' for ions that walk on both sides of the membrane; a scheme may
    bring its own (default stirred)."""
    k_mobility: float | None
    """Potassium's diffusion constant over its usual one (default 1)."""
    spacing: Quantity
    """The distance between sites; a scheme may bring its own (in m; default 1e-9)."""
    diffusion: Quantity
    """Of an ion whose mobility is 1 (in m²/s; default 1.96e-9)."""
    temperature: Quantity
    """For u = eV/kT, and for rates that name it (in K; default 298.15)."""
    conductance: Quantity
    """An ohmic potassium pore in place of the scheme's (in pS)."""


class SchemeKeywords(ConditionKeywords, total=False):
    """A channel with a scheme."""

    scheme: Scheme | str | PathLike[str] | None
    """A kinetic scheme in place of a rule: a built-in such as 'one_site(on=5e8)', or a file
    such as 'my_pore.toml'."""
    voltage: Quantity
    """Inside minus outside (in mV; default 0)."""


class ChannelKeywords(RuleKeywords, SchemeKeywords, total=False):
    """A channel with either kind of pore."""


class LengthKeywords(TypedDict, total=False):
    """How long a run is."""

    sweeps: float | None
    """Measured sweeps, after which the run stops."""
    duration: Quantity
    """Measured time, in place of sweeps (in s)."""
    burn_in: float | None
    """Unmeasured sweeps before those (default 0)."""
    sweeps_per_step: float | None
    """Sweeps in one step(): 1, or a hundredth of sweeps if that is given."""
    precision: float | None
    """Stop at this relative standard error; sweeps or duration is then the cap."""
    precision_of: str | None
    """The result that precision is for: flux_k, or current with a scheme, unless given."""


class SeedKeywords(TypedDict, total=False):
    """The seed of a function that simulates, under either name."""

    seed: Seed
    """A whole number that replays the run (default a fresh one, which is reported)."""
    rng: Seed
    """The seed, or a NumPy Generator to draw it from."""


class EngineKeywords(TypedDict, total=False):
    """The choice of an engine."""

    engine: str | None
    """'events', 'numpy' or 'agents' (default 'auto': events, or agents for a class)."""


class ReplicateKeywords(TypedDict, total=False):
    """Seeds that are derived, for the runs of a study."""

    base_seed: int | None
    """In place of a seed: each run's is derived from it and the keywords."""
    replicate: int | None
    """With base_seed, the number of an independent run (default 0)."""


class ModelKeywords(ChannelKeywords, LengthKeywords, total=False):
    """What every model takes, besides the arguments that it names."""


class AgentModelKeywords(ModelKeywords, ReplicateKeywords, total=False):
    """What `AgentModel` passes on."""

    rng: Seed
    """The seed, or a NumPy Generator to draw it from."""
    model_reporters: Mapping[str, Any] | None
    """Further columns, as for Mesa's DataCollector."""


class SimulationKeywords(ModelKeywords, SeedKeywords, ReplicateKeywords, total=False):
    """What `simulate` takes."""

    pore_class: type | None
    """A subclass of Pore, which makes a rule's decisions."""
    ion_class: type | None
    """A subclass of Ion, which chooses its own steps; for the agent engine."""
    scheduler_class: type | None
    """A subclass of SweepScheduler; for the agent engine."""


class ExperimentKeywords(ModelKeywords, EngineKeywords, total=False):
    """What `sweep` fills a point in with."""

    replicates: int | None
    """Independent runs at each point (default 1)."""


class TheoryKeywords(ModelKeywords, SeedKeywords, ReplicateKeywords, EngineKeywords, total=False):
    """Theory takes a run's keywords too, so that one dict serves both."""


def keywords_in(function: Callable[..., Any]) -> list[str]:
    """The names in the `Unpack[...]` of its `**keywords`, in the order of the table."""
    *_, last = inspect.signature(function).parameters.values()
    (typed,) = get_args(function.__annotations__[last.name])
    return [name for name in (*KEYWORDS, *OTHERS) if name in typed.__annotations__]


def shows_keywords(function: Function) -> Function:
    """Spell a function's `**keywords` out in its signature and its docstring, for `help()`."""
    signature, names = inspect.signature(function), keywords_in(function)
    *named, rest = signature.parameters.values()
    listed = [inspect.Parameter(n, rest.KEYWORD_ONLY, default=_default(n)) for n in names]
    parameters = [*named, *listed, rest.replace(annotation=rest.empty)]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]

    entries = {name: description(name) for name in names}
    for name in names:
        entries |= _OPEN.get(name, {})
    section = "\n".join(
        textwrap.fill(f"{name}: {text}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, text in entries.items()
    )
    own = inspect.cleandoc(function.__doc__ or "")
    before, *after = re.split(r"\n\n(?=(?:Returns|Raises|Example):)", own, maxsplit=1)
    function.__doc__ = "\n\n".join([before, f"Keyword Args:\n{section}", *after])
    return function


def _default(name: str) -> Any:
    """None if there is none, or if it depends on the kind of pore."""
    return KEYWORDS[name].default if name in KEYWORDS and name not in SCHEME_DEFAULTS else None
