"""Reactions as chemists write them, and what they imply about the states."""

import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...channel.solutions import Solute as Solute
from ...channel.species import AnySpecies
from ...files.text import UNREADABLE
from ...files.toml import Source
from ...support import checks
from ...support.errors import InputError
from ...support.wording import compact
from .ions import how_to_declare
from .places import at

MAX_WRITTEN = 4000  # reactions in one table; a two-way line is two

_STATE = re.compile(r"\w[\w*'′]{0,39}")
_LIKE_AN_ION = re.compile(r"(?i)(k|na)_?(in|out)(side)?|[a-z]+_(in|out)")


class Reaction(NamedTuple):
    """One direction of a line of a scheme. In a gate of parts, from one state of the whole."""

    source: str
    takes: Solute | None
    target: str
    gives: Solute | None
    rate: str  # an expression, in 1/s, or in 1/(M s) if it takes an ion
    place: str  # where it was written, for messages
    equation: str = ""  # how it was written
    copies: int = 1  # that can make this move, each at the rate
    counts: tuple[tuple[str, int], ...] = ()  # of copies, as far as the rate reads them

    def __str__(self) -> str:
        sides = (self.source, self.takes), (self.target, self.gives)
        return " -> ".join(f"{state} + {ion}" if ion else state for state, ion in sides)

    @property
    def occasion(self) -> str:
        """Such as " with door.O = 1", to follow the reaction's name in a message."""
        counts = ", ".join(f"{name} = {count}" for name, count in self.counts)
        return f" with {counts}" if counts else ""

    def change(self, species: AnySpecies, inside: bool) -> int:
        """How many of these ions that side gains: 1, 0 or −1."""
        ion = Solute(species, inside)
        return (self.gives == ion) - (self.takes == ion)


def read_reactions(
    table: Mapping[str, Any], name: str, source: Source, solutes: Mapping[str, Solute]
) -> tuple[Reaction, ...]:
    """Of the table with this name: "pore", "gate", or a part such as "gate.n"."""
    found: list[Reaction] = []
    for equation, rates in table.items():
        with at(place := source.place(name, equation)):
            found += _reactions_of(equation, rates, place, solutes)
            if name != "pore" and (found[-1].takes or found[-1].gives):
                raise InputError(f"A gate involves no ions. Move {equation!r} to [pore].")
            if len(found) > MAX_WRITTEN:
                raise InputError(f"[{name}] may have {MAX_WRITTEN:,} reactions. Leave some out.")
    return tuple(found)


def _reactions_of(
    equation: Any, rates: Any, place: str, solutes: Mapping[str, Solute]
) -> list[Reaction]:
    """`"A <-> B" = [forward, back]` is two reactions, and `"A -> B" = rate` is one."""
    parts = re.split("(<->|->)", equation) if isinstance(equation, str) else []
    if len(parts) != 3 or re.search("[<>=]", parts[0] + parts[2]):
        raise InputError(
            f"Cannot read the reaction {equation!r}. Give it one arrow, -> or <->, "
            'as in "E + K_in <-> K".'
        )
    left, arrow, right = _side(parts[0], solutes), parts[1], _side(parts[2], solutes)
    given = list(rates) if isinstance(rates, list | tuple) else [rates]
    ways = [(*left, *right), (*right, *left)][: len(arrow) - 1]
    if len(given) != len(ways):
        wanted = "one rate; use <-> for two" if arrow == "->" else "two rates: [forward, back]"
        raise InputError(f"{equation!r} has {len(given)}, but {arrow} takes {wanted}.")
    if left == right and not left[1]:
        raise InputError(f"{equation!r} changes nothing. Remove it, or correct a state's name.")
    pairs = zip(ways, map(_rate, given), strict=True)
    return [Reaction(*way, rate, place, " ".join(equation.split())) for way, rate in pairs]


def states_of(reactions: Sequence[Reaction]) -> tuple[str, ...]:
    """In the order in which they are named."""
    return tuple(dict.fromkeys(name for r in reactions for name in (r.source, r.target)))


