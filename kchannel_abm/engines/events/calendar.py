"""When each near ion next knocks.

A slot covers 2**shift sweeps and chains the ions due in them, and a bitmap leaps over empty
slots. Only the open page has such slots, so that they stay in the processor's cache. Each later
page is a single chain, which is sorted into the slots when that page is turned to.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...channel.gate import NEVER
from .compiled import greater, inlined, lesser, out_of_line

NOBODY = -1
PAGE_BITS = 12
PAGE = 2**PAGE_BITS  # slots


class Calendar(NamedTuple):
    due: np.ndarray  # by ion
    following: np.ndarray  # by ion: the next in its chain
    preceding: np.ndarray  # by ion + 1, which leaves a place for NOBODY
    first: np.ndarray  # by chain: the open page's slots, then the later pages
    occupied: np.ndarray  # one bit for each chain
    today: np.ndarray  # one number: sweep >> shift, before which no ion is due
    cancels: bool  # whether `cancel` may be called, which needs `preceding`
    shift: int
    pages: int  # a power of two. Pages that many apart share a chain.


def empty_calendar(ions: int, interval: float, long_wait: float, cancels: bool) -> Calendar:
    """For knocks about `interval` sweeps apart, and waits that seldom exceed `long_wait`."""
    shift = int(interval / 16).bit_length()  # slots are sparse
    pages = 64 << (int(long_wait) >> (shift + PAGE_BITS + 6)).bit_length()
    return Calendar(
        due=np.zeros(ions, np.int64),
        following=np.zeros(ions, np.int32),
        preceding=np.zeros(ions + 1, np.int32),
        first=np.full(PAGE + pages, NOBODY, np.int32),
        occupied=np.zeros((PAGE + pages) // 64, np.int64),
        today=np.zeros(1, np.int64),
        cancels=cancels,
        shift=shift,
        pages=pages,
    )


@inlined
def book(calendar: Calendar, ion: int, sweep: int) -> None:
    chain = _chain(calendar, sweep)
    after = calendar.first[chain]
    calendar.due[ion], calendar.following[ion], calendar.first[chain] = sweep, after, ion
    if calendar.cancels:
        calendar.preceding[after + 1] = ion
    calendar.occupied[chain >> 6] |= 1 << (chain & 63)


@inlined
def cancel(calendar: Calendar, ion: int) -> None:
    chain, after = _chain(calendar, calendar.due[ion]), calendar.following[ion]
    if calendar.first[chain] != ion:
        before = calendar.preceding[after + 1] = calendar.preceding[ion + 1]
        calendar.following[before] = after
    elif after != NOBODY:
        calendar.first[chain] = after
    else:
        _unhook(calendar, chain)


@inlined
def take_all(calendar: Calendar, sweep: int, taken: np.ndarray) -> int:
    """Move every ion into `taken`, and start afresh at this sweep. Return their number."""
    count = 0
    for word in range((PAGE + calendar.pages) >> 6):
        while calendar.occupied[word]:
            ion = _unhook(calendar, 64 * word + trailing_zeros(calendar.occupied[word]))
            while ion != NOBODY:
                taken[count], count, ion = ion, count + 1, calendar.following[ion]
    calendar.today[0] = sweep >> calendar.shift
    return count


@inlined
def first_due(calendar: Calendar, limit: int) -> int:
    """The first sweep in which an ion is due, or else `limit`.

    Nothing may be booked before that sweep afterwards.
    """
    if not seek(calendar, limit >> calendar.shift):
        return limit
    if not calendar.shift:
        return calendar.today[0]
    return _earliest(calendar, calendar.today[0], limit)


@inlined
def look_ahead(calendar: Calendar) -> int:
    """A sweep before which no ion is due: the first in which one is, unless that is far off."""
    today = calendar.today[0]
    bits = calendar.occupied[(today & (PAGE - 1)) >> 6]
    slot = (today & ~63) + trailing_zeros(bits)
    if not bits or not calendar.shift:
        return slot << calendar.shift
    return _earliest(calendar, slot, NEVER)


@inlined
def take(calendar: Calendar, sweep: int, taken: np.ndarray) -> int:
    """Move the ions due in this sweep, where `today` is, into `taken`. Return their number."""
    chain = sweep >> calendar.shift & (PAGE - 1)
    if calendar.first[chain] == NOBODY:
        return 0
    ion, count = _unhook(calendar, chain), 0
    while ion != NOBODY:
        following = calendar.following[ion]
        if calendar.due[ion] == sweep:
            taken[count] = ion
            count += 1
        else:
            book(calendar, ion, calendar.due[ion])
        ion = following
    return count


@inlined
def take_slots(calendar: Calendar, sweep: int, taken: np.ndarray) -> int:
    """The same for every slot up to this sweep's, whole."""
    count, last = 0, sweep >> calendar.shift
    while seek(calendar, last):
        start = calendar.today[0] & ~63  # a word of the bitmap at a time
        place, bits = start & (PAGE - 1), calendar.occupied[(start & (PAGE - 1)) >> 6]
        later = calendar.occupied[place >> 6] = bits & -2 << lesser(last - start, 63)
        bits ^= later
        while bits:
            chain, bits = place + trailing_zeros(bits), bits & (bits - 1)
            ion, calendar.first[chain] = calendar.first[chain], NOBODY
            while ion != NOBODY:
                taken[count], count, ion = ion, count + 1, calendar.following[ion]
    return count


@inlined
def _earliest(calendar: Calendar, slot: int, limit: int) -> int:
    ion = calendar.first[slot & (PAGE - 1)]
    while ion != NOBODY:
        limit = lesser(limit, calendar.due[ion])
        ion = calendar.following[ion]
    return limit


@inlined
def _chain(calendar: Calendar, sweep: int) -> int:
    slot = sweep >> calendar.shift
    now, later = slot & (PAGE - 1), PAGE + (slot >> PAGE_BITS & (calendar.pages - 1))
    return now if slot ^ calendar.today[0] < PAGE else later


@inlined
def _unhook(calendar: Calendar, chain: int) -> Any:
    """Empty a chain, and return its first ion."""
    ion, calendar.first[chain] = calendar.first[chain], NOBODY
    calendar.occupied[chain >> 6] &= ~(1 << (chain & 63))
    return np.int64(ion)


@inlined
def seek(calendar: Calendar, last: int) -> bool:
    """Move `today` on to an occupied slot, but not past `last`. Return whether there was one."""
    slot = calendar.today[0]
    while True:
        bits = calendar.occupied[(slot & (PAGE - 1)) >> 6]
        found = (slot & ~63) + trailing_zeros(bits)  # 64 zeros lead to the next word
        if found > last:
            calendar.today[0] = greater(slot, last)
            return False
        slot = calendar.today[0] = found
        if bits:
            return True
        if not slot & (PAGE - 1):
            _turn_page(calendar)


@inlined
def _turn_page(calendar: Calendar) -> None:
    out_of_line()
    ion = _unhook(calendar, PAGE + (calendar.today[0] >> PAGE_BITS & (calendar.pages - 1)))
    while ion != NOBODY:
        following = calendar.following[ion]
        book(calendar, ion, calendar.due[ion])
        ion = following
