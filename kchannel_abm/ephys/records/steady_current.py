"""Without ions, an open channel carries theory's steady current. These say when that is wrong."""

from collections.abc import Collection

import numpy as np

from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes import matrix
from ..permeation.open_channel import fast_gate_warnings


def unsteady(channels: Collection[SchemeChannel], resolution: float, fix: str) -> list[str]:
    """Warnings, for a result in which changes that take over `resolution` s would show."""
    return fast_gate_warnings(channels, fix) + _slow_pore(channels, resolution, fix)


def _slow_pore(channels: Collection[SchemeChannel], resolution: float, fix: str) -> list[str]:
    for channel in channels:
        rates = channel.kinetics.pore_rates(channel.knocks)
        reached = matrix.reachable(rates)[0]
        slowest = matrix.slowest_time(rates[np.ix_(reached, reached)]) * channel.dt
        if slowest > resolution:
            return [
                f"At {channel.voltage:g} mV the pore is too slow for a steady open current: it "
                f"takes {1000 * slowest:.3g} ms to settle, as with a blocker that stays. This "
                "gives only its long-run mean, with none of its interruptions or its relaxation. "
                f"{fix}, or move the slow reactions to [gate]."
            ]
    return []
