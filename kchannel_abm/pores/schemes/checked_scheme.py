"""From the tables and keys of a scheme to its checked contents."""

import copy
import math
from collections.abc import Mapping
from typing import Any, Literal

from ...channel.keywords import CHANNEL, OPTIONS
from ...channel.solutions import IonKind, Solute
from ...channel.species import Species
from ...files.toml import Source
from ...support import checks
from ...support.errors import InputError
from ...support.quantities import UNITS
from ...support.wording import compact
from . import conditions, expressions, ohmic, scheme_file
from .evaluation import Scope
from .expansion import count_states, expand
from .formulas import Formulas, checked_name
from .ions import USUAL, as_table, solutes_of, with_ion
from .parts import reactions_in, read_parts
from .places import at
from .rates import Network, rates_of
from .reactions import Reaction, holdings, open_levels, read_reactions, states_of

MAX_PORE_STATES = 400
MAX_STATES = 10_240  # gate states times pore states

_TAKEN = (*conditions.FORMAT_1_NAMES, *expressions.FORMAT_1_FUNCTIONS, *scheme_file.RESERVED)


class CheckedScheme:
    """What a `Scheme` holds.

    Attributes:
        pore, gate: The reactions, each in one direction. A gate of parts is expanded.
        parts: The gate as it was written.
        pore_states, gate_states: In the order in which they are named.
        levels: For each of the `open` states, the factor on the pore's rates.
        start: The state that the gate starts in, if the scheme says.
        unused: The parameters and formulas that no rate reads.
    """

    def names_read(self, part: Literal["pore", "gate"] | None = None) -> frozenset[str]:
        """The parameters, formulas and conditions that some rate reads.

        Args:
            part: "pore", "gate", or None for both.

        Returns:
            Their names.
        """
        return self._read[part] if part else self._read["pore"] | self._read["gate"]

    def scope(self, at: conditions.Conditions | None = None) -> Scope:
        """What its rates read. A parameter or a formula hides a condition of the same name.

        Args:
            at: The conditions, or None if they are not known yet.

        Returns:
            The value of each name.
        """
        values = at.values() if at else dict.fromkeys(self._conditions, math.nan)
        visible = {name: values[name] for name in self._conditions}
        return Scope(visible | self._values, self.formulas, at.u_per_mv if at else math.nan)

    @property
    def _written_gate(self) -> list[Reaction]:
        return [reaction for part in self.parts for reaction in part.reactions]

    def _define(self, given: dict[str, Any], source: Source) -> None:
        for table in scheme_file.TABLES:
            if not isinstance(given.setdefault(table, {}), Mapping):
                with at(source.place("", table)):
                    raise checks.refuse(table, given[table], "give a table, or in Python a dict")
        self._define_settings(given, source)
        self._values: dict[str, float] = {}
        for name, value in given["parameters"].items():
            with at(source.place("parameters", name)):
                self._values[checked_name(name, _TAKEN)] = plain_number(name, value)
        self.formulas: dict[str, str] = {}
        for name, value in given["formulas"].items():
            with at(source.place("formulas", name)):
                text = value if isinstance(value, str) else compact(plain_number(name, value))
                self.formulas[checked_name(name, (*_TAKEN, *self._values))] = text
        self.ions: tuple[IonKind, ...] = USUAL
        for name, entry in given["ions"].items():
            with at(source.place("ions", name)):
                self.ions = with_ion(self.ions, name, entry)
        self.species = tuple(ion.species for ion in self.ions)

        solutes = solutes_of(self.ions)
        self.pore = read_reactions(given["pore"], "pore", source, solutes)
        self.parts = read_parts(given["gate"], given, source, solutes)
        self._define_rates(solutes, source)
        self._definition = self._in_short(given)
        self._define_pore(given, source)
        self._define_constant_rates()

    def _define_settings(self, given: Mapping[str, Any], source: Source) -> None:
        def setting(key: str, row: Any) -> Any:
            with at(source.place("", key)):
                return row.checked(given[key]) if key in given else None

        self.outside: str = setting("outside", OPTIONS["outside"]) or "stirred"
        self.spacing: float | None = setting("spacing", CHANNEL["spacing"])
        self.conductance: float | None = setting("conductance", OPTIONS["conductance"])
        self.per: str = given.get("per", "s")
        with at(source.place("", "per")):
            if not (isinstance(self.per, str) and self.per in UNITS["s"]):
                raise checks.refuse("per", self.per, 'give a unit of time, such as "ms"')
            if self.per != "s" and not given["gate"]:
                raise InputError("per is for a [gate]. A pore's rates are per second: remove it.")
        with at(source.place("", "start")):
            if "start" in given and not given["gate"]:
                raise InputError("start is for a [gate]. A pore starts in the first state named.")
        with at(source.place("", "description")):
            if not isinstance(description := given.get("description", ""), str):
                raise checks.refuse("description", description, "give text in quotes")
        self.description = "".join(filter(str.isprintable, " ".join(description.split())))

    def _define_rates(self, solutes: Mapping[str, Solute], source: Source) -> None:
        """Check what the rates read, and expand the gate."""
        count_states(self.parts)
        own = {*self._values, *self.formulas}
        self._conditions = [n for n in conditions.condition_names(solutes.values()) if n not in own]
        counts = [name for part in self.parts for name in part.counts]
        places = {name: source.place("formulas", name) for name in self.formulas}
        formulas = Formulas(self.formulas, places, [*self._values, *self._conditions, *counts])
        self._behind: dict[str, frozenset[str]] = {}
        for reaction in *self.pore, *self._written_gate:
            with at(reaction.place):
                formulas.check(reaction.rate)
            self._behind[reaction.rate] = formulas.names_behind(reaction.rate)
        for reaction in self.pore:
            if read := formulas.counts_behind(reaction.rate):
                with at(reaction.place):
                    raise InputError(f"Only the gate may read {read[0]}. Use levels under open.")
        self._read = {
            name: frozenset().union(*(self._behind[reaction.rate] for reaction in reactions))
            for name, reactions in (("pore", self.pore), ("gate", self._written_gate))
        }
        used = self.names_read()
        self.unused = tuple(name for name in (*self._values, *self.formulas) if name not in used)
        self.gate_states, self.gate, self.levels, self.start = expand(self.parts, formulas)
        self.open = tuple(self.levels)
        self.gate_network = Network(self.gate, self.gate_states)

    def _define_pore(self, given: Mapping[str, Any], source: Source) -> None:
        if self.conductance:
            with at(place := source.place("", "conductance")):
                if self.pore:
                    raise InputError("conductance stands in place of [pore]. Keep one of them.")
            return self._define_ohmic_pore(place)
        with at(source.name):
            if not self.pore:
                raise InputError(
                    "There is no pore. Above the first [table], give a conductance in pS, as in "
                    'conductance = 20. Or give reactions under [pore], such as "E + K_in <-> K".'
                )
            self._number_the_pore()
        self._holdings = holdings(self.pore, self.species)
        if not self.gate and "open" in given:
            with at(source.place("", "open")):
                if isinstance(given["open"], Mapping):
                    raise InputError("Levels are for the states of a [gate]. Give a list here.")
                self.levels = open_levels(given["open"], self.pore_states, "the pore")
            self.open = self._definition["open"] = tuple(self.levels)
        return None

    def _define_ohmic_pore(self, place: str) -> None:
        if not self.gate and self._definition["open"] is not None:
            raise InputError(
                f"{place}: open lists states of the pore, and an ohmic pore has none. Leave out "
                "conductance, or give those states a [gate].",
                "conductance",
            )
        if self.ions[Species.K].charge != 1:
            raise InputError(f"{place}: An ohmic pore needs K to have charge 1.", "conductance")
        self.pore = ohmic.reactions(place)
        self._number_the_pore()
        self._holdings = holdings(self.pore, self.species)

    def _number_the_pore(self) -> None:
        self.pore_states = states_of(self.pore)
        pore, gate = len(self.pore_states), len(self.gate_states) or 1
        fix = "Merge states that are alike."
        if pore > MAX_PORE_STATES:
            raise InputError(
                f"The pore has {pore:,} states, and the limit is {MAX_PORE_STATES}. {fix}"
            )
        if pore * gate > MAX_STATES:
            raise InputError(
                f"{pore:,} states of the pore and {gate:,} of the gate make {pore * gate:,}, and "
                f"the limit is {MAX_STATES:,}. {fix}"
            )
        self.pore_network = Network(self.pore, self.pore_states)
        if not self.gate:
            self.open, self.levels = self.pore_states, dict.fromkeys(self.pore_states, 1.0)

    def _define_constant_rates(self) -> None:
        """Check every rate, as far as that can be done before the conditions are known."""
        written = [] if self.conductance else self.pore_network.distinct
        reactions = [*written, *self.gate_network.distinct]
        rates_of(reactions, self.scope())
        self._constant_rates = [
            r for r in reactions if self._behind[r.rate].isdisjoint(self._conditions)
        ]

    def _in_short(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The definition in plain values, without what goes without saying."""
        gate = copy.deepcopy(dict(given["gate"]))
        top = {"open": given.get("open"), "start": None}
        for part in self.parts:
            if part.name:
                gate[part.name] = part.settings() | reactions_in(gate[part.name])
            else:
                top |= part.settings()
        return top | {
            "description": self.description,
            "spacing": self.spacing,
            "per": None if self.per == "s" else self.per,
            "conductance": self.conductance,
            "outside": None if self.outside == "stirred" else self.outside,
            "ions": as_table(self.ions),
            "parameters": self._values,
            "formulas": self.formulas,
            "pore": copy.deepcopy(dict(given["pore"])),
            "gate": gate,
        }


def plain_number(name: str, value: Any) -> float:
    if not (checks.is_number(value) and abs(value) < 1e300):
        raise checks.refuse(name, value, "give a plain number, such as 5e8")
    return float(value) + 0.0
