"""A rule as the compiled loop reads it."""

from typing import NamedTuple

import numpy as np

from ...parameters import Parameters
from ...rules.table import RuleTable
from .compiled import inlined
from .cytosol import Cytosol, new_cytosol
from .draws import NEVER, geometric_scale

PORE = np.dtype(
    [
        ("clock", "i8"),  # the latest sweep done
        ("low", "i8"),  # the affinity when the gate was last looked at...
        ("flip_at", "i8"),  # ...and the first sweep of the other one
        ("held", "i8"),
        ("release_at", "i8"),  # the next sweep that may release an ion...
        ("candidate", "i8"),  # ...and the first place in the pore that it may release
        ("exits", "i8", 2),  # these four count from the start of the latest call
        ("occupancy_sum", "i8"),
        ("max_occupancy", "i8"),
        ("rows", "i8"),
    ]
)

# The rule's answers at one occupancy and affinity. Chances are cumulative, and by species.
ANSWERS = np.dtype(
    [
        ("bind", "f8", 2),
        ("bind_exit", "f8", 2),
        ("bind_exit_push", "f8", 2),
        ("exit", "f8", 2),
        ("exit_back", "f8", 2),
        ("release_scale", "f8"),  # of the geometric law for the larger `exit_back`
    ]
)


class World(NamedTuple):
    pore: np.ndarray  # one PORE record
    bound: np.ndarray  # ions, the longest-bound first; those below n_k are potassium
    cytosol: Cytosol
    spare_rng: np.ndarray  # for what is watched but changes nothing
    answers: np.ndarray  # by held and affinity
    fullest: int  # answers beyond this many held are yet to be asked for
    seed: int
    n_k: int
    released_moves: bool
    p_low: float
    gate_memory: float
    dwell_scales: tuple[float, float]  # by affinity
    horizon: int  # the most sweeps of refused knocks to skip in one go


@inlined
def write_row(world: World, log: np.ndarray, sweep: int, low: int) -> None:
    """One row of a recording."""
    pore = world.pore[0]
    row = sweep, low, pore.held, pore.exits[0], pore.exits[1]
    for column in range(len(row)):
        log[pore.rows, column] = row[column]
    pore.rows += 1


def new_world(channel: Parameters, table: RuleTable, seed: int) -> World:
    high, low = geometric_scale(np.array(channel.gate.leave))
    sweeps_per_knock = channel.lattice.return_time / max(1, channel.ions)
    return World(
        np.zeros(1, PORE),
        np.zeros(channel.ions, np.int32),
        new_cytosol(channel.lattice, channel.ions, seed),
        np.zeros(4, np.uint64),
        *answers_of(table),
        seed=seed,
        n_k=channel.n_k,
        released_moves=channel.released_moves,
        p_low=channel.p_low,
        gate_memory=channel.gate.memory,
        dwell_scales=(float(high), float(low)),
        horizon=int(4096 * sweeps_per_knock) + 1,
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
    answers = np.zeros((table.levels, 2), ANSWERS)
    for index, name in enumerate(("bind", "bind_exit", "bind_exit_push", "exit", "exit_back")):
        answers[name] = cumulative[..., index]
    answers["release_scale"] = geometric_scale(answers["exit_back"].max(-1))
    return answers, NEVER if table.complete else table.levels - 1
