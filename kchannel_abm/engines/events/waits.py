"""Drawing the wait for an ion's next knock, in constant time."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...channel.gate import geometric_scale
from ...channel.lattice import Lattice
from .compiled import inlined, out_of_line
from .draws import geometric, random_bits
from .passage import Law, knock_laws

TAIL_SLOTS = 128
STOCK = 512
_TAIL = np.dtype([("first", "i8"), ("slow", "f8"), ("fast", "f8")])
_FULL = 1 - 1e-11  # some columns are exactly full, and rounding must not decide their side


class Waits(NamedTuple):
    """An alias table, and a stock of waits drawn from it ahead of need.

    The table's first outcomes are the waits 1, 2, ... and its last few are the tail's. A tail
    outcome is a row (first, slow, fast): wait `first + 2·(G(slow) + G(fast))` sweeps, where G is
    geometric with that scale.
    """

    columns: np.ndarray  # the threshold in the high bits, the alias below
    width: int  # the number of columns: a power of two
    tail: np.ndarray
    stock: np.ndarray  # the number of waits left, then the waits
    in_tail: np.ndarray  # scratch


def new_waits(lattice: Lattice) -> list[Waits]:
    """The waits from the mouth, and from a uniform site."""
    return [
        Waits(columns, len(columns), tail, *np.zeros((2, STOCK + 1), np.int64))
        for columns, tail in _tables(lattice)
    ]


@inlined
def draw_wait(waits: Waits, rng: np.ndarray) -> int:
    if not waits.stock[0]:
        restock(waits, rng)
    left = waits.stock[0]
    waits.stock[0] = left - 1
    return waits.stock[left]


@inlined
def restock(waits: Waits, rng: np.ndarray) -> None:
    """Drawn in bulk, a wait costs no branch that the processor could guess wrong."""
    out_of_line()
    columns, width, tail, stock, in_tail = waits
    mask, head, tails = np.uint64(width - 1), width - TAIL_SLOTS, 0
    for index in range(1, STOCK + 1):
        word = random_bits(rng)
        column = columns[word & mask]
        outcome = np.int64((word if (word | mask) < (column & ~mask) else column) & mask)
        stock[index] = outcome + 1
    for index in range(1, STOCK + 1):
        in_tail[tails] = index
        tails += stock[index] > head
    for place in range(tails):
        row = tail[stock[in_tail[place]] - 1 - head]
        pairs = geometric(rng, row.slow) + (geometric(rng, row.fast) if row.fast else 0)
        stock[in_tail[place]] = row.first + 2 * pairs
    stock[0] = STOCK


@lru_cache(maxsize=16)
def _tables(lattice: Lattice) -> list[tuple[np.ndarray, np.ndarray]]:
    return [_table(law) for law in knock_laws(lattice, head_length(lattice))]


def head_length(lattice: Lattice) -> int:
    """After this a few dozen modes are left, and the slowest outweighs the alternating."""
    least = lattice.size**2 if lattice.dim == 3 else lattice.size**2 // 2
    return max(512, 1 << (least + TAIL_SLOTS).bit_length()) - TAIL_SLOTS


def _table(law: Law) -> tuple[np.ndarray, np.ndarray]:
    chances, tail = np.zeros(TAIL_SLOTS), np.zeros(TAIL_SLOTS, _TAIL)
    for slot, (chance, *row) in enumerate(_tail_outcomes(law)):
        chances[slot], tail[slot] = chance, tuple(row)
    return _alias_columns(np.append(law.head, chances)), tail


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
    outcomes: list[tuple[float, ...]] = []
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
    short = [column for column in alias if height[column] < _FULL]
    tall = [column for column in alias if height[column] >= _FULL]
    while short and tall:
        column, donor = short.pop(), tall[-1]
        alias[column] = donor
        height[donor] -= 1 - height[column]
        if height[donor] < _FULL:
            short.append(tall.pop())
    steps = 2**64 // count
    thresholds = (np.clip(height, 0, 1 - 2.0**-53) * steps).astype(np.uint64)
    return thresholds * np.uint64(count) + np.array(alias, np.uint64)
