"""The compiled loop for a scheme. It goes from one knock or reaction to the next.

While the pore's state accepts no knock, the cytosol is left behind. It catches up when a reaction
needs it, and after a long closure that is no more than scattering the ions afresh. Every draw
belongs to an event, never to the end of a call, so a run replays however it is cut up.
"""

import numpy as np

from ...channel.gate import NEVER
from .calendar import cancel, next_knock
from .compiled import compiled, inlined
from .draws import exponential, uniform
from .knocks import knocks, put_on_mouth, refuse_all, scatter, scatter_all
from .pointers import with_pointers
from .scheme_state import NONE, REFUSED, UNDRAWN, SchemeArrays


@compiled
def run_until(arrays: SchemeArrays, end: int, log: np.ndarray) -> None:
    """Go on to sweep `end`. If `log` has room, write each reaction to it, until it is full."""
    world = with_pointers(arrays)
    pore, cytosol = world.pore, world.cytosol
    for species in range(3):
        world.exits[species] = world.entries[species] = 0
    pore.occupancy_sum = pore.max_occupancy = pore.open_sweeps = pore.rows = 0
    if pore.next_step == UNDRAWN:  # at the start, or with new rates
        _catch_up(world, pore.counted)
        _plan(world, pore.counted, 0.0)

    while pore.rows < len(log) or not len(log):
        sweep, instant, step = pore.next_sweep, pore.next_instant, pore.next_step
        if pore.waiting:
            if sweep > pore.walked or instant > pore.knock_instant:
                sweep, instant = pore.walked, pore.knock_instant
                step = _answer(world)
                if step == REFUSED:
                    continue
        elif sweep > pore.walked:
            hears = world.states[pore.state].hears
            if hears:
                sweep, _ = next_knock(cytosol.calendar, min(sweep, end + 1))
            if sweep > end:
                pore.walked = end if hears else pore.walked
                _count(world, end + 1)
                return
            if hears or world.steps[step].stirs:
                if not hears:
                    _catch_up(world, sweep)
                pore.walked, pore.waiting = sweep, knocks(cytosol, sweep)
                _time_next_knock(world, 0.0)
                continue
        _fire(world, step, sweep, instant)
        if len(log):
            row = log[pore.rows]
            row.sweep, row.instant, row.step = sweep, instant, world.steps[step].number
            pore.rows += 1


@inlined
def _catch_up(world: SchemeArrays, sweep: int) -> None:
    """Every knock before this sweep was refused."""
    pore = world.pore
    if sweep - pore.walked > world.forgetting:
        scatter_all(world.cytosol, sweep - 1)
    elif sweep - pore.walked > 1:
        refuse_all(world.cytosol, sweep)
    pore.walked = sweep - 1


@inlined
def _time_next_knock(world: SchemeArrays, after: float) -> None:
    """The first of so many instants, each uniform in what is left of the sweep."""
    pore = world.pore
    if pore.waiting:
        later = uniform(world.cytosol.rng)
        if pore.waiting > 1:
            later **= 1 / pore.waiting
        pore.knock_instant = 1 - (1 - after) * later


@inlined
def _answer(world: SchemeArrays) -> int:
    """The step that accepts the next knock, or REFUSED."""
    pore, cytosol = world.pore, world.cytosol
    waiting = cytosol.knocking
    chosen = int(uniform(cytosol.rng) * pore.waiting) if pore.waiting > 1 else 0
    pore.waiting -= 1
    ion, waiting[chosen] = waiting[chosen], waiting[pore.waiting]
    _time_next_knock(world, pore.knock_instant)
    if cytosol.calendar.due[ion] != pore.walked:  # it was moved, and lost its knock
        return REFUSED
    offer, draw = world.offers[3 * pore.state + (ion >= world.n_k)], uniform(cytosol.rng)
    if draw >= offer.total:
        put_on_mouth(cytosol, ion, pore.walked)
        return REFUSED
    scatter(cytosol, ion, pore.walked)
    return _chosen(world, offer.first, draw)


@inlined
def _fire(world: SchemeArrays, place: int, sweep: int, instant: float) -> None:
    pore, cytosol, step = world.pore, world.cytosol, world.steps[place]
    world.exits[step.exit] += 1
    world.entries[step.entry] += 1
    if step.to_mouth != NONE:  # the reverse of scattering: any ion of the species comes
        count = cytosol.ions - world.n_k if step.to_mouth else world.n_k
        ion = step.to_mouth * world.n_k + int(uniform(cytosol.rng) * count)
        if cytosol.calendar.due[ion] != sweep:  # otherwise it is among the knocking
            cancel(cytosol.calendar, ion)
        put_on_mouth(cytosol, ion, sweep)
    _count(world, sweep)
    pore.open_excess += instant * (world.states[pore.state].open - world.states[step.target].open)
    pore.state = step.target
    _plan(world, sweep, instant)


@inlined
def _plan(world: SchemeArrays, sweep: int, instant: float) -> None:
    """Draw the next reaction that needs no knock. One float could not hold its time."""
    pore, rng = world.pore, world.cytosol.rng
    stay, offer = world.states[pore.state].stay, world.offers[3 * pore.state + NONE]
    pore.next_sweep, pore.next_step = NEVER, 0
    if stay < np.inf:
        time = min(instant + exponential(rng) * stay, NEVER)
        pore.next_sweep, pore.next_instant = sweep + int(time), time - int(time)
        pore.next_step = _chosen(world, offer.first, uniform(rng) * offer.total)


@inlined
def _chosen(world: SchemeArrays, place: int, draw: float) -> int:
    while world.steps[place].total < draw:
        place += 1
    return place


@inlined
def _count(world: SchemeArrays, sweep: int) -> None:
    """The sweeps before this one all end in the present state."""
    pore = world.pore
    state, ends = world.states[pore.state], sweep - pore.counted
    pore.occupancy_sum += state.held * ends
    pore.max_occupancy = max(pore.max_occupancy, state.held if ends else 0)
    pore.open_sweeps += state.open * ends
    pore.counted = sweep