def open_levels(given: object, states: Sequence[str], whose: str) -> dict[str, float]:
    """From `open`: for each open state, the factor on every rate of the pore."""
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | tuple | set | Mapping) and names):
        raise InputError(f'List the open states of {whose}, as in open = ["{states[-1]}"].')
    for name in names:
        check_state("open", name, states, whose)
    levels = names if isinstance(names, Mapping) else dict.fromkeys(names, 1)
    for state, level in levels.items():
        if not (checks.is_number(level) and 0 < level <= 1):
            raise checks.refuse(state, level, "give a level above 0 and up to 1")
    return {state: float(levels[state]) for state in states if state in levels}


def check_state(key: str, name: object, states: Sequence[str], whose: str) -> None:
    if not (isinstance(name, str) and name in states):
        hint = checks.suggestion(name, states)
        raise InputError(f"{key} names {name!r}, which is no state of {whose}. {hint}")


def holdings(
    reactions: Sequence[Reaction], species: Sequence[AnySpecies]
) -> dict[str, tuple[int, ...]]:
    """The ions of each species that each state holds. The state with the fewest holds none."""
    links: dict[str, list[tuple[str, list[int], Reaction]]] = {s: [] for s in states_of(reactions)}
    for reaction in reactions:
        gain = [-reaction.change(s, True) - reaction.change(s, False) for s in species]
        links[reaction.source].append((reaction.target, gain, reaction))
        links[reaction.target].append((reaction.source, [-n for n in gain], reaction))
    held: dict[str, tuple[int, ...]] = {}
    for first in (state for state in links if state not in held):
        found, queue = {first: [0] * len(species)}, [first]
        for state in queue:  # the list grows as states are found
            for other, gain, reaction in links[state]:
                counts = [n + more for n, more in zip(found[state], gain, strict=True)]
                if other not in found:
                    queue.append(other)
                if found.setdefault(other, counts) != counts:
                    raise InputError(
                        f"{reaction.place}: With {reaction}, two paths disagree on what {other} "
                        "holds, so ions would appear or vanish. Look for a missing or wrong ion "
                        "in the loop that this reaction closes.",
                        "scheme",
                    )
        fewest = list(map(min, zip(*found.values(), strict=True)))
        held |= {state: tuple(map(operator.sub, counts, fewest)) for state, counts in found.items()}
    return held


def _side(text: str, solutes: Mapping[str, Solute]) -> tuple[str, Solute | None]:
    words = [word.strip() for word in text.split("+")]
    states, ions = [w for w in words if w not in solutes], [w for w in words if w in solutes]
    if UNREADABLE in text:
        raise InputError(f"{text.strip()!r} is in an unknown code page. Save the file as UTF-8.")
    for word in states:
        # Alone on its side, a word such as NH4_in can only be a state's name.
        if _LIKE_AN_ION.fullmatch(word) or (len(states) > 1 and word.endswith(("_in", "_out"))):
            raise InputError(f"{word!r} is not an ion. {_how_to_name(word, solutes)}")
    if len(states) != 1 or len(ions) > 1 or not _STATE.fullmatch(states[0]):
        raise InputError(
            f"Cannot read {text.strip()!r}. Each side of a reaction is one state, named in up to "
            f"40 letters and digits, and at most one of {', '.join(solutes)}."
        )
    return states[0], solutes[ions[0]] if ions else None


def _how_to_name(word: str, solutes: Mapping[str, Solute]) -> str:
    fix, ion = f"Write {', '.join(solutes)}", word.rpartition("_")[0]
    if not ion or f"{ion}_in".lower() in map(str.lower, solutes):
        return f"{fix}."
    return f"{fix}, or {how_to_declare(ion)}."


def _rate(rate: Any) -> str:
    if checks.is_number(rate) and 0 <= rate < 1e300:
        return compact(float(rate))
    if not isinstance(rate, str):
        raise checks.refuse("rate", rate, "give a number, 0 or more, or an expression in quotes")
    return rate
