"""The compiled loop for a rule. It visits only sweeps with a knock, or where the pore may act."""

import numpy as np

from .calendar import next_knock
from .compiled import compiled, inlined
from .cytosol import knocks, put_on_mouth, refuse_all, scatter, scatter_all
from .draws import NEVER, geometric, uniform
from .gating import dwell, look_at_gate, must_look_by, unseen_flips
from .rule_state import World, write_row


@compiled
def start(world: World) -> None:
    """The uniform start, with the gate in its stationary state."""
    pore = world.pore[0]
    scatter_all(world.cytosol, pore.clock)
    pore.low = uniform(world.cytosol.rng) < world.p_low
    pore.flip_at = dwell(world, world.cytosol.rng, pore.low)
    pore.release_at = NEVER


@compiled
def redraw(world: World, low: int) -> None:
    """Draw afresh when the gate flips and the pore releases. Neither has any memory."""
    pore = world.pore[0]
    pore.low, pore.flip_at = low, pore.clock + dwell(world, world.cytosol.rng, low)
    _plan_release(world, pore.clock + 1)


@compiled
def run_until(world: World, end: int, log: np.ndarray) -> None:
    """Go on to sweep `end`, or stop short where the pore might outgrow the rule's answers.

    If `log` has room, each visit and each flip of the gate is written to it.
    """
    pore = world.pore[0]
    pore.exits[0] = pore.exits[1] = pore.occupancy_sum = pore.max_occupancy = pore.rows = 0
    recording = len(log) > 0
    while True:
        limit = min(end + 1, pore.release_at, must_look_by(world))
        sweep, crowd = next_knock(world.cytosol.calendar, pore.clock + 1, limit)
        if recording:
            unseen_flips(world, sweep - 1, log)
        _elapse(world, sweep - 1)
        if sweep > end or pore.held + crowd > world.fullest:
            return

        if look_at_gate(world, sweep):
            _plan_release(world, sweep)
        if sweep == pore.release_at:
            _release(world, sweep)
        _serve_knocks(world, sweep)
        _elapse(world, sweep)

        _plan_release(world, sweep + 1)
        _skip_refused_knocks(world, sweep + 1)
        if recording:
            write_row(world, log, sweep, pore.low)


@compiled
def affinity_now(world: World, no_log: np.ndarray) -> int:
    return unseen_flips(world, world.pore[0].clock, no_log)


@inlined
def _plan_release(world: World, sweep: int) -> None:
    """Each place in each sweep from this one is a trial. Leap to the first that may succeed."""
    pore = world.pore[0]
    scale = world.answers[pore.held, pore.low].release_scale
    pore.release_at = NEVER
    if scale < np.inf:
        failures = geometric(world.cytosol.rng, scale) if scale else 0
        pore.release_at, pore.candidate = sweep + failures // pore.held, failures % pore.held


@inlined
def _release(world: World, sweep: int) -> None:
    pore = world.pore[0]
    answers = world.answers[pore.held, pore.low]
    free_after = sweep - 1 if world.released_moves else sweep
    kept = pore.candidate
    for place in range(pore.candidate, pore.held):
        ion = world.bound[place]
        species = int(ion >= world.n_k)
        draw = uniform(world.cytosol.rng)
        if place == pore.candidate:  # its draw is known to lie below the larger chance
            draw *= max(answers.exit_back[0], answers.exit_back[1])
        if draw < answers.exit[species]:
            _exit(world, ion, free_after)
        elif draw < answers.exit_back[species]:
            put_on_mouth(world.cytosol, ion, free_after)
        else:
            world.bound[kept] = ion
            kept += 1
    pore.held = kept


@inlined
def _serve_knocks(world: World, sweep: int) -> None:
    pore, waiting = world.pore[0], world.cytosol.knocking
    for count in range(knocks(world.cytosol, sweep), 0, -1):
        chosen = int(uniform(world.cytosol.rng) * count) if count > 1 else 0
        ion, waiting[chosen] = waiting[chosen], waiting[count - 1]
        species = int(ion >= world.n_k)
        answers = world.answers[pore.held, pore.low]
        draw = uniform(world.cytosol.rng)
        if draw >= answers.bind_exit_push[species]:
            put_on_mouth(world.cytosol, ion, sweep)
        elif answers.bind[species] <= draw < answers.bind_exit[species]:
            _exit(world, ion, sweep)
        else:
            if draw >= answers.bind_exit[species] and pore.held:
                _exit(world, world.bound[0], sweep)
                pore.held -= 1
                for place in range(pore.held):
                    world.bound[place] = world.bound[place + 1]
            world.bound[pore.held] = ion
            pore.held += 1


@inlined
def _skip_refused_knocks(world: World, start: int) -> None:
    """While the pore refuses everyone, each ion knocks on by itself."""
    pore = world.pore[0]
    accepted = world.answers[pore.held, pore.low].bind_exit_push
    if accepted[0] or accepted[1]:
        return
    end = min(pore.flip_at, pore.release_at, start + world.horizon)
    refuse_all(world.cytosol, start, end)


@inlined
def _exit(world: World, ion: int, sweep: int) -> None:
    world.pore[0].exits[int(ion >= world.n_k)] += 1
    scatter(world.cytosol, ion, sweep)


@inlined
def _elapse(world: World, sweep: int) -> None:
    """Count the sweeps up to this one, which all end with the present occupancy."""
    pore = world.pore[0]
    pore.occupancy_sum += pore.held * (sweep - pore.clock)
    pore.max_occupancy = max(pore.max_occupancy, pore.held if sweep > pore.clock else 0)
    pore.clock = sweep
