"""A channel whose pore is a rule, as in the paper."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from ..channel.gate import Gate
from ..channel.keywords import KEYWORDS, OPTIONS, needs_scheme, unknown_keyword
from ..channel.length import MEASURES
from ..channel.solutions import Pool
from ..channel.species import AnySpecies, Species
from ..support import checks
from ..support.errors import InputError
from .channel import Channel, defaults
from .rules import Affinity, PoreRule
from .rules.identity import Answers
from .rules.label import label
from .rules.table import FIRST_LEVELS, RuleTable, TabulatedRule
from .rules.text import BUILT_IN, as_rule


@dataclass(frozen=True, kw_only=True)
class RuleChannel(Channel):
    kind = "rule"

    p_low: float
    low_dwell: float | None
    released_moves: bool
    rule: PoreRule

    # Users' programs read the other kind's keywords as None.
    scheme = voltage = k_in = na_in = k_out = na_out = spacing = diffusion = temperature = None
    k_mobility = outside = conductance = None

    dt = None
    species = tuple(Species)
    measures = telling_measures = MEASURES
    can_shut = False

    @cached_property
    def gate(self) -> Gate:
        return Gate(self.p_low, self.low_dwell)

    @cached_property
    def table(self) -> RuleTable:
        """The answers that a run of this channel goes by."""
        return self.rule_table()

    def rule_table(self) -> RuleTable:
        """The rule's checked answers, for the species and affinities that this channel has."""
        chance = {Affinity.HIGH: 1 - self.p_low, Affinity.LOW: self.p_low}
        return RuleTable(self.rule, self.counts, [state for state in Affinity if chance[state]])

    @property
    def pore_name(self) -> str:
        return label(self.rule)

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        return Pool(Species.K, True, self.n_k), Pool(Species.NA, True, self.n_na, self.na_mobility)

    @property
    def counts(self) -> dict[Species, int]:  # type: ignore[override]
        return {Species.K: self.n_k, Species.NA: self.n_na}

    @cached_property
    def crossing(self) -> frozenset[AnySpecies]:
        return frozenset(pool.species for pool in self.pools if pool.count)

    @property
    def charges(self) -> list[int]:
        return [1 for _ in Species]

    @property
    def activity(self) -> float:
        return self.gate.openings / 10  # the flips that an ion sees

    def identity(self) -> dict[str, Any]:
        usual = defaults("rule") | {"n_na": self.n_k}
        return {name: x for name, x in self.settings().items() if x != usual.get(name)}

    def fingerprints(self, held: int) -> dict[int, str]:
        """At `held`, and at round occupancies where any two runs can be compared."""
        if type(self.rule) in BUILT_IN.values():
            return {}  # the name says it all
        levels = [FIRST_LEVELS]
        while levels[-1] < held:
            levels.append(2 * levels[-1])
        return {level: self._answers.fingerprint(level) for level in (held, *levels)}

    def has_argument(self, keyword: str) -> bool:
        return keyword.startswith("rule_") and hasattr(self.rule, keyword.removeprefix("rule_"))

    def describe(self) -> str:
        words = [
            f"rule {self.pore_name}",
            f"size {self.size} in {self.dim}D",
            f"{self.n_k:,} K and {self.n_na:,} Na ions",
            f"p_low {self.p_low:g}",
        ]
        if self.low_dwell is not None:
            words.append(f"low_dwell {self.low_dwell:g}")
        if self.released_moves:
            words.append("released ions move")
        if self.na_mobility != 1:
            words.append(f"na_mobility {self.na_mobility:g}")
        return ", ".join(words)

    @cached_property
    def _answers(self) -> Answers:
        return Answers(TabulatedRule(self.table))

    @property
    def usual_options(self) -> dict[str, Any]:
        return {"na_mobility": OPTIONS["na_mobility"].default}

    @classmethod
    def _together(cls, given: dict[str, Any], arguments: dict[str, Any]) -> Self:
        values = cls._with_defaults(given)
        values["rule"] = as_rule(values["rule"], **arguments)
        if values["n_na"] is None:
            values["n_na"] = values["n_k"]
        if values.get("na_mobility", 1) > 1:
            fix = "with a rule potassium steps in every sweep, so give 1 at most"
            raise checks.refuse("na_mobility", values["na_mobility"], fix)
        Gate(values["p_low"], values["low_dwell"])  # refuses one that flips too fast
        return cls(**values)

    @classmethod
    def _foreign(cls, name: str) -> InputError:
        misspelt = name not in KEYWORDS and checks.nearest(name, KEYWORDS, likeness=0.85)
        return unknown_keyword(name, KEYWORDS) if misspelt else needs_scheme(name)
