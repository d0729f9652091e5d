"""The keywords that define a channel, with their defaults and limits."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from . import checks
from .errors import InputError
from .gate import Gate
from .lattice import Lattice
from .rules import Affinity, PoreRule, Species
from .rules.table import RuleTable
from .rules.text import as_rule

MAX_SIZE = 1001
MAX_IONS = 10**6  # of each kind
MAX_SWEEPS = 10**12
DEFAULT_SWEEPS = 10**7  # the length of the paper's runs


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """One channel. Build it with `Parameters.of`, which checks and normalises every value."""

    size: int = 101
    dim: int = 2
    n_k: int = 100
    n_na: int = 100
    p_low: float = 0.01
    low_dwell: float | None = None
    released_moves: bool = False
    rule: PoreRule = PoreRule()  # noqa: RUF009 (rules never change)

    @classmethod
    def of(cls, **keywords: Any) -> "Parameters":
        for name in keywords.keys() - set(CHANNEL_KEYWORDS):
            raise unknown_keyword(name, CHANNEL_KEYWORDS)
        given = vars(cls()) | {"n_na": None} | keywords
        lattice = checked_lattice(given["size"], given["dim"])
        n_k = checks.whole("n_k", given["n_k"], 0, MAX_IONS)
        n_na, dwell = given["n_na"], given["low_dwell"]
        gate = Gate(
            checks.probability("p_low", given["p_low"]),
            None if dwell is None else checks.positive("low_dwell", dwell),
        )
        return cls(
            size=lattice.size,
            dim=lattice.dim,
            n_k=n_k,
            n_na=n_k if n_na is None else checks.whole("n_na", n_na, 0, MAX_IONS),
            p_low=gate.p_low,
            low_dwell=gate.low_dwell,
            released_moves=checks.flag("released_moves", given["released_moves"]),
            rule=as_rule(given["rule"]),
        )

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.size, self.dim)

    @cached_property
    def gate(self) -> Gate:
        return Gate(self.p_low, self.low_dwell)

    @property
    def counts(self) -> dict[Species, int]:
        return {Species.K: self.n_k, Species.NA: self.n_na}

    @property
    def ions(self) -> int:
        return self.n_k + self.n_na

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this channel again."""
        return {name: getattr(self, name) for name in CHANNEL_KEYWORDS}

    def rule_table(self) -> RuleTable:
        """The rule's checked answers, for the species and affinities that this channel has."""
        chance = {Affinity.HIGH: 1 - self.p_low, Affinity.LOW: self.p_low}
        return RuleTable(self.rule, self.counts, [state for state in Affinity if chance[state]])


CHANNEL_KEYWORDS = tuple(field.name for field in fields(Parameters))
RUN_KEYWORDS = ("sweeps", "burn_in", "sweeps_per_step", "rng", "base_seed", "replicate")


def channel_of(keywords: dict[str, Any]) -> Parameters:
    """The channel that `simulate` would run with these keywords."""
    about_the_run = (*RUN_KEYWORDS, "engine")
    return Parameters.of(**{k: value for k, value in keywords.items() if k not in about_the_run})


def checked_lattice(size: Any, dim: Any) -> Lattice:
    lattice = Lattice(checks.whole("size", size, 1, MAX_SIZE), checks.whole("dim", dim, 1, 2))
    if lattice.dim == 2 and lattice.size % 2 == 0:
        cure = "in two dimensions the pore needs a middle row, so give an odd size"
        raise checks.refuse("size", lattice.size, f"{cure} such as {lattice.size + 1}")
    return lattice


def unknown_keyword(name: str, known: tuple[str, ...]) -> InputError:
    return InputError(f"Unknown keyword {name!r}. {checks.suggestion(name, known)}", keyword=name)
