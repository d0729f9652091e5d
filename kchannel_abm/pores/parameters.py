"""One channel: its keywords checked together, with a rule or with a scheme."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..channel import units
from ..channel.gate import Gate
from ..channel.keywords import (
    CHANNEL,
    MAX_IONS,
    RUN,
    SCHEME_DEFAULTS,
    SEED_KEYWORDS,
    checked_lattice,
    is_argument,
    needs_scheme,
    unknown_keyword,
)
from ..channel.lattice import Lattice
from ..channel.species import Species
from ..support import checks
from ..support.errors import InputError
from .rules import Affinity, PoreRule
from .rules.label import label
from .rules.table import RuleTable
from .rules.text import as_rule
from .schemes.kinetics import Conditions, Kinetics, possible
from .schemes.reactions import Reaction, Solute
from .schemes.scheme import Scheme, as_scheme

INSIDE = {Species.K: ("n_k", "k_in"), Species.NA: ("n_na", "na_in")}  # a count, or mM


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Build one with `Parameters.of`. The keywords of the other kind of pore read as None."""

    size: int
    dim: int
    n_k: int
    n_na: int

    @staticmethod
    def of(**keywords: Any) -> "Parameters":
        """Check and normalise every value. None leaves a keyword out."""
        for name in keywords:
            if name not in CHANNEL and not is_argument(name):
                raise unknown_keyword(name, CHANNEL)
        given = {name: value for name, value in keywords.items() if value is not None}
        pore = "scheme" if "scheme" in given else "rule"
        values, arguments = defaults(pore), {}
        for name, value in given.items():
            whose = CHANNEL[name].pore if name in CHANNEL else name.partition("_")[0]
            if whose not in ("", pore):
                raise needs_scheme(name) if pore == "rule" else _only_for_rules(name)
            if name in CHANNEL:
                values[name] = CHANNEL[name].checked(value)
            else:
                arguments[name.removeprefix(f"{pore}_")] = value
        lattice = checked_lattice(values["size"], values["dim"])
        if pore == "scheme":
            values["scheme"] = as_scheme(values["scheme"], **arguments)
            return _with_scheme(values, given, lattice)
        values["rule"] = as_rule(values["rule"], **arguments)
        if values["n_na"] is None:
            values["n_na"] = values["n_k"]
        Gate(values["p_low"], values["low_dwell"])  # refuses one that flips too fast
        return RuleChannel(**values)

    def __getattr__(self, name: str) -> Any:
        if name in CHANNEL or name == "dt":
            return None
        raise AttributeError(f"A channel has no {name!r}")

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.size, self.dim)

    @property
    def counts(self) -> dict[Species, int]:
        return {Species.K: self.n_k, Species.NA: self.n_na}

    @property
    def ions(self) -> int:
        return self.n_k + self.n_na

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this channel again."""
        return {name: vars(self)[name] for name in CHANNEL if name in vars(self)}

    def settings(self) -> dict[str, Any]:
        """The same as plain values, for JSON and tables: the pore is text."""
        pore = {"scheme": str(self.scheme)} if self.scheme else {"rule": label(self.rule)}
        return self.keywords() | pore

    def replace(self, **changes: Any) -> "Parameters":
        """This channel with some keywords changed. With a scheme, concentrations are kept."""
        keywords = self.keywords()
        for count, concentration in INSIDE.values() if self.scheme else ():
            del keywords[concentration if count in changes else count]
        return Parameters.of(**keywords | changes)

    @cached_property
    def crossing(self) -> frozenset[Species]:
        """The species that may cross the membrane, for all that is known before a run."""
        return frozenset(species for species, count in self.counts.items() if count)

    def identity(self) -> dict[str, Any]:
        """What a derived seed hashes: the keywords that differ from their defaults."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class RuleChannel(Parameters):
    p_low: float
    low_dwell: float | None
    released_moves: bool
    rule: PoreRule

    @cached_property
    def gate(self) -> Gate:
        return Gate(self.p_low, self.low_dwell)

    def rule_table(self) -> RuleTable:
        """The rule's checked answers, for the species and affinities that this channel has."""
        chance = {Affinity.HIGH: 1 - self.p_low, Affinity.LOW: self.p_low}
        return RuleTable(self.rule, self.counts, [state for state in Affinity if chance[state]])

    def identity(self) -> dict[str, Any]:
        usual = defaults("rule") | {"n_na": self.n_k}
        return {name: value for name, value in self.settings().items() if value != usual[name]}


