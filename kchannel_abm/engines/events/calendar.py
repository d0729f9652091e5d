"""When each free ion next knocks: a timing wheel, with a bitmap to leap over its empty slots."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...channel.lattice import Lattice
from .compiled import inlined

NOBODY = -1


class Calendar(NamedTuple):
    """A slot covers 2**shift sweeps and chains the ions due in them, on this lap or a later one."""

    due: np.ndarray  # by ion
    following: np.ndarray  # by ion: the next in its slot's chain
    first: np.ndarray  # by slot
    occupied: np.ndarray  # one bit for each slot
    shift: int


def empty_calendar(lattice: Lattice, ions: int) -> Calendar:
    lap_bits = max(6, int(2 * lattice.arrival_time).bit_length())  # few waits outlast a lap
    slot_bits = min(lap_bits, max(6, (8 * ions).bit_length()), 23)
    return Calendar(
        due=np.zeros(ions, np.int64),
        following=np.zeros(ions, np.int32),
        first=np.full(2**slot_bits, NOBODY, np.int32),
        occupied=np.zeros(2**slot_bits // 64, np.int64),
        shift=lap_bits - slot_bits,
    )


@inlined
def book(calendar: Calendar, ion: int, sweep: int) -> None:
    slot = _slot(calendar, sweep >> calendar.shift)
    calendar.due[np.uint64(ion)] = sweep
    calendar.following[np.uint64(ion)] = calendar.first[slot]
    calendar.first[slot] = ion
    calendar.occupied[slot >> np.uint64(6)] |= 1 << np.int64(slot & np.uint64(63))


@inlined
def cancel(calendar: Calendar, ion: int) -> None:
    """Take a booked ion out of its chain."""
    slot = _slot(calendar, calendar.due[np.uint64(ion)] >> calendar.shift)
    before, after = calendar.first[slot], calendar.following[np.uint64(ion)]
    if before == ion:
        calendar.first[slot] = after
        if after == NOBODY:
            calendar.occupied[slot >> np.uint64(6)] ^= 1 << np.int64(slot & np.uint64(63))
        return
    while calendar.following[np.uint64(before)] != ion:
        before = calendar.following[np.uint64(before)]
    calendar.following[np.uint64(before)] = after


@inlined
def clear(calendar: Calendar) -> None:
    for slot in range(len(calendar.first)):
        calendar.first[slot] = NOBODY
    for word in range(len(calendar.occupied)):
        calendar.occupied[word] = 0


@inlined
def next_knock(calendar: Calendar, start: int, limit: int) -> tuple[int, int]:
    """The first sweep from `start` with a knock, or else `limit`, and a bound on its knocks."""
    last = limit >> calendar.shift
    tick = _next_occupied(calendar, start >> calendar.shift, last)
    while tick <= last:
        earliest, crowd = limit, 0
        ion = calendar.first[_slot(calendar, tick)]
        while ion != NOBODY:
            earliest, crowd = min(earliest, calendar.due[np.uint64(ion)]), crowd + 1
            ion = calendar.following[np.uint64(ion)]
        if earliest >> calendar.shift == tick:
            return earliest, crowd
        tick = _next_occupied(calendar, tick + 1, last)
    return limit, 0


@inlined
def take(calendar: Calendar, start: int, end: int, taken: np.ndarray) -> int:
    """Move the ions due from `start` until before `end` into `taken`. Return their number."""
    count, last = 0, (end - 1) >> calendar.shift
    tick = _next_occupied(calendar, start >> calendar.shift, last)
    while tick <= last:
        slot = _slot(calendar, tick)
        ion, calendar.first[slot] = calendar.first[slot], NOBODY
        calendar.occupied[slot >> np.uint64(6)] ^= 1 << np.int64(slot & np.uint64(63))
        while ion != NOBODY:
            following, due = calendar.following[np.uint64(ion)], calendar.due[np.uint64(ion)]
            if due < end:
                taken[np.uint64(count)] = ion
                count += 1
            else:
                book(calendar, ion, due)
            ion = following
        tick = _next_occupied(calendar, tick + 1, last)
    return count


@inlined
def _slot(calendar: Calendar, tick: int) -> np.uint64:
    return np.uint64(tick & (len(calendar.first) - 1))  # unsigned: Numba skips the check for < 0


@inlined
def _next_occupied(calendar: Calendar, tick: int, last: int) -> int:
    while tick <= last:
        bits = calendar.occupied[_slot(calendar, tick) >> np.uint64(6)] >> (tick & 63)
        if bits:
            return tick + trailing_zeros(bits)
        tick = (tick | 63) + 1
    return tick
