"""The compiled loop for a scheme. It goes from one knock or reaction to the next.

Every ion is *called* at random, and knocks if it is far just then. Calls and reactions have no
memory, so one exponential wait and one choice serve for them all, as in Gillespie's method. The
near ions knock from the calendar, in between. A pore that accepts no knock for a while falls
*asleep*: the ions are left behind. When it wakes they catch up, with their knocks refused in bulk,
or after a long closure they are scattered afresh.

Every draw belongs to an event, never to the end of a slice, so a run replays however it is cut up.
"""

import math
from typing import Any

import numpy as np

from ...channel.gate import NEVER
from .alias import outcome
from .calendar import NOBODY, cancel, look_ahead, seek, take
from .calls import delay_calls, restart_calls, take_knocks
from .compiled import compiled, either, greater, inlined, lesser, out_of_line
from .draws import exponential, random_bits, uniform
from .knocks import MOUTH, is_far, pick_knocker, place, random_ion, scatter_all, stock_of
from .pointers import with_pointers
from .refusals import refuse_all
from .scheme_state import NO_POOL, REFUSAL, UNDRAWN, SchemeArrays
from .waits import FAR_DELAY


@compiled
def run_until(arrays: SchemeArrays, end: int, log: np.ndarray) -> None:
    """Go on to sweep `end`. If `log` has room, write each reaction to it, until it is full."""
    channel = with_pointers(arrays)
    pore, cytosol = channel.pore, channel.cytosol
    for species in range(len(arrays.exits)):
        channel.exits[species] = channel.entries[species] = 0
    pore.occupancy_sum = pore.max_occupancy = pore.open_sweeps = pore.rows = 0
    if pore.next_sweep == UNDRAWN:  # at the start, or with new rates
        pore.stirred = pore.counted
        if pore.asleep and _state(channel).accepts:
            _wake(channel, pore.counted, 0.0)
        _plan_again(channel, pore.counted, 0.0)

    while lesser(pore.next_sweep, pore.near_sweep) <= end:
        sweep, instant = pore.next_sweep, pore.next_instant
        if sweep < pore.near_sweep or (sweep == pore.near_sweep and instant < pore.near_instant):
            event, ion = channel.events[pore.next_event], NOBODY
        elif pore.waiting:
            sweep, instant = pore.near_sweep, pore.near_instant
            ion = _next_knocker(channel)
            if cytosol.calendar.due[ion] != sweep:  # it was moved, and lost its knock
                continue
            event = _answer(channel, ion)
            if event.number == REFUSAL:  # which leaves the pore's plan as it is
                _place(channel, ion, event.stock, sweep)
                continue
        else:
            _take_knocks(channel)
            continue

        if pore.asleep and event.wakes:
            _wake(channel, sweep, instant)
        _plan(channel, event.target, sweep, instant)  # first, so that the processor can work ahead
        if event.knocker != NO_POOL:
            if ion == NOBODY:
                ion = _called(channel, event.knocker, sweep, instant)
            if ion == NOBODY:
                _plan_again(channel, sweep, instant)
                continue
            _place(channel, ion, event.stock, sweep)
        _fire(channel, event, sweep, instant)
        if len(log) and event.number != REFUSAL:
            row = log[pore.rows]
            row.sweep, row.instant, row.step = sweep, instant, event.number
            pore.rows += 1
            if pore.rows == len(log):
                return
    _count(channel, end + 1)


@inlined
def _state(channel: SchemeArrays) -> Any:
    return channel.states[2 * channel.pore.state + channel.pore.asleep]


@inlined
def _plan(channel: SchemeArrays, number: int, sweep: int, instant: float) -> None:
    """Draw the next reaction or call in this state. One float could not hold its time."""
    pore, rng = channel.pore, channel.cytosol.rng
    state = channel.states[2 * number + pore.asleep]
    event = state.first + outcome(channel.columns, state.columns, state.mask, random_bits(rng))
    time = min(instant + exponential(rng) * state.stay, NEVER)
    pore.next_event = event
    pore.next_sweep, pore.next_instant = sweep + int(time), time - np.floor(time)


@inlined
def _plan_again(channel: SchemeArrays, sweep: int, instant: float) -> None:
    out_of_line()
    _plan(channel, channel.pore.state, sweep, instant)


@inlined
def _called(channel: SchemeArrays, number: int, sweep: int, instant: float) -> int:
    """A random ion of this pool if it knocks now, and otherwise NOBODY.

    A far ion knocks in a sweep with chance g, at a uniform instant. If it has not by instant x, its
    rate is g / (1 − g·x). Calls come at the most that this can be, so a few more are ignored.
    """
    cytosol = channel.cytosol
    ion, draw = random_ion(cytosol, number)
    chance = cytosol.pools[number].far_chance
    heeded = draw * (1 - chance * instant) < 1 - chance
    if heeded and sweep >= channel.pore.calls_from and is_far(cytosol.calendar.due[ion], sweep):
        return ion
    return NOBODY


