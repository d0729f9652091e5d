"""The compiled cytosol: for each free ion, only when it next knocks. It knows no pore.

Ions are numbered pool after pool. A near ion (see waits.py) is `due` in the sweep of its next
knock, and is in the calendar. A far ion waits to be called, and its `due` is negative: FAR_OFFSET
plus the first sweep in which it may knock.
"""

from typing import NamedTuple

import numpy as np

from ...channel.gate import geometric_scale
from ...pores.channel import Channel
from .calendar import Calendar, book, empty_calendar, take_all
from .compiled import inlined, out_of_line
from .draws import generator, geometric, uniform
from .pointers import prefetch
from .stock import FAR_OFFSET, Stocks, discard_waits, draw_wait, new_stocks
from .waits import wait_tables

MOUTH, ANYWHERE, NEAR_ANYWHERE = range(3)  # where a wait starts, in the order of `WaitTables`
SHORT_WAIT = 2048  # sweeps; most such waits are in the head of their table

POOL = np.dtype(
    [
        ("first", "i8"),  # its first ion
        ("count", "i8"),
        ("stock", "i8"),  # the first of its three, which it shares with the pools that are as fast
        ("far_chance", "f8"),  # that a far ion knocks in a sweep
        ("far_run", "f8"),  # the geometric scale of the far ions between two near ones, scattered
        ("chosen", "i8"),  # these two are the next answer of `random_ion`
        ("draw", "f8"),
    ]
)


class Cytosol(NamedTuple):
    pools: np.ndarray
    pool_count: int
    speeds: int  # how many different chances of stepping they have
    pool_of: np.ndarray  # by ion
    calendar: Calendar
    stocks: Stocks
    knocking: np.ndarray  # the ions that were last taken out of the calendar
    sweeps: np.ndarray  # scratch
    rng: np.ndarray


def new_cytosol(channel: Channel, seed: int, cancels: bool, crowded: float) -> Cytosol:
    """It must be scattered before use. `cancels` says whether a near ion may ever be moved.

    In a small cell with `crowded` knocks in a sweep or more, the calendar is quicker than calls,
    and so every ion is near.
    """
    lattice, pools = channel.lattice, channel.pools
    counts = np.array([pool.count for pool in pools])
    step_chances = sorted({pool.step_chance for pool in pools if pool.count}) or [1.0]
    split = lattice.arrival_time > SHORT_WAIT or sum(channel.knocks) < crowded
    tables = [wait_tables(lattice, chance, split) for chance in step_chances]
    speeds = [step_chances.index(pool.step_chance) if pool.count else 0 for pool in pools]
    scattered = [tables[speed].from_anywhere for speed in speeds]

    records = np.zeros(len(pools), POOL)
    records["first"], records["count"] = counts.cumsum() - counts, counts
    records["stock"] = 3 * np.array(speeds)
    records["far_chance"] = [table.far_chance for table in scattered]
    records["far_run"] = geometric_scale(np.array([1 - table.far_share for table in scattered]))

    ions, long_wait = channel.ions, 4 * lattice.arrival_time / channel.slowest_step
    calendar = empty_calendar(ions, knock_interval(channel), long_wait, cancels)
    calendar.due[:] = FAR_OFFSET
    return Cytosol(
        pools=records,
        pool_count=len(pools),
        speeds=len(tables),
        pool_of=np.repeat(np.arange(len(pools), dtype=np.min_scalar_type(len(pools))), counts),
        calendar=calendar,
        stocks=new_stocks(lattice, tuple(step_chances), split),
        knocking=np.zeros(ions, np.int64),
        sweeps=np.zeros(64, np.int64),
        rng=generator(seed),
    )


def knock_interval(channel: Channel) -> float:
    """The mean sweeps between knocks, if all are refused."""
    return 1 / sum(channel.knocks) if channel.ions else 2.0**44


def reseed(cytosol: Cytosol, seed: int) -> None:
    """The near ions keep the knocks that they have drawn."""
    cytosol.rng[:] = generator(seed)
    discard_waits(cytosol.stocks)


@inlined
def pick_knocker(cytosol: Cytosol, count: int) -> int:
    """Remove one at random from the first so many in `knocking`."""
    knocking = cytosol.knocking
    chosen = int(uniform(cytosol.rng) * count) if count > 1 else 0
    ion, knocking[chosen] = knocking[chosen], knocking[count - 1]
    return ion


@inlined
def random_ion(cytosol: Cytosol, number: int) -> tuple[int, float]:
    """An ion of this pool, and a uniform draw. Both are drawn a turn early, to be at hand."""
    pool = cytosol.pools[number]
    chosen = pool.chosen, pool.draw
    position = uniform(cytosol.rng) * pool.count
    pool.chosen, pool.draw = pool.first + int(position), position - np.floor(position)
    prefetch(cytosol.calendar.due, pool.chosen)
    return chosen


@inlined
def place(cytosol: Cytosol, ion: int, stock: int, sweep: int) -> int:
    """Give the ion a wait from this stock, which begins as this sweep ends. Return its `due`."""
    due = sweep + draw_wait(cytosol.stocks, stock, cytosol.rng)
    set_due(cytosol, ion, due)
    return due


@inlined
def set_due(cytosol: Cytosol, ion: int, due: int) -> None:
    cytosol.calendar.due[ion] = due
    if due > 0:
        book(cytosol.calendar, ion, due)


@inlined
def scatter_all(cytosol: Cytosol, sweep: int) -> None:
    """Place every ion ANYWHERE. That is work only for the few that are near, before or after."""
    out_of_line()
    for index in range(take_all(cytosol.calendar, sweep, cytosol.knocking)):
        cytosol.calendar.due[cytosol.knocking[index]] = FAR_OFFSET
    for number in range(cytosol.pool_count):
        pool = cytosol.pools[number]
        ion = pool.first - 1
        while True:
            ion += 1 + (geometric(cytosol.rng, pool.far_run) if pool.far_run else 0)
            if ion >= pool.first + pool.count:
                break
            place(cytosol, ion, pool.stock + NEAR_ANYWHERE, sweep)


@inlined
def is_far(due: int, sweep: int) -> bool:
    return due <= FAR_OFFSET + sweep


@inlined
def stock_of(cytosol: Cytosol, ion: int) -> int:
    """The first of the three for an ion as fast as this one."""
    return cytosol.pools[cytosol.pool_of[ion]].stock if cytosol.speeds > 1 else 0
