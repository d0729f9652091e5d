"""The gate, drawn only where something looks at it.

While the pore is empty, the gate's flips between two knocks change nothing, so the run skips them.
They are made up afterwards for whoever asks, from a spare stream, and so watching leaves the run
as it was.
"""

import numpy as np

from .calendar import next_knock
from .compiled import inlined, out_of_line
from .draws import geometric, restart, uniform
from .rule_state import RuleArrays, write_row

LONGEST_UNSEEN = 2**16  # sweeps; it bounds the work of making up the flips


@inlined
def must_look_by(world: RuleArrays) -> int:
    """The sweep of the next look, if no ion knocks first. Bound ions feel every flip."""
    pore = world.pore
    return pore.flip_at if pore.held else pore.flip_at + LONGEST_UNSEEN


@inlined
def look_at_gate(world: RuleArrays, sweep: int) -> bool:
    """Find the affinity in this sweep, and how long it lasts. Return whether that was news."""
    pore = world.pore
    if sweep < pore.flip_at:
        return False
    pore.low = _affinity_at(world, world.cytosol.rng, sweep)
    pore.flip_at = sweep + dwell(world, world.cytosol.rng, pore.low)
    return True


@inlined
def dwell(world: RuleArrays, rng: np.ndarray, low: int) -> int:
    return 1 + geometric(rng, world.dwell_scales[low])


@inlined
def unseen_flips(world: RuleArrays, until: int, log: np.ndarray) -> int:
    """Log the skipped flips from the clock to `until`, and return the affinity there.

    Whole paths are tried until one ends in what the next look will find, which takes two tries on
    average. Each is seeded by where it starts, so every caller gets the same path.
    """
    out_of_line()
    pore, spare = world.pore, world.spare_rng
    if until < pore.flip_at:
        return pore.low
    look, _ = next_knock(world.cytosol.calendar, must_look_by(world))
    for word in range(4):  # a look is the first draw of its sweep, so a copy foresees it
        spare[word] = world.cytosol.rng[word]
    found, rows, attempt = _affinity_at(world, spare, look), pore.rows, 0
    while True:
        restart(spare, world.seed, pore.flip_at, attempt)
        sweep, low, low_at_until = pore.flip_at, pore.low, pore.low
        while sweep <= look:
            low = 1 - low
            if sweep <= until:
                low_at_until = low
                if sweep > pore.clock:
                    write_row(world, log, sweep, low)
            sweep += dwell(world, spare, low)
        if low == found:
            return low_at_until
        pore.rows, attempt = rows, attempt + 1


@inlined
def _affinity_at(world: RuleArrays, rng: np.ndarray, sweep: int) -> int:
    """At or after the one flip that is known. Since then the gate has been forgetting it."""
    pore = world.pore
    flipped = 1 - pore.low
    if sweep == pore.flip_at:
        return flipped
    memory = world.gate_memory ** float(sweep - pore.flip_at) if world.gate_memory else 0.0
    return int(uniform(rng) < world.p_low + (flipped - world.p_low) * memory)
