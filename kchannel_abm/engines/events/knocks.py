"""The compiled cytosol: for each free ion, only the sweep of its next knock. It knows no pore."""

from typing import NamedTuple

import numpy as np

from ...channel.lattice import Lattice
from .calendar import Calendar, book, clear, empty_calendar, take, take_slots
from .compiled import inlined, out_of_line
from .draws import generator
from .stock import Waits, draw_wait, new_waits


class Cytosol(NamedTuple):
    calendar: Calendar
    ions: int
    knocking: np.ndarray  # the ions last taken out of the calendar
    ring: np.ndarray  # a queue, with more places than there are ions...
    wrap: int  # ...and the mask that wraps it round
    rng: np.ndarray
    from_mouth: Waits
    from_anywhere: Waits


def new_cytosol(lattice: Lattice, ions: int, seed: int, cancels: bool) -> Cytosol:
    knocking, ring = np.zeros((2, 1 << ions.bit_length()), np.int64)
    calendar, rng = empty_calendar(lattice, ions, cancels), generator(seed)
    return Cytosol(calendar, ions, knocking, ring, len(ring) - 1, rng, *new_waits(lattice))


def reseed(cytosol: Cytosol, seed: int) -> None:
    cytosol.rng[:] = generator(seed)
    cytosol.from_mouth.stock[0] = cytosol.from_anywhere.stock[0] = 0


@inlined
def knocks(cytosol: Cytosol, sweep: int) -> int:
    """Move this sweep's knockers into `knocking`, and return their number. Each must be placed."""
    return take(cytosol.calendar, sweep, cytosol.knocking)


@inlined
def scatter(cytosol: Cytosol, ion: int, sweep: int) -> None:
    """The ion is on a uniformly random site as this sweep ends."""
    book(cytosol.calendar, ion, sweep + draw_wait(cytosol.from_anywhere, cytosol.rng))


@inlined
def put_on_mouth(cytosol: Cytosol, ion: int, sweep: int) -> None:
    book(cytosol.calendar, ion, sweep + draw_wait(cytosol.from_mouth, cytosol.rng))


@inlined
def scatter_all(cytosol: Cytosol, sweep: int) -> None:
    out_of_line()
    clear(cytosol.calendar, sweep)
    for ion in range(cytosol.ions):
        scatter(cytosol, ion, sweep)


@inlined
def refuse_all(cytosol: Cytosol, end: int) -> None:
    """If every knock before sweep `end` is refused, their order is immaterial."""
    ions, ring, due = cytosol.knocking, cytosol.ring, cytosol.calendar.due
    count, head, tail = take_slots(cytosol.calendar, end - 1, ions), 0, 0
    for index in range(count):
        ion = ring[tail] = ions[index]
        tail += due[ion] < end
    while head < tail:  # an ion queues until it is done, so that no branch depends on a draw
        ion = ring[tail & cytosol.wrap] = ring[head & cytosol.wrap]
        sweep = due[ion] = due[ion] + draw_wait(cytosol.from_mouth, cytosol.rng)
        head, tail = head + 1, tail + (sweep < end)
    for index in range(count):
        book(cytosol.calendar, ions[index], due[ions[index]])
