"""Knocks in bulk, while the pore is sure to refuse them. Their order is then immaterial."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .calendar import book, take_slots
from .calls import Calls, next_call
from .compiled import greater, inlined
from .knocks import MOUTH, Cytosol, is_far, set_due, stock_of
from .stock import draw_wait


@inlined
def refuse(cytosol: Cytosol, ion: int, sweep: int, end: int) -> None:
    """Refuse an ion's knock in this sweep, and any more of its near knocks before sweep `end`."""
    stock = stock_of(cytosol, ion) + MOUTH
    while True:
        sweep += draw_wait(cytosol.stocks, stock, cytosol.rng)
        if not _is_due(sweep, end):
            break
    set_due(cytosol, ion, sweep)


@inlined
def refuse_all(cytosol: Cytosol, calls: Calls, end: int) -> None:
    """Refuse every knock before sweep `end`."""
    ions, due = cytosol.knocking, cytosol.calendar.due
    count = take_slots(cytosol.calendar, end - 1, ions)
    while True:
        while calls.cursor.sweep < end:
            ion = calls.ions[calls.cursor.next]
            if is_far(due[ion], calls.cursor.sweep):
                due[ion], ions[count] = calls.cursor.sweep, ion
                count += 1
            elif count:  # it may be one of these, and be far again by then
                break
            next_call(calls, cytosol)
        if not count:
            return
        while count:
            first = greater(0, count - 64)
            _refuse(cytosol, first, count - first, end)
            count = first


@inlined
def _refuse(cytosol: Cytosol, first: int, count: int, end: int) -> None:
    """For up to 64 of the `knocking`, with a bit for each, so that no branch depends on a draw."""
    ions, due, sweeps = cytosol.knocking, cytosol.calendar.due, cytosol.sweeps
    again = near = 0
    for bit in range(count):
        sweep = sweeps[bit] = due[ions[first + bit]]
        again |= (sweep < end) << bit
    while again:
        bits, again = again, 0
        while bits:
            bit, bits = trailing_zeros(bits), bits & (bits - 1)
            stock = stock_of(cytosol, ions[first + bit]) + MOUTH
            sweep = sweeps[bit] = sweeps[bit] + draw_wait(cytosol.stocks, stock, cytosol.rng)
            again |= _is_due(sweep, end) << bit
    for bit in range(count):
        sweep = due[ions[first + bit]] = sweeps[bit]
        near |= (sweep > 0) << bit
    while near:
        bit, near = trailing_zeros(near), near & (near - 1)
        book(cytosol.calendar, ions[first + bit], sweeps[bit])


@inlined
def _is_due(due: int, end: int) -> np.bool_:
    """0 ≤ due < end, in one comparison."""
    return np.uint64(due) < np.uint64(end)
