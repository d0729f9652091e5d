"""The compiled loop for a rule. It visits only sweeps with a knock, or where the pore may act."""

import numpy as np

from ...channel.gate import NEVER
from .calendar import next_knock
from .compiled import compiled, inlined
from .draws import geometric, uniform
from .gating import dwell, look_at_gate, must_look_by, unseen_flips
from .knocks import knocks, put_on_mouth, refuse_all, scatter, scatter_all
from .pointers import with_pointers
from .rule_state import RuleArrays, answers_now, write_row


@compiled
def run_until(arrays: RuleArrays, end: int, log: np.ndarray | None) -> None:
    """Go on to sweep `end`, or stop short where the pore might outgrow the rule's answers.

    Each visit and each flip of the gate is written to `log`, if there is one.
    """
    world = with_pointers(arrays)
    pore = world.pore
    world.exits[0] = world.exits[1] = pore.occupancy_sum = pore.max_occupancy = pore.rows = 0
    if not pore.flip_at:  # the uniform start, with the gate in its stationary state
        scatter_all(world.cytosol, pore.clock)
        pore.low = uniform(world.cytosol.rng) < world.p_low
        pore.flip_at, pore.release_at = dwell(world, world.cytosol.rng, pore.low), NEVER

    while True:
        limit = min(min(end + 1, pore.release_at), must_look_by(world))
        sweep, crowd = next_knock(world.cytosol.calendar, limit)
        if log is not None:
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
        if not answers_now(world, 0).most_accepted:  # then each ion knocks on by itself
            refuse_all(
                world.cytosol, min(min(pore.flip_at, pore.release_at), sweep + world.horizon)
            )
        if log is not None:
            write_row(world, log, sweep, pore.low)


@compiled
def affinity_now(arrays: RuleArrays, no_log: np.ndarray) -> int:
    world = with_pointers(arrays)
    return unseen_flips(world, world.pore.clock, no_log)


@inlined
def _plan_release(world: RuleArrays, sweep: int) -> None:
    """Each place in each sweep from this one is a trial. Leap to the first that may succeed."""
    pore, scale = world.pore, answers_now(world, 0).release_scale
    pore.release_at, pore.candidate = sweep if scale < np.inf else NEVER, 0
    if 0 < scale < np.inf:
        failures = geometric(world.cytosol.rng, scale)
        pore.release_at, pore.candidate = sweep + failures // pore.held, failures % pore.held


@inlined
def _release(world: RuleArrays, sweep: int) -> None:
    pore = world.pore
    free_after = sweep - 1 if world.released_moves else sweep
    kept = pore.candidate
    for place in range(pore.candidate, pore.held):
        ion = world.bound[place]
        answers, draw = answers_now(world, int(ion >= world.n_k)), uniform(world.cytosol.rng)
        if place == pore.candidate:  # its draw is known to lie below the larger chance
            draw *= answers.most_released
        if draw < answers.exit:
            _exit(world, ion, free_after)
        elif draw < answers.exit_back:
            put_on_mouth(world.cytosol, ion, free_after)
        else:
            world.bound[kept] = ion
            kept += 1
    pore.held = kept


@inlined
def _serve_knocks(world: RuleArrays, sweep: int) -> None:
    pore, waiting = world.pore, world.cytosol.knocking
    for count in range(knocks(world.cytosol, sweep), 0, -1):
        chosen = int(uniform(world.cytosol.rng) * count) if count > 1 else 0
        ion, waiting[chosen] = waiting[chosen], waiting[count - 1]
        answers, draw = answers_now(world, int(ion >= world.n_k)), uniform(world.cytosol.rng)
        if draw >= answers.bind_exit_push:
            put_on_mouth(world.cytosol, ion, sweep)
        elif answers.bind <= draw < answers.bind_exit:
            _exit(world, ion, sweep)
        else:
            if draw >= answers.bind_exit and pore.held:
                _exit(world, world.bound[0], sweep)
                pore.held -= 1
                for place in range(pore.held):
                    world.bound[place] = world.bound[place + 1]
            world.bound[pore.held] = ion
            pore.held += 1


@inlined
def _exit(world: RuleArrays, ion: int, sweep: int) -> None:
    world.exits[int(ion >= world.n_k)] += 1
    scatter(world.cytosol, ion, sweep)


@inlined
def _elapse(world: RuleArrays, sweep: int) -> None:
    """Count the sweeps up to this one, which all end with the present occupancy."""
    pore = world.pore
    pore.occupancy_sum += pore.held * (sweep - pore.clock)
    pore.max_occupancy = max(pore.max_occupancy, pore.held if sweep > pore.clock else 0)
    pore.clock = sweep
