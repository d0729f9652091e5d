"""The gate, drawn only where something looks at it.

While the pore is empty, the gate's flips between two knocks change nothing, so the run skips them.
They are made up afterwards for whoever asks, from a spare stream, and so watching leaves the run
as it was.
"""

from typing import Any

import numpy as np

from .calls import next_knock
from .compiled import inlined, out_of_line
from .draws import geometric, restart, uniform
from .rule_state import RuleArrays, write_row

LONGEST_UNSEEN = 2**16  # sweeps; it bounds the work of making up the flips


@inlined
def must_look_by(pore: Any) -> int:
    """The sweep of the next look, if no ion knocks first. Bound ions feel every flip."""
    return pore.flip_at if pore.held else pore.flip_at + LONGEST_UNSEEN


@inlined
def look_at_gate(channel: RuleArrays, sweep: int) -> bool:
    """Find the affinity in this sweep, and how long it lasts. Return whether that was news."""
    pore = channel.pore
    if sweep < pore.flip_at:
        return False
    pore.low = _affinity_at(channel, channel.cytosol.rng, sweep)
    pore.flip_at = sweep + dwell(channel, channel.cytosol.rng, pore.low)
    return True


@inlined
def dwell(channel: RuleArrays, rng: np.ndarray, low: int) -> int:
    return 1 + geometric(rng, channel.dwell_scales[low])


@inlined
def unseen_flips(channel: RuleArrays, until: int, log: np.ndarray) -> int:
    """Log the skipped flips from the clock to `until`, and return the affinity there.

    Whole paths are tried until one ends in what the next look will find, which takes two tries on
    average. Each is seeded by where it starts, so every caller gets the same path.
    """
    out_of_line()
    pore, spare = channel.pore, channel.spare_rng
    if until < pore.flip_at:
        return pore.low
    look = next_knock(channel.cytosol, channel.calls, must_look_by(pore))
    for word in range(4):  # a look is the first draw of its sweep, so a copy foresees it
        spare[word] = channel.cytosol.rng[word]
    found, rows, attempt = _affinity_at(channel, spare, look), pore.rows, 0
    while True:
        restart(spare, channel.seed, pore.flip_at, attempt)
        sweep, low, low_at_until = pore.flip_at, pore.low, pore.low
        while sweep <= look:
            low = 1 - low
            if sweep <= until:
                low_at_until = low
                if sweep > pore.clock:
                    write_row(channel, log, sweep, low)
            sweep += dwell(channel, spare, low)
        if low == found:
            return low_at_until
        pore.rows, attempt = rows, attempt + 1


@inlined
def _affinity_at(channel: RuleArrays, rng: np.ndarray, sweep: int) -> int:
    """At or after the one flip that is known. Since then the gate has been forgetting it."""
    pore = channel.pore
    flipped = 1 - pore.low
    if sweep == pore.flip_at:
        return flipped
    memory = channel.gate_memory ** float(sweep - pore.flip_at) if channel.gate_memory else 0.0
    return 1 if uniform(rng) < channel.p_low + (flipped - channel.p_low) * memory else 0
