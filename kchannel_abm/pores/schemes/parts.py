"""A gate as it is written: named parts, each in like copies, or one plain list of reactions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...channel.solutions import Solute
from ...files.toml import Source
from ...support import checks
from ...support.errors import InputError
from .formulas import checked_name
from .places import at
from .reactions import Reaction, check_state, open_levels, read_reactions, states_of

_KEYS = ("copies", "open", "start")


class Part(NamedTuple):
    """A plain gate is a single part, in one copy and with no name."""

    name: str
    place: str
    reactions: tuple[Reaction, ...]  # between the states of one copy
    states: tuple[str, ...]
    copies: int
    levels: dict[str, float]  # of its open states
    start: str | None

    @property
    def counts(self) -> list[str]:
        """What rates call the number of copies in each state."""
        return [f"{self.name}.{state}" for state in self.states] if self.name else []

    def settings(self) -> dict[str, Any]:
        """Its keys beside the reactions, where they differ from their defaults."""
        settings: dict[str, Any] = {"copies": self.copies} if self.copies > 1 else {}
        if set(self.levels.values()) != {1}:
            settings["open"] = self.levels
        elif len(self.levels) < len(self.states) or not self.name:
            settings["open"] = list(self.levels)
        return settings | ({"start": self.start} if self.start else {})


def has_parts(gate: Mapping[str, Any]) -> bool:
    return any(isinstance(value, Mapping) and not _is_reaction(key) for key, value in gate.items())


def reactions_in(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in _KEYS}


def read_parts(
    gate: Mapping[str, Any], top: Mapping[str, Any], source: Source, solutes: Mapping[str, Solute]
) -> tuple[Part, ...]:
    """`top` has the scheme's own `open` and `start`, which are a plain gate's."""
    if not gate:
        return ()
    if not has_parts(gate):
        reactions = read_reactions(gate, "gate", source, solutes)
        return (_part("", reactions, top, source),)
    for key in "open", "start":
        if top.get(key) is not None:
            with at(source.place("", key)):
                raise InputError(f"This gate has parts, so move {key} into each that needs it.")
    return tuple(_named_part(name, table, source, solutes) for name, table in gate.items())


def _named_part(name: str, table: object, source: Source, solutes: Mapping[str, Solute]) -> Part:
    with at(source.place("gate", name)):
        if _is_reaction(name) or not isinstance(table, Mapping):
            raise InputError(f"This gate has parts, so put {name!r} under one, as in [gate.n].")
        checked_name(name)
        if not reactions_in(table):
            raise InputError(f'The part {name} needs a reaction, such as "C <-> O" = [200, 100].')
    for key in reactions_in(table):
        if isinstance(key, str) and key.isidentifier():
            hint = checks.suggestion(key, _KEYS)
            if key in ("per", "conductance", "description", "spacing", "outside", "format"):
                hint = "Move it above the first [table]."
            with at(source.place(f"gate.{name}", key)):
                raise InputError(f"Unknown key {key!r} for the part {name}. {hint}")
    reactions = read_reactions(reactions_in(table), f"gate.{name}", source, solutes)
    return _part(name, reactions, table, source)


def _part(
    name: str, reactions: tuple[Reaction, ...], keys: Mapping[str, Any], source: Source
) -> Part:
    table, whose = (f"gate.{name}", f"the part {name}") if name else ("", "the gate")
    states, given = states_of(reactions), {key: keys.get(key) for key in _KEYS}
    with at(source.place(table, "open")):
        levels = open_levels(
            states if name and given["open"] is None else given["open"], states, whose
        )
    with at(source.place(table, "start")):
        if given["start"] is not None:
            check_state("start", given["start"], states, whose)
    with at(place := source.place(table, "copies")):
        copies = 1 if given["copies"] is None else checks.whole("copies", given["copies"], 1, 500)
    return Part(name, place, reactions, states, copies, levels, given["start"])


def _is_reaction(key: object) -> bool:
    return "->" in str(key)
