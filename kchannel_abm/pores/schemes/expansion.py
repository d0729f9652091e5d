"""A gate of parts as one chain, so that no engine need know of parts.

A state of the gate says how many copies of each part are in each state. One copy moves at a time.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError
from .formulas import Formulas
from .parts import Part
from .places import at
from .reactions import Reaction

MAX_STATES = 512
MAX_MOVES = 20_000

Spread = tuple[int, ...]  # the copies of one part that are in each of its states


class Expansion(NamedTuple):
    states: tuple[str, ...] = ()
    reactions: tuple[Reaction, ...] = ()
    levels: dict[str, float] = {}  # noqa: RUF012 (of the open states; never changed)
    start: str | None = None


def count_states(parts: Sequence[Part]) -> int:
    """Without building them, so that too many are refused at once."""
    states = 1
    for part in parts:
        states *= math.comb(part.copies + len(part.states) - 1, part.copies)
        if states > MAX_STATES:
            shown = f"{states:,}" if states < 10**9 else "over a billion"
            with at(part.place):
                raise InputError(
                    f"That gives the gate {shown} states, and the limit is {MAX_STATES}. "
                    "Use fewer copies, or merge states that are alike."
                )
    return states


def expand(parts: Sequence[Part], formulas: Formulas) -> Expansion:
    """In the first state, every copy is in its part's first state."""
    if not parts:
        return Expansion()
    if not parts[0].name:
        (plain,) = parts
        return Expansion(plain.states, plain.reactions, plain.levels, plain.start)
    _check_moves(parts)
    names = {state: " ".join(map(_name, parts, state)) for state in product(*map(_spreads, parts))}
    reactions = [move for n in range(len(parts)) for move in _moves(parts, n, names, formulas)]
    levels = {name: math.prod(map(_level, parts, state)) for state, name in names.items()}
    start = names[tuple(map(_start, parts))] if any(part.start for part in parts) else None
    opened = {name: level for name, level in levels.items() if level}
    return Expansion(tuple(names.values()), tuple(reactions), opened, start)


def copies_by_state(parts: Sequence[Part]) -> list[np.ndarray]:
    """For each part: entry [i, j] is how many copies are in its state j, in the gate's state i."""
    states = list(product(*map(_spreads, parts)))
    return [np.array([state[number] for state in states]) for number in range(len(parts))]


def _check_moves(parts: Sequence[Part]) -> None:
    states, moves = count_states(parts), 0
    for part in parts:
        # The share of the gate's states in which some copy is in any one state of this part.
        occupied = part.copies / (part.copies + len(part.states) - 1)
        moves += round(len(part.reactions) * states * occupied)
        if moves > MAX_MOVES:
            with at(part.place):
                raise InputError(
                    f"That gives the gate {moves:,} reactions, and the limit is {MAX_MOVES:,}. "
                    "Use fewer copies or reactions."
                )


def _moves(
    parts: Sequence[Part], number: int, names: dict[tuple[Spread, ...], str], formulas: Formulas
) -> list[Reaction]:
    """Each reaction of one part, from each state in which some copy can make it."""
    part, moves = parts[number], []
    counted = {name: (p, s) for p, one in enumerate(parts) for s, name in enumerate(one.counts)}
    for reaction in part.reactions:
        source, target = map(part.states.index, (reaction.source, reaction.target))
        read = [(name, *counted[name]) for name in formulas.counts_behind(reaction.rate)]
        for state, name in names.items():
            if copies := state[number][source]:
                spread = list(state[number])
                spread[source] -= 1
                spread[target] += 1
                after = (*state[:number], tuple(spread), *state[number + 1 :])
                moves.append(
                    reaction._replace(
                        source=name,
                        target=names[after],
                        equation=f"{reaction.equation} of {part.name}",
                        copies=copies,
                        counts=tuple((count, state[p][s]) for count, p, s in read),
                    )
                )
    return moves


def _spreads(part: Part) -> list[Spread]:
    states = range(len(part.states))
    choices = combinations_with_replacement(states, part.copies)
    return [tuple(map(choice.count, states)) for choice in choices]


def _name(part: Part, spread: Spread) -> str:
    """Such as "door.O", or "n.up=3". The copies that are left are in the first state."""
    if part.copies == 1:
        return part.counts[spread.index(1)]
    return " ".join(f"{name}={n}" for name, n in zip(part.counts[1:], spread[1:], strict=True))


def _level(part: Part, spread: Spread) -> float:
    pairs = zip(part.states, spread, strict=True)
    return math.prod(part.levels.get(state, 0.0) ** copies for state, copies in pairs)


def _start(part: Part) -> Spread:
    start = part.start or part.states[0]
    return tuple(part.copies if state == start else 0 for state in part.states)
