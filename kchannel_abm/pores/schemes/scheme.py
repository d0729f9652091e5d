"""A kinetic scheme, checked from end to end. It is data: making one runs no code of the user's."""

import copy
import hashlib
import keyword
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import PurePath
from typing import Any

from ...channel.keywords import CHANNEL, OPTIONS
from ...channel.solutions import IonKind, Solute
from ...channel.species import AnySpecies
from ...support import checks
from ...support.errors import InputError
from ...support.wording import compact, html_table
from . import expressions, scheme_file
from .ions import USUAL, as_table, solutes_of, with_ion
from .matrix import gate_from_matrix
from .reactions import Reaction, holdings, reactions_of, states_of
from .scheme_file import SchemeText, Source

MAX_STATES = 400  # gate states times pore states
MAX_REACTIONS = 4000  # a two-way line is two

_NOT_KNOWN_YET = dict.fromkeys(expressions.CONDITIONS, math.nan)


class Scheme:
    """A pore as states and rates. The arguments mirror the tables and keys of a scheme file.

    Args:
        pore: Rates by reaction, such as `{"E + K_in <-> K": ["on", "off * exp(-u / 2)"]}`.
        gate: The same without ions, such as `{"C <-> O": [200, 100]}`.
        open: The gate's open states. Without a gate, the states of the pore that count as open.
            A dict such as `{"O": 1, "Sub": 0.4}` gives each of a gate's open states a level.
        parameters: Numbers by name, for the rates to use.
        description: One line for people.
        spacing: The lattice spacing that the scheme was made for, in m.
        name: What seeds and tables call it. By default that is made from its contents.
        ions: Further ions, or other values for K and Na: `{"Rb": {"mobility": 1.06}}`.
        outside: "diffusing" if ions walk outside the cell too, or "stirred", the default.

    Raises:
        InputError: If the scheme is not valid. The message says where, and gives a fix.
    """

    gate_from_matrix = staticmethod(gate_from_matrix)

    def __init__(
        self,
        pore: Mapping[str, Any] | None = None,
        gate: Mapping[str, Any] | None = None,
        open: Sequence[str] | Mapping[str, float] | None = None,
        parameters: Mapping[str, float] | None = None,
        description: str = "",
        spacing: float | str | None = None,
        name: str | None = None,
        *,
        ions: Mapping[str, Mapping[str, float]] | None = None,
        outside: str | None = None,
    ) -> None:
        definition: dict[str, Any] = {
            "pore": pore,
            "gate": gate,
            "open": open,
            "parameters": parameters,
        }
        definition |= {"description": description, "spacing": spacing}
        definition |= {"ions": ions, "outside": outside}
        self._define(definition, Source("The scheme", {}))
        if name is not None and not (isinstance(name, str) and name.strip().isprintable()):
            raise checks.refuse("name", name, "give a line of text")
        if name in scheme_file.BUILT_IN:
            raise checks.refuse("name", name, "that is a built-in scheme's, so choose another")
        self.name = self._path = name or f"scheme-{self.digest[:8]}"

    @classmethod
    def load(cls, text: "str | PathLike[str]") -> "Scheme":
        """A built-in scheme or a file, as the keyword `scheme` takes it: "one_site(on=5e8)"."""
        parts = SchemeText.parse(fspath(text))
        return cls.from_toml(parts.read(), parts.name).with_parameters(**parts.changes)

    @classmethod
    def from_toml(cls, text: str, path: str = "scheme.toml") -> "Scheme":
        """From the contents of a file. `path` names it, and is never opened."""
        scheme = cls.__new__(cls)
        scheme._define(*scheme_file.parse_toml(text, path))
        scheme.name, scheme._path = PurePath(path).name, path
        return scheme

    def with_parameters(self, /, **changes: float) -> "Scheme":
        """A copy in which some parameters have other values."""
        changed = copy.copy(self)
        changed._values = dict(self._values)
        for name, value in changes.items():
            if name not in self._values:
                hint = checks.suggestion(name, self._values)
                raise InputError(f"{self._path} has no parameter {name!r}. {hint}", "scheme")
            with _at(self._path):
                changed._values[name] = _number(name, value)
        if changes:
            changed._check_rates()
        return changed

    def without_gate(self) -> "Scheme":
        """The open channel: the pore alone, as if its gate were held open."""
        if not self.gate:
            return self
        keys = "pore", "parameters", "spacing", "ions", "outside"
        kept = {key: self._definition[key] for key in keys}
        name = f"{self.name.removesuffix('.toml')} held open"
        return Scheme(**kept, name=name).with_parameters(**self.changes)

    def to_toml(self) -> str:
        """The text of a file that gives this scheme, with its parameters as they are now."""
        return scheme_file.as_toml(self._definition | {"parameters": self._values})

    @property
    def parameters(self) -> dict[str, float]:
        """The values in force."""
        return dict(self._values)

    @property
    def changes(self) -> dict[str, float]:
        """The parameters that differ from the definition's."""
        own = self._definition["parameters"]
        return {name: value for name, value in sorted(self._values.items()) if value != own[name]}

    @property
    def can_shut(self) -> bool:
        return len(self.open) < len(self.gate_states or self.pore_states)

    @property
    def has_sublevels(self) -> bool:
        return any(level != 1 for level in self.levels.values())

    @property
    def label(self) -> str:
        """The name and the changes. Unlike `str(scheme)`, it is the same in every folder."""
        words = ", ".join(f"{name}={compact(value)}" for name, value in self.changes.items())
        return f"{self.name}({words})" if words else self.name

    @property
    def digest(self) -> str:
        """Of all that decides the dynamics. Comments, layout and the description do not count."""
        reactions = [(str(r), "".join(r.rate.split())) for r in (*self.pore, *self.gate)]
        essence = reactions, sorted(self.open), sorted(self._values.items()), self.spacing
        sublevels = {state: level for state, level in sorted(self.levels.items()) if level != 1}
        further = self._definition["ions"], self._definition["outside"], sublevels
        if any(further):  # a scheme of format 1 keeps its digest
            return hashlib.sha256(ascii((essence, further)).encode()).hexdigest()
        return hashlib.sha256(ascii(essence).encode()).hexdigest()

    def __str__(self) -> str:
        return self._path + self.label.removeprefix(self.name)

    def __repr__(self) -> str:
        return f"<Scheme {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and (self.label, self.digest) == (
            other.label,
            other.digest,
        )

    def __hash__(self) -> int:
        return hash(self.label)

    def _repr_html_(self) -> str:
        rows = [("", "reaction", "rate")]
        for part, reactions in ("pore", self.pore), ("gate", self.gate):
            rows += [(part, str(reaction), reaction.rate) for reaction in reactions]
        rows += [("parameter", name, compact(value)) for name, value in self._values.items()]
        rows.append(("open", ", ".join(self.open), ""))
        return html_table(rows, f"{self}: {self.description}".removesuffix(": "))

    def holds(self, state: str) -> tuple[AnySpecies, ...]:
        """The ions in a state of the pore."""
        return tuple(s for s in self.species for _ in range(self._holdings[state][s]))

    def _define(self, given: dict[str, Any], source: Source) -> None:
        tables = {}
        for table in scheme_file.TABLES:
            with _at(source.place("", table)):
                tables[table] = {} if given.get(table) is None else given[table]
                if not isinstance(tables[table], Mapping):
                    raise checks.refuse(table, tables[table], "give a table, or in Python a dict")
        self._values: dict[str, float] = {}
        for name, value in tables["parameters"].items():
            with _at(source.place("parameters", name)):
                self._values[_parameter_name(name)] = _number(name, value)

        self.ions: tuple[IonKind, ...] = USUAL
        for name, entry in tables["ions"].items():
            with _at(source.place("ions", name)):
                self.ions = with_ion(self.ions, name, entry)
        self.species = tuple(ion.species for ion in self.ions)
        solutes = solutes_of(self.ions)
        self.pore = _reactions("pore", tables["pore"], source, solutes)
        self.gate = _reactions("gate", tables["gate"], source, solutes)
        self.pore_states, self.gate_states = states_of(self.pore), states_of(self.gate)
        with _at(source.name):
            self._check_size()
        self._holdings = holdings(self.pore, self.species)
        self._check_rates()

        with _at(source.place("", "open")):
            self.open = self._open_states(given.get("open"))
            self.levels = self._levels(given.get("open"))
        with _at(source.place("", "outside")):
            outside = given.get("outside")
            self.outside: str = (
                "stirred" if outside is None else OPTIONS["outside"].checked(outside)
            )
        with _at(source.place("", "spacing")):
            spacing = given.get("spacing")
            self.spacing = None if spacing is None else CHANNEL["spacing"].checked(spacing)
        with _at(source.place("", "description")):
            self.description = given.get("description", "")
            if not isinstance(self.description, str):
                raise checks.refuse("description", self.description, "give text in quotes")
            self.description = "".join(filter(str.isprintable, " ".join(self.description.split())))
        listed = self.open if given.get("open") is not None else None
        self._definition: dict[str, Any] = {
            "description": self.description,
            "open": self.levels if self.has_sublevels else listed,
            "outside": None if self.outside == "stirred" else self.outside,
            "ions": as_table(self.ions),
            "spacing": self.spacing,
            "parameters": self._values,
            "pore": copy.deepcopy(dict(tables["pore"])),
            "gate": copy.deepcopy(dict(tables["gate"])),
        }

    def _check_size(self) -> None:
        if not self.pore:
            leak = '"P + K_in -> P + K_out" = 1e8'
            raise InputError(f"There is no pore. Under [pore], give a reaction such as {leak}.")
        pore, gate = len(self.pore_states), len(self.gate_states) or 1
        if pore * gate > MAX_STATES:
            raise InputError(
                f"{pore:,} states of the pore and {gate:,} of the gate make {pore * gate:,}, and "
                f"the limit is {MAX_STATES}. Merge states that are alike."
            )

    def _check_rates(self) -> None:
        """As far as that can be done before the voltage is known."""
        for reaction in *self.pore, *self.gate:
            with _at(reaction.place):
                expressions.check_names(reaction.rate, self._values)
            rate_of(reaction, self._values | _NOT_KNOWN_YET)

    def _open_states(self, given: Any) -> tuple[str, ...]:
        states, whose = self.gate_states or self.pore_states, "gate" if self.gate else "pore"
        if given is None and not self.gate:
            return states
        names = [given] if isinstance(given, str) else given
        if not (isinstance(names, list | tuple | set | Mapping) and names):
            example = f'open = ["{states[-1]}"]'
            raise InputError(f"List the {whose}'s open states at the top, as in {example}.")
        for name in names:
            if name not in states:
                hint = checks.suggestion(name, states)
                raise InputError(f"open names {name!r}, which is no state of the {whose}. {hint}")
        return tuple(state for state in states if state in names)

    def _levels(self, given: Any) -> dict[str, float]:
        """For each open state, the factor on every rate of the pore."""
        if not isinstance(given, Mapping):
            return dict.fromkeys(self.open, 1.0)
        if not self.gate:
            raise InputError("Levels are for the states of a [gate]. Without one, give a list.")
        for state, level in given.items():
            if not (checks.is_number(level) and 0 < level <= 1):
                raise checks.refuse(state, level, "give a level above 0 and up to 1")
        return {state: float(given[state]) for state in self.open}


