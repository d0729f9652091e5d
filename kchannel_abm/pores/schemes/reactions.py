"""Reactions as chemists write them, and what they imply about the states."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...channel.species import Species
from ...files.text import UNREADABLE
from ...support import checks
from ...support.errors import InputError
from ...support.wording import compact

_STATE = re.compile(r"\w[\w*'′]{0,39}")
_LIKE_AN_ION = re.compile(r"(?i)(k|na)_?(in|out)(side)?|[a-z]+_(in|out)")


class Solute(NamedTuple):
    """An ion that a reaction takes or gives, on one side of the membrane."""

    species: Species
    inside: bool

    def __str__(self) -> str:
        return f"{self.species}_{'in' if self.inside else 'out'}"


SOLUTES = {str(ion): ion for ion in (Solute(s, side) for s in Species for side in (True, False))}


class Reaction(NamedTuple):
    """One direction of a line of a scheme."""

    source: str
    takes: Solute | None
    target: str
    gives: Solute | None
    rate: str  # an expression, in 1/s, or in 1/(M s) if it takes an ion
    place: str  # where it was written, for messages

    def __str__(self) -> str:
        sides = (self.source, self.takes), (self.target, self.gives)
        return " -> ".join(f"{state} + {ion}" if ion else state for state, ion in sides)

    def change(self, species: Species, inside: bool) -> int:
        """How many of these ions that side gains: 1, 0 or −1."""
        ion = Solute(species, inside)
        return (self.gives == ion) - (self.takes == ion)


def reactions_of(equation: Any, rates: Any, place: str) -> list[Reaction]:
    """`"A <-> B" = [forward, back]` is two reactions, and `"A -> B" = rate` is one."""
    parts = re.split("(<->|->)", equation) if isinstance(equation, str) else []
    if len(parts) != 3 or re.search("[<>=]", parts[0] + parts[2]):
        raise InputError(
            f"Cannot read the reaction {equation!r}. Give it one arrow, -> or <->, "
            'as in "E + K_in <-> K".'
        )
    left, arrow, right = _side(parts[0]), parts[1], _side(parts[2])
    given = list(rates) if isinstance(rates, list | tuple) else [rates]
    ways = [(*left, *right), (*right, *left)][: len(arrow) - 1]
    if len(given) != len(ways):
        wanted = "one rate; use <-> for two" if arrow == "->" else "two rates: [forward, back]"
        raise InputError(f"{equation!r} has {len(given)}, but {arrow} takes {wanted}.")
    if left == right and not left[1]:
        raise InputError(f"{equation!r} changes nothing. Remove it, or correct a state's name.")
    return [Reaction(*way, _rate(rate), place) for way, rate in zip(ways, given, strict=True)]


def states_of(reactions: Sequence[Reaction]) -> tuple[str, ...]:
    """In the order in which they are named."""
    return tuple(dict.fromkeys(name for r in reactions for name in (r.source, r.target)))


def holdings(reactions: Sequence[Reaction]) -> dict[str, tuple[int, ...]]:
    """The ions of each species that each state holds. The state with the fewest holds none."""
    links: dict[str, list[tuple[str, list[int], Reaction]]] = {s: [] for s in states_of(reactions)}
    for reaction in reactions:
        gain = [-reaction.change(s, True) - reaction.change(s, False) for s in Species]
        links[reaction.source].append((reaction.target, gain, reaction))
        links[reaction.target].append((reaction.source, [-n for n in gain], reaction))
    held: dict[str, tuple[int, ...]] = {}
    for first in (state for state in links if state not in held):
        found, queue = {first: [0, 0]}, [first]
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
        k, na = map(min, zip(*found.values(), strict=True))
        held |= {state: (counts[0] - k, counts[1] - na) for state, counts in found.items()}
    return held


def _side(text: str) -> tuple[str, Solute | None]:
    words = [word.strip() for word in text.split("+")]
    states, ions = [w for w in words if w not in SOLUTES], [w for w in words if w in SOLUTES]
    if UNREADABLE in text:
        raise InputError(f"{text.strip()!r} is in an unknown code page. Save the file as UTF-8.")
    for word in filter(_LIKE_AN_ION.fullmatch, states):
        raise InputError(f"{word!r} is not an ion. Write {', '.join(SOLUTES)}.")
    if len(states) != 1 or len(ions) > 1 or not _STATE.fullmatch(states[0]):
        raise InputError(
            f"Cannot read {text.strip()!r}. Each side of a reaction is one state, named in up to "
            f"40 letters and digits, and at most one of {', '.join(SOLUTES)}."
        )
    return states[0], SOLUTES[ions[0]] if ions else None


def _rate(rate: Any) -> str:
    if checks.is_number(rate) and 0 <= rate < 1e300:
        return compact(float(rate))
    if not isinstance(rate, str):
        raise checks.refuse("rate", rate, "give a number, 0 or more, or an expression in quotes")
    return rate
