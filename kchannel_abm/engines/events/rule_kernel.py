"""The compiled loop for a rule. It visits only sweeps with a knock, or where the pore may act."""

from typing import Any

import numpy as np

from ...channel.gate import NEVER
from .calls import next_knock, restart_calls, take_knocks
from .compiled import compiled, either, greater, inlined, lesser
from .draws import geometric, uniform
from .gating import dwell, look_at_gate, must_look_by, unseen_flips
from .knocks import ANYWHERE, MOUTH, pick_knocker, place, scatter_all, stock_of
from .pointers import with_pointers
from .refusals import refuse, refuse_all
from .rule_state import RuleArrays, answers_now, write_row
from .waits import FAR_DELAY


@compiled
def run_until(arrays: RuleArrays, end: int, log: np.ndarray | None) -> None:
    """Go on to sweep `end`, or stop short when the pore outgrows the rule's answers.

    Each visit and each flip of the gate is written to `log`, if there is one.
    """
    channel = with_pointers(arrays)
    pore, cytosol, calls = channel.pore, channel.cytosol, channel.calls
    channel.exits[0] = channel.exits[1] = pore.occupancy_sum = pore.max_occupancy = pore.rows = 0
    if not pore.flip_at:  # the uniform start, with the gate in its stationary state
        scatter_all(cytosol, pore.clock)
        restart_calls(calls, pore.clock + FAR_DELAY, cytosol)
        pore.low = uniform(cytosol.rng) < channel.p_low
        pore.flip_at, pore.release_at = dwell(channel, cytosol.rng, pore.low), NEVER

    sweep, waiting, pore.waiting = pore.clock + 1, pore.waiting, 0
    while True:
        if not waiting:
            limit = lesser(lesser(end + 1, pore.release_at), must_look_by(pore))
            sweep = next_knock(cytosol, calls, limit)
            if log is not None:
                unseen_flips(channel, sweep - 1, log)
            _elapse(pore, sweep - 1)
            if sweep > end:
                return
            if look_at_gate(channel, sweep):
                _plan_release(channel, sweep)
            if sweep == pore.release_at:
                _release(channel, sweep)
            waiting = take_knocks(cytosol, calls, sweep)

        while waiting:
            if pore.held == channel.fullest:
                pore.waiting = waiting
                return
            _serve(channel, pick_knocker(cytosol, waiting), sweep)
            waiting -= 1
        _elapse(pore, sweep)

        _plan_release(channel, sweep + 1)
        if not answers_now(channel, 0).most_accepted:  # then each ion knocks on by itself
            until = lesser(lesser(pore.flip_at, pore.release_at), sweep + channel.horizon)
            refuse_all(cytosol, calls, until)
        if log is not None:
            write_row(channel, log, sweep, pore.low)


@compiled
def affinity_now(arrays: RuleArrays, no_log: np.ndarray) -> int:
    channel = with_pointers(arrays)
    return unseen_flips(channel, channel.pore.clock, no_log)


@inlined
def _plan_release(channel: RuleArrays, sweep: int) -> None:
    """Each place in each sweep from this one is a trial. Leap to the first that may succeed."""
    pore, scale = channel.pore, answers_now(channel, 0).release_scale
    pore.release_at, pore.candidate = sweep if scale < np.inf else NEVER, 0
    if 0 < scale < np.inf:
        failures = geometric(channel.cytosol.rng, scale)
        pore.release_at, pore.candidate = sweep + failures // pore.held, failures % pore.held


@inlined
def _release(channel: RuleArrays, sweep: int) -> None:
    pore, cytosol = channel.pore, channel.cytosol
    free_after = sweep - 1 if channel.released_moves else sweep
    kept = pore.candidate
    for position in range(pore.candidate, pore.held):
        ion = channel.bound[position]
        answers, draw = answers_now(channel, cytosol.pool_of[ion]), uniform(cytosol.rng)
        if position == pore.candidate:  # its draw is known to lie below the larger chance
            draw *= answers.most_released
        if draw < answers.exit_back:
            exits = draw < answers.exit
            channel.exits[cytosol.pool_of[ion]] += exits
            place(cytosol, ion, stock_of(cytosol, ion) + either(exits, ANYWHERE, MOUTH), free_after)
        else:
            channel.bound[kept] = ion
            kept += 1
    pore.held = kept


@inlined
def _serve(channel: RuleArrays, ion: int, sweep: int) -> None:
    pore, cytosol = channel.pore, channel.cytosol
    answers, draw = answers_now(channel, cytosol.pool_of[ion]), uniform(cytosol.rng)
    if draw >= answers.bind_exit_push:
        until = lesser(pore.flip_at, sweep + channel.horizon) if answers.never_accepted else 0
        refuse(cytosol, ion, sweep, until)
    elif answers.bind <= draw < answers.bind_exit:
        _exit(channel, ion, sweep)
    else:
        if draw >= answers.bind_exit and pore.held:
            _exit(channel, channel.bound[0], sweep)
            pore.held -= 1
            for position in range(pore.held):
                channel.bound[position] = channel.bound[position + 1]
        channel.bound[pore.held] = ion
        pore.held += 1


@inlined
def _exit(channel: RuleArrays, ion: int, sweep: int) -> None:
    cytosol = channel.cytosol
    channel.exits[cytosol.pool_of[ion]] += 1
    place(cytosol, ion, stock_of(cytosol, ion) + ANYWHERE, sweep)


@inlined
def _elapse(pore: Any, sweep: int) -> None:
    """Count the sweeps up to this one, which all end with the present occupancy."""
    pore.occupancy_sum += pore.held * (sweep - pore.clock)
    pore.max_occupancy = greater(pore.max_occupancy, pore.held if sweep > pore.clock else 0)
    pore.clock = sweep