@inlined
def _take_knocks(channel: SchemeArrays) -> None:
    """Begin the sweep in which a near ion may knock, or else fall asleep."""
    pore, calendar, sweep = channel.pore, channel.cytosol.calendar, channel.pore.near_sweep
    state = channel.states[2 * pore.state + 1]  # without the calls
    if not state.accepts and sweep - pore.stirred + state.stay > channel.patience:
        pore.asleep, pore.asleep_from, pore.near_sweep = True, sweep, NEVER
        _plan_again(channel, sweep, 0.0)
    else:
        seek(calendar, sweep >> calendar.shift)
        pore.waiting = take(calendar, sweep, channel.cytosol.knocking)
        _time_next_knock(channel)


@inlined
def _next_knocker(channel: SchemeArrays) -> int:
    ion = pick_knocker(channel.cytosol, channel.pore.waiting)
    channel.pore.waiting -= 1
    _time_next_knock(channel)
    return ion


@inlined
def _time_next_knock(channel: SchemeArrays) -> None:
    """The first of the waiting knocks, each at a uniform instant in what is left of the sweep."""
    pore = channel.pore
    if pore.waiting:
        if pore.waiting > 1:  # the largest of so many uniform draws
            later = math.exp(-exponential(channel.cytosol.rng) / pore.waiting)
        else:
            later = uniform(channel.cytosol.rng)
        pore.near_instant = 1 - (1 - pore.near_instant) * later
    else:
        pore.near_sweep, pore.near_instant = look_ahead(channel.cytosol.calendar), 0.0


@inlined
def _answer(channel: SchemeArrays, ion: int) -> Any:
    """The event that follows a near ion's knock."""
    cytosol = channel.cytosol
    number = channel.answers[channel.pore.state * cytosol.pool_count + cytosol.pool_of[ion]]
    draw = uniform(cytosol.rng)
    while channel.events[number].total < draw:
        number += 1
    return channel.events[number]


@inlined
def _fire(channel: SchemeArrays, event: Any, sweep: int, instant: float) -> None:
    pore, cytosol = channel.pore, channel.cytosol
    if event.to_mouth != NO_POOL:  # the reverse of scattering: any ion of the pool comes
        ion, _ = random_ion(cytosol, event.to_mouth)
        if cytosol.calendar.due[ion] > sweep:  # otherwise it is far, or among the knocking
            cancel(cytosol.calendar, ion)
        _place(channel, ion, cytosol.pools[event.to_mouth].stock + MOUTH, sweep)
    channel.exits[event.exit] += 1
    channel.entries[event.entry] += 1
    _count(channel, sweep)
    pore.open_excess -= instant * event.flip
    pore.state, pore.stirred = event.target, either(event.stirs != 0, sweep, pore.stirred)


@inlined
def _place(channel: SchemeArrays, ion: int, stock: int, sweep: int) -> None:
    due = place(channel.cytosol, ion, stock, sweep)
    if due > 0:
        channel.pore.near_sweep = lesser(channel.pore.near_sweep, due)


@inlined
def _wake(channel: SchemeArrays, sweep: int, instant: float) -> None:
    """Bring the ions to this instant. Every knock since the pore fell asleep was refused."""
    out_of_line()
    pore, cytosol, calls = channel.pore, channel.cytosol, channel.calls
    if sweep - pore.asleep_from > channel.forgetting:
        scatter_all(cytosol, sweep - 1)
        for pool in range(cytosol.pool_count):
            random_ion(cytosol, pool)  # the first is drawn here
        pore.calls_from = sweep - 1 + FAR_DELAY
        restart_calls(calls, pore.calls_from, cytosol)
    else:
        delay_calls(calls, greater(0, pore.asleep_from - pore.calls_from))
        refuse_all(cytosol, calls, sweep)
        pore.calls_from = greater(pore.calls_from, sweep + 1)  # this sweep's are taken below
    pore.asleep, pore.stirred, pore.near_sweep = False, sweep, sweep
    seek(cytosol.calendar, sweep >> cytosol.calendar.shift)
    for index in range(take_knocks(cytosol, calls, sweep)):
        ion = cytosol.knocking[index]
        if uniform(cytosol.rng) < instant:  # it has knocked already
            place(cytosol, ion, stock_of(cytosol, ion) + MOUTH, sweep)
        else:
            cytosol.knocking[pore.waiting] = ion
            pore.waiting += 1
    pore.near_instant = instant
    _time_next_knock(channel)


@inlined
def _count(channel: SchemeArrays, sweep: int) -> None:
    """The sweeps before this one all end in the present state."""
    pore = channel.pore
    state, ends = channel.states[2 * pore.state], sweep - pore.counted
    pore.occupancy_sum += state.held * ends
    pore.max_occupancy = greater(pore.max_occupancy, either(ends > 0, state.held, 0))
    pore.open_sweeps += state.open * ends
    pore.counted = sweep