@dataclass(frozen=True, kw_only=True)
class SchemeChannel(Parameters):
    """`n_k` and `n_na` are the counts in force. `k_in` and `na_in` are as they were asked for."""

    scheme: Scheme
    voltage: float
    k_in: float
    na_in: float
    k_out: float
    na_out: float
    spacing: float
    diffusion: float
    temperature: float

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(*(getattr(self, name) for name in Conditions._fields))

    @cached_property
    def kinetics(self) -> Kinetics:
        return Kinetics(self.scheme, self.conditions)

    @property
    def dt(self) -> float:
        """A sweep, in seconds."""
        return self.conditions.dt

    @property
    def knocks(self) -> dict[Species, float]:
        """In a sweep, if the cell were well stirred."""
        return {species: n / self.lattice.return_time for species, n in self.counts.items()}

    @property
    def gate_rates(self) -> np.ndarray:
        """From each of the gate's states to each other, in 1/s."""
        return self.kinetics.gate_rates() / self.dt

    @property
    def gate_is_open(self) -> np.ndarray:
        return np.isin(self.scheme.gate_states, self.scheme.open)

    @property
    def gate_law(self) -> np.ndarray:
        """The share of time in each of the gate's states, which is also how a run starts."""
        return self.kinetics.start[:: len(self.scheme.pore_states)]

    def millimolar(self, species: Species) -> float:
        """The concentration in force inside."""
        return self.counts[species] / units.ions_per_millimolar(self.spacing, self.lattice.sites)

    def possible(self) -> list[Reaction]:
        """The pore's reactions that can ever happen here."""
        inside = {Solute(s, True) for s in Species if self.counts[s]}
        outside = {Solute(s, False) for s in Species if self.conditions.outside(s)}
        return possible(self.scheme, inside | outside)

    @cached_property
    def crossing(self) -> frozenset[Species]:
        return frozenset(s for s in Species for r in self.possible() if r.change(s, inside=False))

    def identity(self) -> dict[str, Any]:
        usual, values = defaults("scheme"), self.keywords() | {"scheme": self.scheme.label}
        del values["k_in"], values["na_in"]  # the counts stand for them
        return {name: value for name, value in values.items() if value != usual[name]}


def defaults(pore: str) -> dict[str, Any]:
    """Of every keyword that this kind of pore takes: "rule" or "scheme"."""
    values = {name: row.default for name, row in CHANNEL.items() if row.pore in ("", pore)}
    return values | SCHEME_DEFAULTS if pore == "scheme" else values


def channel_of(keywords: dict[str, Any]) -> Parameters:
    """The channel that `simulate` would run with these keywords."""
    about_the_run = (*RUN, *SEED_KEYWORDS, "engine")
    return Parameters.of(**{k: value for k, value in keywords.items() if k not in about_the_run})


def _with_scheme(values: dict[str, Any], given: dict[str, Any], lattice: Lattice) -> SchemeChannel:
    if "spacing" not in given:
        values["spacing"] = values["scheme"].spacing or values["spacing"]
    per_millimolar = units.ions_per_millimolar(values["spacing"], lattice.sites)
    for count, concentration in INSIDE.values():
        if count in given and concentration not in given:
            values[concentration] = values[count] / per_millimolar
        values[count] = round(values[concentration] * per_millimolar)
        if values[count] > MAX_IONS:
            cure = f"that is {values[count]:,.7g} ions, and the limit is {MAX_IONS:,}"
            raise checks.refuse(concentration, values[concentration], f"{cure}; use a smaller size")

    # An ion that comes in takes the place of one inside, so there has to be one.
    coming = {reaction.gives for reaction in SchemeChannel(**values).possible()}
    for species, (count, concentration) in INSIDE.items():
        values[count] = max(values[count], int(Solute(species, True) in coming))
        if {count, concentration} <= given.keys() and given[count] != values[count]:
            raise InputError(
                f"Give {count} or {concentration}, not both: {values[concentration]:g} mM is "
                f"{values[count]:,} ions here, and not {given[count]}.",
                count,
            )
    channel = SchemeChannel(**values)
    channel.kinetics  # noqa: B018 (refuses rates that cannot be run)
    return channel


def _only_for_rules(name: str) -> InputError:
    return InputError(f"{name} is for rules, and a scheme takes a rule's place. Drop one.", name)