def as_scheme(scheme: object, /, **changes: float) -> Scheme:
    """The scheme that a model's `scheme` keyword asks for, with these parameters changed."""
    if isinstance(scheme, str | PathLike):
        scheme = Scheme.load(scheme)
    if not isinstance(scheme, Scheme):
        raise checks.refuse("scheme", scheme, "give a Scheme, or text such as 'one_site'")
    return scheme.with_parameters(**changes) if changes else scheme


def rate_of(reaction: Reaction, values: Mapping[str, float]) -> float:
    voltage = values["V"]
    with _at(reaction.place + ("" if math.isnan(voltage) else f", at {voltage:g} mV")):
        if (rate := expressions.evaluate(reaction.rate, values)) < 0:
            raise InputError(f"The rate {reaction.rate!r} is {rate:.4g}. Keep it at 0 or more.")
    return rate


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", "scheme") from None


def _reactions(
    part: str, table: Mapping[str, Any], source: Source, solutes: Mapping[str, Solute]
) -> tuple[Reaction, ...]:
    found: list[Reaction] = []
    for equation, rates in table.items():
        with _at(place := source.place(part, equation)):
            found += reactions_of(equation, rates, place, solutes)
            if part == "gate" and (found[-1].takes or found[-1].gives):
                raise InputError(f"A gate involves no ions. Move {equation!r} to [pore].")
            if len(found) > MAX_REACTIONS:
                raise InputError(
                    f"The {part} may have {MAX_REACTIONS:,} reactions. Leave some out."
                )
    return tuple(found)


def _parameter_name(name: Any) -> str:
    taken = (
        *expressions.CONDITIONS,
        *expressions.FUNCTIONS,
        *scheme_file.RESERVED,
        *keyword.kwlist,
    )
    if name in taken:
        raise InputError(f"The name {name!r} has a meaning already. Rename the parameter.")
    if not (
        isinstance(name, str) and name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    ):
        raise InputError(f"Cannot use {name!r} as a name. Use letters, digits and _, as in k_on.")
    return name


def _number(name: str, value: Any) -> float:
    if not (checks.is_number(value) and abs(value) < 1e300):
        raise checks.refuse(name, value, "give a plain number, such as 5e8")
    return float(value) + 0.0
