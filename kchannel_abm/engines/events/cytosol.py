"""The compiled cytosol: for each free ion, only the sweep of its next knock. It knows no pore."""

from typing import NamedTuple

import numpy as np

from ...channel.lattice import Lattice
from .calendar import Calendar, book, clear, empty_calendar, take
from .compiled import called, inlined
from .draws import generator
from .waits import Waits, draw_wait, new_waits


class Cytosol(NamedTuple):
    calendar: Calendar
    knocking: np.ndarray  # the ions last taken out of the calendar
    rng: np.ndarray
    from_mouth: Waits
    from_anywhere: Waits


def new_cytosol(lattice: Lattice, ions: int, seed: int) -> Cytosol:
    calendar, knocking = empty_calendar(lattice, ions), np.zeros(ions, np.int32)
    return Cytosol(calendar, knocking, generator(seed), *new_waits(lattice))


def reseed(cytosol: Cytosol, seed: int) -> None:
    cytosol.rng[:] = generator(seed)
    cytosol.from_mouth.stock[0] = cytosol.from_anywhere.stock[0] = 0


@inlined
def knocks(cytosol: Cytosol, sweep: int) -> int:
    """Move this sweep's knockers into `knocking`, and return their number. Each must be placed."""
    return take(cytosol.calendar, sweep, sweep + 1, cytosol.knocking)


@inlined
def scatter(cytosol: Cytosol, ion: int, sweep: int) -> None:
    """The ion is on a uniformly random site as this sweep ends."""
    book(cytosol.calendar, ion, sweep + draw_wait(cytosol.from_anywhere, cytosol.rng))


@inlined
def put_on_mouth(cytosol: Cytosol, ion: int, sweep: int) -> None:
    book(cytosol.calendar, ion, sweep + draw_wait(cytosol.from_mouth, cytosol.rng))


@called
def scatter_all(cytosol: Cytosol, sweep: int) -> None:
    clear(cytosol.calendar)
    for ion in range(len(cytosol.knocking)):
        scatter(cytosol, ion, sweep)


@inlined
def refuse_all(cytosol: Cytosol, start: int, end: int) -> None:
    """If every knock from `start` until before `end` is refused, their order is immaterial."""
    ions, due = cytosol.knocking, cytosol.calendar.due
    count = left = take(cytosol.calendar, start, end, ions)
    while left:  # in rounds, swapping the unfinished to the front: no branch depends on a draw
        front = 0
        for index in range(left):
            ion = ions[np.uint64(index)]
            due[np.uint64(ion)] += draw_wait(cytosol.from_mouth, cytosol.rng)
            ions[np.uint64(index)], ions[np.uint64(front)] = ions[np.uint64(front)], ion
            front += due[np.uint64(ion)] < end
        left = front
    for index in range(count):
        ion = ions[np.uint64(index)]
        book(cytosol.calendar, ion, due[np.uint64(ion)])
