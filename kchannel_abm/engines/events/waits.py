"""Tables from which the wait for an ion's next knock is drawn, in constant time.

From a wait of `FAR_DELAY` on, the law lies above its slowest term, so it splits exactly in two.
An ion that draws the slowest term is *far*: it has no memory, and knocks with the same chance in
every sweep. The others are *near*, and knock soon. On a line, where the parity of a wait lasts too
long for such a split, every ion is near.
"""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...channel.gate import geometric_scale
from ...channel.lattice import Lattice
from .alias import alias_columns, outcomes
from .passage import Law, knock_laws

FAR = 0  # in place of a wait
FAR_DELAY = 3  # a wait of 2 from the mouth is impossible, so the slowest term cannot start sooner
TAIL = np.dtype([("first", "i8"), ("slow", "f8"), ("fast", "f8")])
_ROUNDING = 1e-15  # a chance that is exactly 0 comes out smaller than this, with either sign


class WaitTable(NamedTuple):
    """An alias table, whose outcomes are FAR, the waits from 1 to `head`, and the tail's rows.

    A row (first, slow, fast) is a wait of `first + 2·(G(slow) + G(fast))` sweeps, where G is
    geometric with that scale.
    """

    columns: np.ndarray
    head: int
    tail: np.ndarray
    far_share: float  # the chance of the outcome FAR
    far_chance: float  # that a far ion knocks in a sweep; 0 if there is no split


class WaitTables(NamedTuple):
    from_mouth: WaitTable
    from_anywhere: WaitTable  # from a uniformly random site
    near_from_anywhere: WaitTable  # the same, given that the ion is near


def draw_waits(
    lattice: Lattice, step_chance: float, from_mouth: bool, rng: np.random.Generator, count: int
) -> np.ndarray:
    """So many waits, each the sweeps to an ion's next knock, counting the sweep of the knock.

    The ion starts on the mouth or on a uniformly random site, and steps with `step_chance`.
    """
    tables = wait_tables(lattice, step_chance)
    table = tables.from_mouth if from_mouth else tables.from_anywhere
    waits = outcomes(table.columns, rng, count)

    def geometric(scale: np.ndarray) -> np.ndarray:
        return (rng.standard_exponential(len(scale)) * scale).astype(np.int64)

    far, in_tail = np.flatnonzero(waits == FAR), np.flatnonzero(waits > table.head)
    rows = table.tail[waits[in_tail] - table.head - 1]
    waits[in_tail] = rows["first"] + 2 * (geometric(rows["slow"]) + geometric(rows["fast"]))
    waits[far] = FAR_DELAY + geometric(np.full(len(far), geometric_scale(table.far_chance)))
    return waits


@lru_cache(maxsize=32)
def wait_tables(lattice: Lattice, step_chance: float, split: bool = True) -> WaitTables:
    """Without `split`, or where the law has none, every ion is near."""
    mouth, anywhere = knock_laws(lattice, step_chance)
    # Past this, the slowest term outweighs those that alternate.
    head = max(1024, lattice.size**2 // 2 if lattice.dim == 1 else 16 * lattice.size)
    if split:
        with suppress(_NegativeChance):
            return WaitTables(
                _table(mouth, head, split=True),
                _table(anywhere, head, split=True),
                _table(anywhere, head, split=True, near_only=True),
            )
    from_anywhere = _table(anywhere, head, split=False)
    return WaitTables(_table(mouth, head, split=False), from_anywhere, from_anywhere)


class _NegativeChance(ArithmeticError):
    """What was to be a law is none."""


def _table(law: Law, shortest_head: int, split: bool, near_only: bool = False) -> WaitTable:
    rows = 2 * len(law.after(shortest_head).gap)
    length = (1 << (shortest_head + rows + 2).bit_length()) - rows - 2  # even
    far_share = far_chance = 0.0
    near = law
    if split:
        near, far_chance = Law(law.weight[1:], law.gap[1:]), float(law.gap[0])
    if split and not near_only:
        far_share = float(law.weight[0]) * (1 - far_chance) ** (FAR_DELAY - 1) / far_chance
    head = near.head(length)
    head[: FAR_DELAY - 1] = law.head(FAR_DELAY - 1)
    if head.min() < -_ROUNDING:
        raise _NegativeChance
    chances, tail = np.zeros(rows + 1), np.zeros(rows + 1, TAIL)
    for row, (chance, *wait) in enumerate(_tail_outcomes(near.after(length), length + 1)):
        chances[row], tail[row] = chance, tuple(wait)
    columns = np.array(alias_columns([far_share, *head.clip(0).tolist(), *chances.tolist()]))
    return WaitTable(columns, length, tail, far_share, far_chance)


def _tail_outcomes(tail: Law, first: int) -> list[tuple[float, ...]]:
    """The tail as a mixture: rows of (chance, first, slow, fast).

    Every second sweep, a mode λ is a geometric law of ratio λ². On the sweeps between, an
    alternating mode has negative weight, so it borrows as much from the slowest mode: the
    difference of two geometric sequences is the law of a sum of two geometric variables.
    """
    success = tail.gap * (2 - tail.gap)  # 1 − λ²
    scale = geometric_scale(success)
    between = tail.weight * (1 - tail.gap)
    borrows = between < 0
    if borrows.any():
        between[0] += between[borrows].sum()
        if between[0] < 0 or success[borrows].min() < success[0]:
            raise _NegativeChance
    outcomes: list[tuple[float, ...]] = []
    for mode, weight in enumerate(between):
        outcomes.append((tail.weight[mode] / success[mode], first, scale[mode], 0))
        if borrows[mode]:
            chance = weight * (1 / success[mode] - 1 / success[0])
            outcomes.append((chance, first + 3, scale[0], scale[mode]))
        else:
            outcomes.append((weight / success[mode], first + 1, scale[mode], 0))
    return outcomes
