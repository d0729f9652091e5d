"""The channel with its gate held open, which is what a single-channel I–V curve shows."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...engines.caveats import MEMORIES_TO_SETTLE
from ...pores.parameters import SchemeChannel
from ...theory.scheme_closure import solve_scheme
from ..request import changed

DURATION = 0.005  # s: half a million ions at 16 pA
PRECISION_CAP = 0.1  # s: at the reversal potential no relative precision is ever reached
MOST_MISSED = 0.01  # of the mean current, by taking it as open current times open probability


def held_open(channel: SchemeChannel) -> SchemeChannel:
    return changed(channel, scheme=channel.scheme.without_gate())


def open_current(channel: SchemeChannel, well_stirred: bool = False) -> float:
    """From theory, in pA."""
    return solve_scheme(held_open(channel), well_stirred=well_stirred).current


def gate_share(channel: SchemeChannel) -> float:
    """The exact share of time that the gate is open. Without a gate it is 1."""
    return float(channel.gate_law[channel.gate_is_open].sum()) if channel.scheme.gate else 1.0


def fast_gate_doubts(channels: Iterable[SchemeChannel], cure: str) -> list[str]:
    """Ions gather at a shut gate, so brief openings carry more than the steady open current."""
    for channel in channels:
        if not channel.scheme.gate:
            continue
        rates, is_open = channel.gate_rates, channel.gate_is_open
        # The pore stands still while the gate is shut, so only the cytosol can feel a closure.
        settling = channel.lattice.relaxation_time * channel.dt
        if rates[np.ix_(is_open, ~is_open)].sum(axis=1).max(initial=0) * settling < MOST_MISSED:
            continue
        whole, apart = solve_scheme(channel).current, gate_share(channel) * open_current(channel)
        if not math.isclose(whole, apart, rel_tol=MOST_MISSED, abs_tol=1e-6):
            return [
                f"At {channel.voltage:g} mV the gate is too fast for a steady open current: that "
                f"gives a mean of {apart:.3g} pA, and theory with the gate {whole:.3g} pA. {cure}."
            ]
    return []


def run_length(channel: SchemeChannel, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of a run, with a length and a burn-in that suit a pore where none is given."""
    settled = math.ceil(MEMORIES_TO_SETTLE * channel.lattice.relaxation_time)
    end = {"duration": PRECISION_CAP if "precision" in given else DURATION}
    return {"burn_in": settled} | ({} if given.keys() & {"duration", "sweeps"} else end) | given
