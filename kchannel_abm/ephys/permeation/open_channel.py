"""The channel with its gate held open, which is what a single-channel I–V curve shows."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...engines.caveats import MEMORIES_TO_SETTLE
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes import Scheme
from ...support.errors import InputError
from ...theory.scheme_closure import solve_scheme

AnyChannel = TypeVar("AnyChannel", bound=SchemeChannel)

DURATION = 0.005  # s: half a million ions at 16 pA
PRECISION_CAP = 0.1  # s: at the reversal potential no relative precision is ever reached
MOST_MISSED = 0.01  # of the mean current, by taking the gate as slow


def held_open(channel: AnyChannel, level: float = 1.0) -> AnyChannel:
    """Fully open, or at a sublevel."""
    scheme = channel.scheme.without_gate()
    if level != 1:
        definition = tomllib.loads(scheme.to_toml())
        del definition["format"]
        # A gate needs two states. With both at this level, and quick, it does nothing else.
        definition.update(gate={"A <-> B": ["0.01 / dt"] * 2}, open={"A": level, "B": level})
        scheme = Scheme(**definition)
    return channel if scheme is channel.scheme else channel.replace(scheme=scheme)


def open_current(channel: SchemeChannel, well_stirred: bool = False, level: float = 1.0) -> float:
    """From theory, in pA."""
    return solve_scheme(held_open(channel, level), well_stirred=well_stirred).current


def level_shares(channel: SchemeChannel) -> dict[float, float]:
    """The exact share of time at each open level. Without a gate, that is all of it at level 1."""
    if not channel.scheme.gate:
        return {1.0: 1.0}
    law, levels = channel.gate_law, channel.gate_levels
    return {level: float(law[levels == level].sum()) for level in {*levels.tolist()} - {0}}


def slow_gate_current(channel: SchemeChannel) -> float:
    """Theory's mean current in pA, if the ions settle within each dwell of the gate."""
    shares = level_shares(channel)
    return sum(share * open_current(channel, level=level) for level, share in shares.items())


def fast_gate_warnings(channels: Iterable[SchemeChannel], fix: str) -> list[str]:
    """Ions gather at a shut gate, so brief openings carry more than the steady open current."""
    for channel in filter(has_fast_gate, channels):
        try:
            whole, apart = solve_scheme(channel).current, slow_gate_current(channel)
        except InputError as error:
            return [
                f"At {channel.voltage:g} mV the gate may be too fast for a steady open current, "
                f"and theory cannot say by how much: {error} {fix}."
            ]
        if not math.isclose(whole, apart, rel_tol=MOST_MISSED, abs_tol=1e-6):
            return [
                f"At {channel.voltage:g} mV the gate is too fast for a steady open current: that "
                f"gives a mean of {apart:.3g} pA, and theory with the gate {whole:.3g} pA. {fix}."
            ]
    return []


def has_fast_gate(channel: SchemeChannel) -> bool:
    """Whether an open level may end before the ions have settled to it."""
    if not channel.scheme.gate:
        return False
    # The pore stands still while the gate is shut, so only the ions outside it feel a closure.
    levels = channel.gate_levels
    ending = np.where(levels[:, None] != levels, channel.gate_rates, 0).sum(axis=1)[levels > 0]
    return bool(ending.max(initial=0) * channel.relaxation_time * channel.dt >= MOST_MISSED)


def run_length(channel: SchemeChannel, given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a run, with a length and a burn-in that suit a pore where none is given."""
    usual: dict[str, Any] = {"burn_in": math.ceil(MEMORIES_TO_SETTLE * channel.relaxation_time)}
    if "sweeps" not in given:
        usual["duration"] = PRECISION_CAP if "precision" in given else DURATION
    return {**usual, **given}
