"""A rule as the compiled loop reads it."""

from typing import Any, NamedTuple

import numpy as np

from ...channel.gate import NEVER, geometric_scale
from ...pores.rule_channel import RuleChannel
from ...pores.rules.table import FIRST_LEVELS, RuleTable
from .calls import Calls, new_calls
from .compiled import inlined
from .knocks import Cytosol, knock_interval, new_cytosol

CROWDED = 0.2  # knocks in a sweep; see `new_cytosol`

PORE = np.dtype(
    [
        ("clock", "i8"),  # the latest sweep done
        ("low", "i8"),  # the affinity when the gate was last looked at...
        ("flip_at", "i8"),  # ...and the first sweep of the other one
        ("held", "i8"),
        ("waiting", "i8"),  # knocks left unserved, while the rule is asked for more answers
        ("release_at", "i8"),  # the next sweep that may release an ion...
        ("candidate", "i8"),  # ...and the first place in the pore that it may release
        ("occupancy_sum", "i8"),  # these three count from the start of the latest call
        ("max_occupancy", "i8"),
        ("rows", "i8"),
    ]
)

# The rule's answers for one occupancy, affinity and species. Chances are cumulative.
_CHANCES = "bind", "bind_exit", "bind_exit_push", "exit", "exit_back"
ANSWERS = np.dtype(
    [
        *((name, "f8") for name in _CHANCES),
        ("never_accepted", "i8"),  # whether this knock is refused however many are held
        ("most_accepted", "f8"),  # these three are of the species with the larger chance
        ("most_released", "f8"),
        ("release_scale", "f8"),  # of the geometric law
    ]
)


class RuleArrays(NamedTuple):
    pore: Any  # one PORE record
    exits: np.ndarray  # by pool, which for a rule is by species, in the latest call
    bound: np.ndarray  # ions, the longest-bound first
    cytosol: Cytosol
    calls: Calls
    spare_rng: np.ndarray  # for what is watched but changes nothing
    answers: np.ndarray  # by held, affinity and species
    fullest: int  # answers beyond this many held are yet to be asked for
    seed: int
    released_moves: bool
    p_low: float
    gate_memory: float
    dwell_scales: tuple[float, float]  # by affinity
    horizon: int  # the most sweeps of refused knocks to skip in one go


@inlined
def answers_now(channel: RuleArrays, species: int) -> Any:
    return channel.answers[4 * channel.pore.held + 2 * channel.pore.low + species]


@inlined
def write_row(channel: RuleArrays, log: np.ndarray, sweep: int, low: int) -> None:
    """One row of a recording."""
    pore = channel.pore
    row = sweep, low, pore.held, channel.exits[0], channel.exits[1]
    for column in range(len(row)):
        log[pore.rows, column] = row[column]
    pore.rows += 1


def new_arrays(channel: RuleChannel, table: RuleTable, seed: int) -> RuleArrays:
    high, low = geometric_scale(np.array(channel.gate.leave))
    cytosol = new_cytosol(channel, seed, cancels=False, crowded=CROWDED)
    return RuleArrays(
        np.zeros((), PORE),
        np.zeros(2, np.int64),
        np.zeros(channel.ions, np.int64),
        cytosol,
        new_calls(cytosol),
        np.zeros(4, np.uint64),
        *answers_of(table),
        seed=seed,
        released_moves=channel.released_moves,
        p_low=channel.p_low,
        gate_memory=channel.gate.memory,
        dwell_scales=(float(high), float(low)),
        horizon=int(4096 * knock_interval(channel)) + 2,
    )


def answers_of(table: RuleTable) -> tuple[np.ndarray, int]:
    """The table as an array, and the largest occupancy that is safe to reach with it."""
    chances = np.zeros((table.levels, 2, 2, 5))
    for held in range(table.levels):
        for species, affinity in table.cases:
            knock = table.knock(species, affinity, held)
            chances[held, affinity, species, :3] = knock.bind, knock.exit, knock.push
            if held:
                release = table.release(species, affinity, held)
                chances[held, affinity, species, 3:] = release.exit, release.back
    cumulative = np.concatenate([chances[..., :3].cumsum(-1), chances[..., 3:].cumsum(-1)], -1)
    answers = np.zeros((table.levels, 2, 2), ANSWERS)
    for index, name in enumerate(_CHANCES):
        answers[name] = cumulative[..., index]
    # Only if that was known from the start: another run may have grown the table, and seeds replay.
    if table.complete and table.levels <= FIRST_LEVELS:
        answers["never_accepted"] = ~answers["bind_exit_push"].any(axis=0)
    answers["most_accepted"] = answers["bind_exit_push"].max(-1, keepdims=True)
    answers["most_released"] = answers["exit_back"].max(-1, keepdims=True)
    answers["release_scale"] = geometric_scale(answers["most_released"])
    return answers.ravel(), NEVER if table.complete else table.levels - 1
