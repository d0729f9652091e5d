"""Waits for the compiled loops, drawn ahead of need."""

from typing import NamedTuple

import numpy as np

from ...channel.gate import geometric_scale
from ...channel.lattice import Lattice
from .compiled import inlined, out_of_line
from .draws import geometric, random_bits
from .waits import FAR, FAR_DELAY, wait_table

STOCK = 512


class Waits(NamedTuple):
    columns: np.ndarray
    width: int
    head: int
    tail: np.ndarray
    far_scale: float
    stock: np.ndarray  # the number of waits left, then the waits


def new_waits(lattice: Lattice) -> list[Waits]:
    """The waits from the mouth, and from a uniform site."""
    tables = [wait_table(lattice, 1.0, from_mouth) for from_mouth in (True, False)]
    return [
        Waits(
            table.columns,
            len(table.columns),
            table.head,
            table.tail,
            float(geometric_scale(table.far_chance)),
            np.zeros(STOCK + 1, np.int64),
        )
        for table in tables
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
    out_of_line()
    columns, width, head, tail, far_scale, stock = waits
    mask = np.uint64(width - 1)
    for index in range(1, STOCK + 1):
        word = random_bits(rng)
        column = columns[word & mask]
        wait = np.int64((word if (word | mask) < (column & ~mask) else column) & mask)
        if wait == FAR:
            wait = FAR_DELAY + geometric(rng, far_scale)
        elif wait > head:
            row = tail[wait - 1 - head]
            wait = row.first + 2 * (geometric(rng, row.slow) + geometric(rng, row.fast))
        stock[index] = wait
    stock[0] = STOCK
