"""A scheme as the compiled loop reads it."""

from typing import Any, NamedTuple

import numpy as np

from ...channel.gate import NEVER
from ...pores.parameters import Parameters
from ...pores.schemes.kinetics import Kinetics
from ...pores.schemes.reactions import Solute
from .knocks import Cytosol, new_cytosol

NONE = 2  # in place of a species. A state's offer to NONE is the reactions that need no knock.
UNDRAWN = REFUSED = -1  # in place of a step
MIXING = 45  # relaxation times, after which e^−45 of a ripple is lost in a double's rounding

PORE = np.dtype(
    [
        ("state", "i8"),
        ("counted", "i8"),  # the tallies cover the ends of the sweeps before this one
        ("walked", "i8"),  # the latest sweep whose knocks have left the calendar...
        ("waiting", "i8"),  # ...how many of those are yet to be answered...
        ("knock_instant", "f8"),  # ...and when the next of them falls
        ("next_sweep", "i8"),  # the next unprompted reaction: its sweep...
        ("next_instant", "f8"),  # ...how far through that sweep...
        ("next_step", "i8"),  # ...and which it is, or UNDRAWN
        ("open_excess", "f8"),
        ("occupancy_sum", "i8"),  # these four count from the start of the latest call
        ("max_occupancy", "i8"),
        ("open_sweeps", "i8"),
        ("rows", "i8"),
    ]
)
OFFER = np.dtype(
    [
        ("first", "i8"),  # where it starts in the steps
        ("total", "f8"),  # the chance of accepting a knock, or the rate of leaving unprompted
    ]
)
STATE = np.dtype(
    [
        ("stay", "f8"),  # 1 / the rate of leaving unprompted
        ("hears", "i8"),  # whether it accepts any knock
        ("held", "i8"),
        ("open", "i8"),
    ]
)
STEP = np.dtype(
    [
        ("total", "f8"),  # running, within its offer
        ("target", "i4"),
        ("number", "i4"),  # in Kinetics.transitions
        ("exit", "i4"),  # the species of these three, or NONE
        ("entry", "i4"),
        ("to_mouth", "i4"),
        ("stirs", "i4"),  # whether the cytosol has to be up to date for it
    ]
)


class SchemeArrays(NamedTuple):
    pore: Any  # one PORE record
    exits: np.ndarray  # by species, in the latest call
    entries: np.ndarray
    cytosol: Cytosol
    states: np.ndarray
    offers: np.ndarray  # by state, and the species that knocks
    steps: np.ndarray
    n_k: int  # ions below it are potassium
    forgetting: int  # a longer run of refusals is replaced by scattering the ions afresh


def new_world(channel: Parameters, seed: int, state: int) -> SchemeArrays:
    lattice, pore = channel.lattice, np.zeros((), PORE)
    pore["state"], pore["counted"], pore["next_step"] = state, 1, UNDRAWN
    pore["walked"] = -NEVER  # so long ago that the ions start scattered
    # Below the return time, refusing the knocks is less work than scattering every ion.
    forgetting = max(int(MIXING * lattice.relaxation_time) + 1, lattice.return_time)
    cytosol = new_cytosol(lattice, channel.ions, seed, cancels=True)
    exits, entries = np.zeros((2, 3), np.int64)
    tables = tables_of(channel.kinetics)
    return SchemeArrays(pore, exits, entries, cytosol, *tables, channel.n_k, forgetting)


def tables_of(kinetics: Kinetics) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    states, steps = np.zeros(len(kinetics.states), STATE), np.zeros(len(kinetics.transitions), STEP)
    offers = np.zeros((len(states), 3), OFFER)
    keys = [(s.source, NONE if s.knocker is None else s.knocker) for s in kinetics.transitions]
    first, total = offers["first"], offers["total"]
    for place, number in enumerate(sorted(range(len(keys)), key=keys.__getitem__)):
        (_, target, takes, gives, rate, *_), offer = kinetics.transitions[number], keys[number]
        if not total[offer]:
            first[offer] = place
        total[offer] += rate
        ions = _species(gives, False), _species(takes, False), _species(gives, True)
        steps[place] = total[offer], target, number, *ions, 0
    with np.errstate(divide="ignore", over="ignore"):
        states["stay"] = 1 / total[:, NONE]
    states["hears"] = total[:, :NONE].any(axis=1)
    states["held"] = [len(state.held) for state in kinetics.states]
    states["open"] = [state.open for state in kinetics.states]
    steps["stirs"] = states["hears"][steps["target"]] | (steps["to_mouth"] != NONE)
    return states, offers.ravel(), steps


def _species(ion: Solute | None, inside: bool) -> int:
    return ion.species if ion and ion.inside == inside else NONE
