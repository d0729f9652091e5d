"""A channel whose pore is a kinetic scheme, between two solutions and under a voltage."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..channel import units
from ..channel.keywords import KEYWORDS, MAX_IONS, ion_of, unknown_keyword
from ..channel.lattice import Lattice
from ..channel.length import SCHEME_MEASURES
from ..channel.solutions import Pool, Solute, Solutions
from ..channel.species import AnySpecies, Species, stem, symbol
from ..support import checks
from ..support.errors import InputError
from ..support.extensible import Extensible
from ..support.wording import listed
from .channel import Channel, defaults
from .rules.identity import short
from .schemes.conditions import Conditions
from .schemes.ions import how_to_declare
from .schemes.kinetics import Kinetics, possible
from .schemes.reactions import Reaction
from .schemes.scheme import Scheme, as_scheme

INSIDE = {Species.K: ("n_k", "k_in"), Species.NA: ("n_na", "na_in")}  # a count, or mM


@dataclass(frozen=True, kw_only=True)
class SchemeChannel(Channel, Extensible):
    """`n_k` and `n_na` are the counts in force, and concentrations are as they were asked for.

    Each declared ion adds its fields, such as `rb_in`, `rb_out` and `rb_mobility`. With the
    keyword `conductance`, `scheme` has that ohmic pore. `given` names the keywords that were given.
    """

    kind = "scheme"
    _further = re.compile(r"\w+_(in|out|mobility)")

    scheme: Scheme
    voltage: float
    k_in: float
    na_in: float
    k_out: float
    na_out: float
    spacing: float
    diffusion: float
    temperature: float
    k_mobility: float = 1.0
    outside: str = "stirred"
    conductance: float | None = None
    whole_counts: bool = True  # without them, theory is smooth in the spacing
    given: frozenset[str] = dataclasses.field(default=frozenset(), compare=False, repr=False)

    # Users' programs read the other kind's keywords as None.
    rule = p_low = low_dwell = released_moves = None

    def __post_init__(self) -> None:
        if self.conductance:
            object.__setattr__(self, "scheme", self.scheme.with_conductance(self.conductance))

    @cached_property
    def solutions(self) -> Solutions:
        def each(suffix: str) -> tuple[Any, ...]:
            return tuple(getattr(self, f"{stem(species)}_{suffix}") for species in self.species)

        mobilities = zip(self.scheme.ions, each("mobility"), strict=True)
        ions = tuple(ion._replace(mobility=mobility) for ion, mobility in mobilities)
        return Solutions(ions, each("in"), each("out"), self.outside == "diffusing")

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        solutions, counts = self.solutions, self._counts_asked
        # An ion that the pore gives takes the place of one in its pool, so there has to be one.
        given = {reaction.gives for reaction in self.possible_reactions}
        return tuple(
            Pool(
                *solute,
                count=max(counts[solute], int(solute in given)),
                step_chance=solutions.mobility(solute) / solutions.fastest,
            )
            for solute in solutions.walking
        )

    @cached_property
    def conditions(self) -> Conditions:
        inside = self.millimolar(Species.K) if self.k_in else 0.0
        outside = self.millimolar(Species.K, inside=False) if self.k_out else 0.0
        cell = self.spacing, self.diffusion, self.temperature, self.dim
        return Conditions(self.voltage, self.solutions, *cell, potassium=(inside, outside))

    @cached_property
    def kinetics(self) -> Kinetics:
        return Kinetics(self.scheme, self.conditions)

    @property
    def gate_rates(self) -> np.ndarray:
        """From each of the gate's states to each other, in 1/s."""
        return self.kinetics.gate_rates() / self.dt

    @property
    def gate_levels(self) -> np.ndarray:
        """For each of the gate's states, the factor on the pore's rates: 0 if it is shut."""
        return np.array(self.kinetics.gate_levels[: len(self.scheme.gate_states)])

    @property
    def gate_is_open(self) -> np.ndarray:
        return self.gate_levels > 0

    @property
    def gate_law(self) -> np.ndarray:
        """The share of time in each of the gate's states, once it has settled from its start."""
        return self.kinetics.gate_law

    @property
    def gate_start(self) -> np.ndarray:
        """The chance that a run starts in each of the gate's states."""
        return self.kinetics.gate_start

    def millimolar(self, species: AnySpecies, inside: bool = True) -> float:
        """The concentration in force."""
        solute = Solute(species, inside)
        if solute not in self.solutions.walking:
            return self.solutions.asked(solute)
        return self.pools[self.solutions.walking[solute]].count / self._ions_per_millimolar

    def lone_ions(self) -> Iterator[tuple[Solute, str]]:
        """Each pool that was given one ion, so that others can join it, and a sentence on that."""
        for pool in self.pools:
            level = self.millimolar(*pool.solute)
            if pool.count and self.solutions.asked(pool.solute) <= level / 2:
                way, side = ("come in", "cell") if pool.inside else ("go out", "outside")
                text = (
                    f"{pool.species} can {way}, so the {side} gets one ion of it: {level:.3g} mM."
                )
                yield pool.solute, text

    @property
    def pore_name(self) -> str:
        return str(self.scheme)

    @property
    def species(self) -> tuple[AnySpecies, ...]:
        return self.scheme.species

    @property
    def dt(self) -> float:
        return self.conditions.dt

    @cached_property
    def crossing(self) -> frozenset[AnySpecies]:
        reactions = self.possible_reactions
        return frozenset(s for s in self.species for r in reactions if r.change(s, inside=False))

    @property
    def measures(self) -> tuple[str, ...]:
        return (*SCHEME_MEASURES, *(f"flux_{stem(s)}" for s in self.species[len(Species) :]))

    @property
    def telling_measures(self) -> tuple[str, ...]:
        wanted = {f"flux_{stem(species)}": species in self.crossing for species in self.species[1:]}
        wanted |= {"open_probability": self.can_shut, "selectivity": Species.NA in self.crossing}
        return tuple(name for name in self.measures if wanted.get(name, True))

    @property
    def charges(self) -> list[int]:
        return [ion.charge for ion in self.scheme.ions]

    @property
    def can_shut(self) -> bool:
        return self.scheme.can_shut

    @property
    def activity(self) -> float:
        return self.kinetics.busiest()

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"scheme": self._scheme_as_given}

    def identity(self) -> dict[str, Any]:
        usual = defaults("scheme") | self.usual_options
        values = self.keywords() | {"scheme": self.scheme.label}
        del values["k_in"], values["na_in"]  # the counts stand for them
        return {name: value for name, value in values.items() if value != usual[name]}

    def fingerprints(self, held: int) -> dict[int, str]:
        return {held: short(self._scheme_as_given.digest)}

    def has_argument(self, keyword: str) -> bool:
        pore, _, name = keyword.partition("_")
        return pore == "scheme" and name in self.scheme.parameters

    def describe(self) -> str:
        def solution(levels: tuple[float, ...], unit: str) -> str:
            shown = [f"{x:.4g} {s}" for s, x in zip(self.species, levels, strict=True)]
            return listed([shown[0].replace(" ", unit), *shown[1:]])

        def counts(inside: bool) -> str:
            return listed(f"{p.count:,} {p.species}" for p in self.pools if p.inside == inside)

        inside, outside = self.solutions.inside, self.solutions.outside
        pore = f" with an ohmic pore of {self.conductance:g} pS" if self.conductance else ""
        text = (
            f"scheme {self.scheme}{pore} at {self.voltage:g} mV; "
            f"inside {solution(inside, ' mM ')}, outside {solution(outside, ' ')}\n"
            f"size {self.size} in {self.dim}D, sites {self.spacing * 1e9:g} nm apart, "
            f"{counts(True)} ions"
        )
        if self.solutions.outside_diffuses:
            text += f" inside, {counts(False)} outside"
        ions = [ion for ion in self.solutions.ions if ion.mobility not in (1, None)]
        return text + "".join(f", {ion.species} mobility {ion.mobility:g}" for ion in ions)

    def notes(self) -> list[str]:
        notes = [text for _, text in self.lone_ions()]
        return [*notes, self.disclaimer] if self.disclaimer else notes

    @cached_property
    def disclaimer(self) -> str:
        if not self.scheme.is_illustrative:
            return ""
        name = self.scheme.name.removesuffix(" held open")
        fix = " For a measured one, give conductance in pS." if self.scheme.gate else ""
        return f"The pore of {name} is illustrative, and so is its current.{fix}"

    @property
    def _scheme_as_given(self) -> Scheme:
        return self.scheme.before_conductance() if self.conductance else self.scheme

    @property
    def _ions_per_millimolar(self) -> float:
        return units.ions_per_millimolar(self.spacing, self.lattice.sites)

    @cached_property
    def _counts_asked(self) -> dict[Solute, Any]:
        solutions, per_millimolar = self.solutions, self._ions_per_millimolar
        exact = {solute: solutions.asked(solute) * per_millimolar for solute in solutions.walking}
        return {solute: round(n) for solute, n in exact.items()} if self.whole_counts else exact

    @cached_property
    def possible_reactions(self) -> list[Reaction]:
        """The pore's reactions that can ever happen here."""
        solutions, counts = self.solutions, self._counts_asked
        present = [one for one in solutions.solutes if counts.get(one, solutions.asked(one))]
        return possible(self.scheme, solutions, present)

    @property
    def usual_options(self) -> dict[str, Any]:
        return _usual_options(self.scheme)

    def _kept_by(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Concentrations are kept, and the counts follow."""
        keywords = self.keywords()
        for count, concentration in INSIDE.values():
            del keywords[concentration if count in changes else count]
        usual = defaults("scheme")  # a default stays one, and does not count as given
        return {n: x for n, x in keywords.items() if n in self.given or x != usual.get(n)}

    @classmethod
    def _together(cls, given: dict[str, Any], arguments: dict[str, Any]) -> Self:
        values = cls._with_defaults(given)
        scheme = values["scheme"] = as_scheme(values["scheme"], **arguments)
        options = _usual_options(scheme)
        for name in given:
            if name not in KEYWORDS and name not in options:
                raise _undeclared(name, scheme, [*KEYWORDS, *options])
        values = options | values
        if "spacing" not in given:
            values["spacing"] = scheme.spacing or values["spacing"]
        sites = Lattice(values["size"], values["dim"]).sites
        for count, concentration in INSIDE.values():
            if count in given and concentration not in given:
                per_millimolar = units.ions_per_millimolar(values["spacing"], sites)
                values[concentration] = values[count] / per_millimolar

        pools = _within_limit(cls(**values))
        for species, (count, concentration) in INSIDE.items():
            values[count] = pools[species].count
            if {count, concentration} <= given.keys() and given[count] != values[count]:
                raise InputError(
                    f"Give {count} or {concentration}, not both: {values[concentration]:g} mM is "
                    f"{values[count]:,} ions here, and not {given[count]}.",
                    count,
                )
        channel = cls(**values, given=frozenset(given))
        channel.kinetics  # noqa: B018 (refuses rates that cannot be run)
        return channel

    @classmethod
    def _foreign(cls, name: str) -> InputError:
        return InputError(
            f"{name} is for rules, and a scheme takes a rule's place. Drop one.", name
        )


def _usual_options(scheme: Scheme) -> dict[str, Any]:
    options: dict[str, Any] = {"outside": scheme.outside, "conductance": None}
    for ion in scheme.ions:
        name = stem(ion.species)
        if not isinstance(ion.species, Species):
            options |= {f"{name}_in": 0.0, f"{name}_out": 0.0}
        options[f"{name}_mobility"] = ion.mobility
    return options


def _within_limit(channel: SchemeChannel) -> tuple[Pool, ...]:
    for pool in channel.pools:
        if pool.count > MAX_IONS:
            fix = (
                f"that is {pool.count:,.7g} ions, and the limit is {MAX_IONS:,}; use a smaller size"
            )
            raise checks.refuse(pool.solute.keyword, channel.solutions.asked(pool.solute), fix)
    return channel.pools


def _undeclared(name: str, scheme: Scheme, known: list[str]) -> InputError:
    ion = symbol(str(ion_of(name)))
    others = listed(scheme.species)
    if checks.nearest(name, known, likeness=0.9):
        return unknown_keyword(name, known)
    if (parameter := ion_of(name)) in scheme.parameters:
        return InputError(
            f"{scheme} has no ion {ion}, but a parameter {parameter}. In place of {name}, give "
            f"scheme='{scheme.name}({parameter}=...)', in the unit of its file.",
            name,
        )
    return InputError(
        f"{scheme} has no ion {ion} for {name}, only {others}. To add it, copy the scheme "
        f"(kchannel check-scheme NAME --toml), {how_to_declare(ion)}, and give it reactions.",
        name,
    )
