"""A kinetic scheme, checked from end to end. It is data: making one runs no code of the user's."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from os import PathLike, fspath
from pathlib import PurePath
from typing import Any, Literal

from ...channel.keywords import OPTIONS
from ...channel.species import AnySpecies
from ...files.toml import Source
from ...support import checks
from ...support.errors import InputError
from ...support.quantities import UNITS
from ...support.wording import compact, html_table
from . import conditions, expressions, scheme_file
from .checked_scheme import CheckedScheme, plain_number
from .importing import scheme_from_myokit
from .matrix import gate_from_matrix
from .parts import has_parts
from .places import at
from .rates import rates_of
from .scheme_file import SchemeText


class Scheme(CheckedScheme):
    """A channel as states and rates. The arguments mirror the tables and keys of a scheme file.

    Args:
        pore: Rates by reaction, such as `{"E + K_in <-> K": ["on", "off * exp(-u / 2)"]}`.
        gate: The same without ions, such as `{"C <-> O": [200, 100]}`. Or parts by name, each with
            its reactions and perhaps `copies`, `open` and `start`.
        open: The gate's open states. Without a gate, the states of the pore that count as open.
            A dict such as `{"O": 1, "Sub": 0.4}` gives each of a gate's open states a level.
        parameters: Numbers by name, for the rates to use.
        description: One line for people.
        spacing: The lattice spacing that the scheme was made for, in m.
        name: What seeds and tables call it. By default that is made from its contents.
        formulas: Expressions by name, for the rates and each other to use.
        conductance: That of an ohmic potassium pore, in pS, in place of `pore`.
        per: The unit of time of the gate's rates, such as "ms". The default is "s".
        start: The state that the gate starts in. By default it starts in its steady state.
        ions: Further ions, or other values for K and Na: `{"Rb": {"mobility": 1.06}}`.
        outside: "diffusing" if ions walk outside the cell too, or "stirred", the default.

    Raises:
        InputError: If the scheme is not valid. The message says where, and gives a fix.

    Example:
        >>> n = {"copies": 2, "open": ["up"], "down <-> up": ["exp(V / 20)", 0.1]}
        >>> Scheme(gate={"n": n}, per="ms", conductance=20).gate_states
        ('n.up=0', 'n.up=1', 'n.up=2')
    """

    gate_from_matrix = staticmethod(gate_from_matrix)
    from_myokit = staticmethod(scheme_from_myokit)

    is_built_in = False
    _illustrative = False
    _before_conductance: "Scheme | None" = None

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
        formulas: Mapping[str, str | float] | None = None,
        conductance: float | str | None = None,
        per: str | None = None,
        start: str | None = None,
        ions: Mapping[str, Mapping[str, float]] | None = None,
        outside: str | None = None,
    ) -> None:
        given: dict[str, Any] = {"pore": pore, "gate": gate, "open": open, "start": start}
        given |= {"parameters": parameters, "formulas": formulas, "per": per, "spacing": spacing}
        given |= {"conductance": conductance, "ions": ions, "outside": outside}
        self._define(checks.given(given) | {"description": description}, Source("The scheme", {}))
        if name is not None and not (isinstance(name, str) and name.strip().isprintable()):
            raise checks.refuse("name", name, "give a line of text")
        if name in scheme_file.FORMAT_1_NAMES:  # the later built-ins' names were users' first
            raise checks.refuse("name", name, "that is a built-in scheme's, so choose another")
        self.name = self._path = name or f"scheme-{self.digest[:8]}"

    @classmethod
    def load(cls, text: "str | PathLike[str]") -> "Scheme":
        """Read a built-in scheme or a file.

        Args:
            text: As the keyword `scheme` takes it: "squid", or "my_pore.toml(on=5e8)".

        Returns:
            The scheme, with those parameters changed.

        Raises:
            InputError: If there is no such scheme, or it is not valid.
        """
        asked = SchemeText.parse(fspath(text))
        if asked.is_built_in:
            return cls._built_in(asked.name).with_parameters(**asked.changes)
        return cls.from_toml(asked.read(), asked.name).with_parameters(**asked.changes)

    @classmethod
    @cache
    def _built_in(cls, name: str) -> "Scheme":
        """Read once. Only copies of it are handed out."""
        scheme = cls.from_toml(SchemeText(name, {}).read(), name)
        scheme.is_built_in = scheme._illustrative = True
        return scheme

    @classmethod
    def from_toml(cls, text: str, path: str = "scheme.toml") -> "Scheme":
        """Read the contents of a scheme file.

        Args:
            text: The contents.
            path: What to call it. No file is opened.

        Returns:
            The scheme.

        Raises:
            InputError: If it is not valid. The message gives the line and a fix.
        """
        scheme = cls.__new__(cls)
        scheme._define(*scheme_file.parse_toml(text, path))
        scheme.name, scheme._path = PurePath(path).name, path
        return scheme

    def with_parameters(self, /, **changes: float) -> "Scheme":
        """Change some parameters.

        Args:
            **changes: The new values, by the scheme's own names.

        Returns:
            A copy with those values.

        Raises:
            InputError: If the scheme has no such parameter, or a rate would be negative.
        """
        changed = self._copy()
        changed._values = dict(self._values)
        for name, value in checks.given(changes).items():
            if name not in self._values:
                hint = checks.suggestion(name, self._values)
                if name in self.formulas:
                    hint = "That is a formula. To set it, move it to [parameters]."
                raise InputError(f"{self._path} has no parameter {name!r}. {hint}", "scheme")
            with at(self._path):
                changed._values[name] = plain_number(name, value)
        if changes:
            rates_of(self._constant_rates, changed.scope())  # the others wait for their conditions
        return changed

    def with_conductance(self, conductance: float) -> "Scheme":
        """Replace the pore by an ohmic one, as the keyword `conductance` does.

        Args:
            conductance: In pS.

        Returns:
            A copy with that pore.
        """
        if self._before_conductance and conductance == self.conductance:
            return self
        changed = self._copy()
        changed.conductance = OPTIONS["conductance"].checked(conductance)
        changed._before_conductance, changed.is_built_in, changed._illustrative = self, False, False
        changed._definition = self._definition | {"pore": {}, "conductance": changed.conductance}
        changed._define_ohmic_pore(self._path)
        changed._constant_rates = [r for r in self._constant_rates if r not in self.pore]
        changed._read = self._read | {"pore": frozenset()}
        return changed

    def before_conductance(self) -> "Scheme":
        """Undo `with_conductance`.

        Returns:
            The scheme with its own pore, and the parameters as they are now.
        """
        before = self._before_conductance or self
        return before if before._values == self._values else before.with_parameters(**self._values)

    def without_gate(self) -> "Scheme":
        """The open channel.

        Returns:
            The pore alone, as if its gate were held open.
        """
        if not self.gate:
            return self
        keys = "pore", "conductance", "parameters", "spacing", "ions", "outside"
        kept = {key: self._definition[key] for key in keys}
        formulas = {n: text for n, text in self.formulas.items() if n in self._read["pore"]}
        name = f"{self.name.removesuffix('.toml')} held open"
        alone = Scheme(**kept, formulas=formulas, name=name)
        alone.unused, alone._illustrative = self.unused, self._illustrative
        return alone.with_parameters(**self.changes)

    def to_toml(self) -> str:
        """Write the scheme out, in its short form and in the lowest format that will do.

        Returns:
            The text of a file that gives it, with its parameters as they are now.
        """
        return scheme_file.as_toml(self._definition | {"parameters": self._values}, self._format())

    def used_parameters(self, part: Literal["pore", "gate"] | None = None) -> tuple[str, ...]:
        """The parameters that some rate reads, if only through a formula.

        Args:
            part: "pore", "gate", or None for both.

        Returns:
            Their names.
        """
        return tuple(name for name in self._values if name in self.names_read(part))

    def holds(self, state: str) -> tuple[AnySpecies, ...]:
        """The ions in a state of the pore.

        Args:
            state: Its name.

        Returns:
            The species of each.
        """
        return tuple(s for s in self.species for _ in range(self._holdings[state][s]))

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
    def is_illustrative(self) -> bool:
        """Whether its pore has made-up numbers, as every built-in's has until they are replaced."""
        used = set(self.used_parameters("pore"))
        return self._illustrative and not (used and used <= self.changes.keys())

    @cached_property
    def digest(self) -> str:
        """Of all that decides the dynamics. Comments, layout and the description do not count."""
        reactions = [(str(r), _bare(r.rate)) for r in (*self.pore, *self._written_gate)]
        essence: object = reactions, sorted(self.open), sorted(self._values.items()), self.spacing
        # What format 2 adds counts only where it is used, so that older digests stay as they are.
        sublevels = {state: level for state, level in sorted(self.levels.items()) if level != 1}
        solutions = self._definition["ions"], self._definition["outside"], sublevels
        gating = (
            sorted((name, _bare(text)) for name, text in self.formulas.items()),
            [(part.name, part.copies, len(part.reactions)) for part in self.parts if part.name],
            UNITS["s"][self.per],
            self.start,
            self.conductance,
        )
        for addition in solutions, gating:
            if any(addition):
                essence = essence, addition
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
        rows += [("pore", str(reaction), reaction.rate) for reaction in self.pore]
        if self.conductance:
            rows[1:] = [("pore", "ohmic", f"{compact(self.conductance)} pS")]
        for part in self.parts:
            whose = f"{part.name} × {part.copies}" if part.name else "gate"
            unit = "" if self.per == "s" else f" per {self.per}"
            rows += [(whose, str(reaction), reaction.rate + unit) for reaction in part.reactions]
        rows += [("formula", name, text) for name, text in self.formulas.items()]
        rows += [("parameter", name, compact(value)) for name, value in self._values.items()]
        rows.append(("open", ", ".join(self.open), ""))
        return html_table(rows, f"{self}: {self.description}".removesuffix(": "))

    def _copy(self) -> "Scheme":
        copied = copy.copy(self)
        vars(copied).pop("digest", None)
        return copied

    def _format(self) -> int:
        """The lowest that will do."""
        keys = "ions", "outside", "formulas", "conductance", "per", "start"
        rates = [reaction.rate for reaction in (*self.pore, *self._written_gate)]
        is_new = (
            any(self._definition[key] for key in keys)
            or self.has_sublevels
            or has_parts(self._definition["gate"])
            or any(expressions.parse(rate).format == 2 for rate in rates)
            or self.names_read() - {*self._values, *conditions.FORMAT_1_NAMES}
            or len(self.pore_states) * len(self.gate_states) > 400
        )
        return 2 if is_new else 1


def as_scheme(scheme: object, /, **changes: float) -> Scheme:
    """The scheme that a model's `scheme` keyword asks for, with these parameters changed."""
    if isinstance(scheme, str | PathLike):
        scheme = Scheme.load(scheme)
    if not isinstance(scheme, Scheme):
        raise checks.refuse("scheme", scheme, "give a Scheme, or text such as 'one_site'")
    return scheme.with_parameters(**changes) if changes else scheme


def _bare(expression: str) -> str:
    return "".join(expression.split())
