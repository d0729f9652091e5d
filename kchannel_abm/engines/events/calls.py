"""The far ions' knocks, which need no calendar, for a rule or for a scheme that was asleep.

Every ion is *called* at random, at a rate that gives it a far ion's chance of a call in each sweep.
If it is far just then, it knocks, and otherwise the call is ignored. So the calls are one Poisson
process, which depends on nothing else and is drawn in bulk.
"""

from typing import Any, NamedTuple

import numpy as np

from ...channel.gate import NEVER
from .calendar import first_due, take
from .compiled import inlined, lesser, out_of_line
from .draws import exponential, uniform
from .knocks import Cytosol, is_far
from .pointers import prefetch

SIZE = 128

CURSOR = np.dtype(
    [
        ("next", "i8"),  # the place of the next call...
        ("sweep", "i8"),  # ...and its sweep
        ("origin", "i8"),  # the sweep from whose start the times count
    ]
)
SPAN = np.dtype(
    [
        ("start", "f8"),  # a pool has the uniform draws from here to the next pool's...
        ("ions_per_draw", "f8"),  # ...shared evenly among its ions
        ("first", "i8"),
        ("last", "i8"),
    ]
)


class Calls(NamedTuple):
    cursor: Any  # one CURSOR record
    times: np.ndarray
    ions: np.ndarray
    spans: np.ndarray  # of the pools that have far ions
    pools: int  # their number
    interval: float  # the mean, in sweeps


def new_calls(cytosol: Cytosol) -> Calls:
    """For pools of so many ions, numbered in turn. There is no call before `restart_calls`."""
    counts, far_chances = cytosol.pools["count"], cytosol.pools["far_chance"]
    rates, ends = -counts * np.log1p(-far_chances), counts.cumsum()
    called = rates > 0
    shares = rates[called] / rates.sum()
    spans = np.zeros(len(shares), SPAN)
    spans["start"], spans["ions_per_draw"] = shares.cumsum() - shares, counts[called] / shares
    spans["first"], spans["last"] = (ends - counts)[called], ends[called] - 1
    cursor = np.zeros((), CURSOR)
    cursor["sweep"] = NEVER
    interval = 1 / float(rates.sum()) if len(spans) else np.inf
    return Calls(cursor, np.zeros(SIZE), np.zeros(SIZE, np.int64), spans, len(spans), interval)


def discard_calls(calls: Calls) -> None:
    """All but the next one, from whose time the others will be drawn again."""
    place = calls.cursor["next"]
    calls.times[-1], calls.ions[-1] = calls.times[place], calls.ions[place]
    calls.cursor["next"] = SIZE - 1


@inlined
def restart_calls(calls: Calls, sweep: int, cytosol: Cytosol) -> None:
    """Forget the calls that were drawn, and begin again with this sweep."""
    calls.cursor.origin, calls.times[SIZE - 1] = sweep, 0.0
    if calls.pools:
        _draw_calls(calls, cytosol.rng, cytosol.calendar.due)


@inlined
def delay_calls(calls: Calls, sweeps: int) -> None:
    """Those that are left have had no effect yet, so they serve as well for a later stretch."""
    if calls.pools:
        calls.cursor.origin += sweeps
        calls.cursor.sweep += sweeps


@inlined
def next_call(calls: Calls, cytosol: Cytosol) -> None:
    cursor = calls.cursor
    cursor.next += 1
    if cursor.next == SIZE:
        _draw_calls(calls, cytosol.rng, cytosol.calendar.due)
    else:
        cursor.sweep = cursor.origin + int(calls.times[cursor.next])


@inlined
def _draw_calls(calls: Calls, rng: np.ndarray, due: np.ndarray) -> None:
    out_of_line()
    cursor, latest = calls.cursor, calls.times[SIZE - 1]
    cursor.origin, time = cursor.origin + int(latest), latest - int(latest)
    for place in range(SIZE):
        time = calls.times[place] = time + exponential(rng) * calls.interval
        draw, pool = uniform(rng), 0
        for later in range(1, calls.pools):
            pool += draw >= calls.spans[later].start
        span = calls.spans[pool]
        ion = span.first + int((draw - span.start) * span.ions_per_draw)
        calls.ions[place] = lesser(ion, span.last)
        prefetch(due, ion)
    cursor.next, cursor.sweep = 0, cursor.origin + int(calls.times[0])


@inlined
def next_knock(cytosol: Cytosol, calls: Calls, limit: int) -> int:
    """The first sweep that may have a knock, or else `limit`. It draws nothing.

    No ion may be placed so as to knock before that sweep afterwards.
    """
    return first_due(cytosol.calendar, lesser(limit, calls.cursor.sweep))


@inlined
def take_knocks(cytosol: Cytosol, calls: Calls, sweep: int) -> int:
    """Put this sweep's knockers in `knocking`, and return their number. Each must be placed."""
    count = take(cytosol.calendar, sweep, cytosol.knocking)
    while calls.cursor.sweep == sweep:
        ion = calls.ions[calls.cursor.next]
        if is_far(cytosol.calendar.due[ion], sweep):
            cytosol.calendar.due[ion], cytosol.knocking[count] = sweep, ion
            count += 1
        next_call(calls, cytosol)
    return count
