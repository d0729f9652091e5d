"""Waits for the compiled loops, drawn ahead of need.

Drawn in bulk, a wait costs no branch that the processor could guess wrong.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...channel.gate import NEVER
from ...channel.lattice import Lattice
from .alias import outcome
from .compiled import either, inlined, out_of_line
from .draws import geometric, random_bits
from .waits import FAR, FAR_DELAY, TAIL, wait_tables

SIZE = 256
FAR_OFFSET = -NEVER  # a far ion's wait is this plus FAR_DELAY, so it is negative

STOCK = np.dtype(
    [
        ("next", "i8"),  # the place of its next wait in `Stocks.waits`...
        ("end", "i8"),  # ...or this, if it has none left
        ("columns", "i8"),  # where its table starts in `Stocks.columns`...
        ("tail", "i8"),  # ...and in `Stocks.tails`
        ("mask", "i8"),
        ("head", "i8"),
    ]
)


class Stocks(NamedTuple):
    """One stock for each of several tables, which lie end to end."""

    stocks: np.ndarray
    waits: np.ndarray
    columns: np.ndarray
    tails: np.ndarray


def new_stocks(lattice: Lattice, step_chances: tuple[float, ...], split: bool) -> Stocks:
    """Three for each chance of stepping, in the order of `WaitTables`."""
    empty = _empty_stocks(lattice, step_chances, split)
    return empty._replace(stocks=empty.stocks.copy(), waits=empty.waits.copy())


@lru_cache(maxsize=4)  # a long line's tables take megabytes, so its models share them
def _empty_stocks(lattice: Lattice, step_chances: tuple[float, ...], split: bool) -> Stocks:
    tables = [table for chance in step_chances for table in wait_tables(lattice, chance, split)]
    stocks, columns, rows = np.zeros(len(tables), STOCK), 0, 0
    for number, table in enumerate(tables):
        end = (number + 1) * SIZE
        stocks[number] = end, end, columns, rows, len(table.columns) - 1, table.head
        columns, rows = columns + len(table.columns), rows + len(table.tail)
    return Stocks(
        stocks,
        np.zeros(len(tables) * SIZE, np.int64),
        np.concatenate([table.columns for table in tables]),
        np.concatenate([table.tail for table in tables], dtype=TAIL),
    )


def discard_waits(stocks: Stocks) -> None:
    stocks.stocks["next"] = stocks.stocks["end"]


@inlined
def draw_wait(stocks: Stocks, number: int, rng: np.ndarray) -> int:
    stock = stocks.stocks[number]
    if stock.next == stock.end:
        _restock(stocks, number, rng)
    place = stock.next
    stock.next = place + 1
    return stocks.waits[place]


@inlined
def _restock(stocks: Stocks, number: int, rng: np.ndarray) -> None:
    out_of_line()
    stock, waits = stocks.stocks[number], stocks.waits
    stock.next = stock.end - SIZE
    columns, mask, head = stock.columns, stock.mask, stock.head
    for first in range(stock.next, stock.end, 64):
        in_tail = 0
        for bit in range(64):
            wait = outcome(stocks.columns, columns, mask, random_bits(rng))
            waits[first + bit] = either(wait == FAR, FAR_OFFSET + FAR_DELAY, wait)
            in_tail |= (wait > head) << bit
        while in_tail:
            place, in_tail = first + trailing_zeros(in_tail), in_tail & (in_tail - 1)
            row = stocks.tails[stock.tail + waits[place] - head - 1]
            pairs = geometric(rng, row.slow) + (geometric(rng, row.fast) if row.fast else 0)
            waits[place] = row.first + 2 * pairs
