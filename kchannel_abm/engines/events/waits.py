"""Drawing the wait for an ion's next knock, in constant time."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...lattice import Lattice
from .compiled import inlined
from .draws import geometric, geometric_scale, random_bits
from .passage import Law, knock_laws

TAIL_SLOTS = 128


class Waits(NamedTuple):
    """An alias table. Its first outcomes are the waits 1, 2, ...; the last few are the tail's.

    A tail outcome is a row (first, slow, fast): wait `first + 2·(G(slow) + G(fast))` sweeps,
    where G is geometric with that scale.
    """

    columns: np.ndarray  # a power of two of them: the threshold in the high bits, the alias below
    tail: np.ndarray


@inlined
def draw_outcome(waits: Waits, rng: np.ndarray) -> int:
    mask = np.uint64(len(waits.columns) - 1)
    word = random_bits(rng)
    column = waits.columns[word & mask]
    return np.int64((word if (word | mask) < (column & ~mask) else column) & mask)  # type: ignore[return-value]


@inlined
def wait_for(outcome: int, waits: Waits, rng: np.ndarray) -> int:
    slot = outcome - (len(waits.columns) - TAIL_SLOTS)
    if slot < 0:
        return outcome + 1
    pairs = geometric(rng, waits.tail[slot, 1])
    if waits.tail[slot, 2]:
        pairs += geometric(rng, waits.tail[slot, 2])
    return int(waits.tail[slot, 0]) + 2 * pairs


@inlined
def draw_wait(waits: Waits, rng: np.ndarray) -> int:
    return wait_for(draw_outcome(waits, rng), waits, rng)


@lru_cache(maxsize=32)
def lattice_waits(lattice: Lattice) -> tuple[Waits, Waits]:
    """The waits from the mouth and from a uniform site."""
    # After L²/2 sweeps a few dozen modes are left, and the slowest outweighs those that alternate.
    columns = max(512, 1 << (lattice.size**2 // 2 + TAIL_SLOTS).bit_length())
    from_mouth, from_anywhere = knock_laws(lattice, columns - TAIL_SLOTS)
    return _waits(from_mouth), _waits(from_anywhere)


def _waits(law: Law) -> Waits:
    chances, tail = np.zeros(TAIL_SLOTS), np.zeros((TAIL_SLOTS, 3))
    for slot, (chance, *row) in enumerate(_tail_outcomes(law)):
        chances[slot], tail[slot] = chance, row
    return Waits(_alias_columns(np.append(law.head, chances)), tail)


def _tail_outcomes(law: Law) -> list[tuple[float, ...]]:
    """The tail as a mixture: rows of (chance, first, slow, fast).

    Every second sweep, a mode λ is a geometric law of ratio λ². On the sweeps between, an
    alternating mode has negative weight, so it borrows as much from the slowest mode: the
    difference of two geometric sequences is the law of a sum of two geometric variables.
    """
    first = len(law.head) + 1
    success = law.gap * (2 - law.gap)  # 1 − λ²
    scale = geometric_scale(success)
    between = law.weight * (1 - law.gap)
    between[0] += between[between < 0].sum()
    assert between[0] >= 0, "the head is too short for the slowest mode to dominate"
    outcomes = []
    for mode, weight in enumerate(between):
        outcomes.append((law.weight[mode] / success[mode], first, scale[mode], 0))
        if weight >= 0:
            outcomes.append((weight / success[mode], first + 1, scale[mode], 0))
        else:
            chance = weight * (1 / success[mode] - 1 / success[0])
            outcomes.append((chance, first + 3, scale[0], scale[mode]))
    return outcomes


def _alias_columns(chances: np.ndarray) -> np.ndarray:
    """Walker's alias table, built by Vose's method."""
    count = len(chances)
    height = (chances * (count / chances.sum())).tolist()
    alias = list(range(count))
    short = [column for column in alias if height[column] < 1]
    tall = [column for column in alias if height[column] >= 1]
    while short and tall:
        column, donor = short.pop(), tall[-1]
        alias[column] = donor
        height[donor] -= 1 - height[column]
        if height[donor] < 1:
            short.append(tall.pop())
    steps = 2**64 // count
    thresholds = (np.clip(height, 0, 1 - 2.0**-53) * steps).astype(np.uint64)
    return thresholds * np.uint64(count) + np.array(alias, np.uint64)
