"""A scheme as the compiled loop reads it: for each state, the events that can happen in it."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...channel.gate import NEVER
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes.kinetics import Transition
from .alias import alias_columns
from .calls import Calls, new_calls
from .knocks import ANYWHERE, MOUTH, Cytosol, knock_interval, new_cytosol

NO_POOL = REFUSAL = UNDRAWN = -1  # in place of a pool, a transition's number, and a sweep
MIXING = 45  # relaxation times, after which e^−45 of a ripple is lost in a double's rounding
PATIENCE = 6  # knocks; to refuse so many one by one costs about as much as to sleep and wake
CROWDED = 1  # knocks in a sweep; see `new_cytosol`

PORE = np.dtype(
    [
        ("state", "i8"),
        ("counted", "i8"),  # the tallies cover the ends of the sweeps before this one
        ("next_sweep", "i8"),  # the next reaction or call: its sweep, or UNDRAWN...
        ("next_instant", "f8"),  # ...how far through that sweep...
        ("next_event", "i8"),  # ...and which it is
        ("near_sweep", "i8"),  # no near ion knocks before this sweep...
        ("near_instant", "f8"),  # ...and this instant
        ("waiting", "i8"),  # the knocks of that sweep that have been taken, but not answered
        ("stirred", "i8"),  # the latest sweep in which the pore and the ions affected each other
        ("asleep", "i8"),  # whether the ions have been left behind...
        ("asleep_from", "i8"),  # ...at the start of this sweep
        ("calls_from", "i8"),  # earlier calls are ignored, and the unused `calls` start here
        ("open_excess", "f8"),
        ("occupancy_sum", "i8"),  # these four count from the start of the latest `run_until`
        ("max_occupancy", "i8"),
        ("open_sweeps", "i8"),
        ("rows", "i8"),
    ]
)
# Each state has two of these: the first counts the calls among its events, and the second, for
# when the ions are not followed, does not.
STATE = np.dtype(
    [
        ("stay", "f8"),  # the mean time to its next event
        ("first", "i8"),  # where its events start
        ("columns", "i8"),  # where their alias table starts...
        ("mask", "i8"),  # ...and one less than its width
        ("held", "i8"),
        ("open", "i8"),
        ("accepts", "i8"),  # whether it may accept any knock
    ]
)
# A transition, or the refusal of a knock.
EVENT = np.dtype(
    [
        ("total", "f8"),  # the running chance of the answers to this pool's knock
        ("flip", "f8"),  # 1 if it opens the channel, and −1 if it shuts it
        ("target", "i8"),
        ("number", "i8"),  # in Kinetics.transitions, or REFUSAL
        ("exit", "i8"),  # these two are places in `exits` and `entries`
        ("entry", "i8"),
        ("knocker", "i8"),  # these two are pools, or NO_POOL
        ("to_mouth", "i8"),
        ("stock", "i8"),  # of the wait of the ion that knocked
        ("stirs", "i8"),  # whether it gives an ion, or is of a state that may accept a knock
        ("wakes", "i8"),  # whether it gives an ion, or leads to such a state
    ]
)


class SchemeArrays(NamedTuple):
    pore: Any  # one PORE record
    exits: np.ndarray  # by species, with a last place for the events that have none
    entries: np.ndarray
    cytosol: Cytosol
    calls: Calls  # for the sweeps that the pore sleeps through
    patience: int  # the pore falls asleep if it is likely to refuse for so many sweeps in all...
    forgetting: int  # ...and after so many asleep the ions are as good as scattered
    states: np.ndarray
    events: np.ndarray
    columns: np.ndarray
    answers: np.ndarray  # by state and pool: the first of the events that answer its knock


def new_arrays(channel: SchemeChannel, seed: int, state: int) -> SchemeArrays:
    pore = np.zeros((), PORE)
    pore["state"], pore["counted"], pore["next_sweep"] = state, 1, UNDRAWN
    # So the ions are scattered when they are first needed.
    pore["asleep"], pore["asleep_from"], pore["near_sweep"] = True, -NEVER, NEVER
    exits, entries = np.zeros((2, len(channel.species) + 1), np.int64)
    cytosol = new_cytosol(channel, seed, cancels=True, crowded=CROWDED)
    forgetting = int(MIXING * channel.relaxation_time) + 1
    patience = min(int(PATIENCE * knock_interval(channel)), forgetting)
    calls, tables = new_calls(cytosol), tables_of(channel, cytosol)
    return SchemeArrays(pore, exits, entries, cytosol, calls, patience, forgetting, **tables)


def tables_of(channel: SchemeChannel, cytosol: Cytosol) -> dict[str, Any]:
    """The parts of `SchemeArrays` that depend on the rates."""
    kinetics, pools = channel.kinetics, range(len(channel.pools))
    accepting = {t.source for t in kinetics.transitions if t.knocker is not None}
    numbers = defaultdict(list)
    for number, t in enumerate(kinetics.transitions):
        numbers[t.source, t.knocker].append(number)
    chance = cytosol.pools["far_chance"]
    calls = (cytosol.pools["count"] * chance / (1 - chance)).tolist()  # in a sweep, by pool
    stocks = cytosol.pools["stock"].tolist()

    def event(t: Transition, number: int, total: float = 0) -> tuple[float, ...]:
        """The fields of an EVENT."""
        flip = kinetics.states[t.target].open - kinetics.states[t.source].open
        species = (len(channel.species) if s is None else s for s in (t.exit, t.entry))
        moves = (NO_POOL if pool is None else pool for pool in (t.knocker, t.to_mouth))
        stirs_and_wakes = (
            t.to_mouth is not None or state in accepting for state in (t.source, t.target)
        )
        stock = stocks[t.knocker or 0] + (MOUTH if number == REFUSAL else ANYWHERE)
        return total, flip, t.target, number, *species, *moves, stock, *stirs_and_wakes

    states: list[tuple[float, ...]] = []
    events: list[tuple[float, ...]] = []
    columns: list[int] = []
    answers = np.zeros((len(kinetics.states), len(pools)), np.int64)
    for source, state in enumerate(kinetics.states):
        first = len(events)
        events += [event(kinetics.transitions[n], n) for n in numbers[source, None]]
        unprompted = [kinetics.transitions[n].rate for n in numbers[source, None]]
        called = []
        for pool in pools:
            if not channel.pools[pool].count:
                continue
            answers[source, pool], total = len(events), 0.0
            for number in numbers[source, pool]:
                t = kinetics.transitions[number]
                total += t.rate
                events.append(event(t, number, total))
                called.append(calls[pool] * t.rate)
            events.append(event(Transition(source, source, None, None, 0, pool), REFUSAL, 1))
            called.append(calls[pool] * max(0, 1 - total))
        for rates in unprompted + called, unprompted:
            rate = sum(rates)
            table = alias_columns(rates if rate else [1])
            place = first, len(columns), len(table) - 1
            stay = 1 / rate if rate else math.inf
            states.append((stay, *place, len(state.held), state.open, source in accepting))
            columns += table
    return {
        "states": np.array(states, STATE),
        "events": np.array(events, EVENT),
        "columns": np.array(columns, np.int64),
        "answers": answers.ravel(),
    }
