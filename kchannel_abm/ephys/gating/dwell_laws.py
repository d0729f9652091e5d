"""How long a gate stays open or shut, from its rate matrix (Colquhoun and Hawkes 1982)."""

from typing import Any

import numpy as np
import pandas as pd

from ...pores.schemes import matrix
from ...support import checks
from ...support.errors import InputError
from ..request import need_gate, scheme_channel

STATES = ("open", "shut")
_ROUNDING = 1e-9  # rates that are closer than this share are one, and smaller ones are lost


def dwell_distribution(state: str, **keywords: Any) -> pd.DataFrame:
    """The exponentials of the "open" or "shut" times at equilibrium, the slowest first.

    A dwell outlasts t with probability Σ `area` · exp(−t / `tau`), with `tau` in s. It takes the
    model's keywords, and needs a scheme with a gate.
    """
    if not (isinstance(state, str) and state in STATES):
        raise checks.refuse("state", state, "give 'open' or 'shut'")
    channel = scheme_channel(keywords)
    need_gate(channel, "A dwell distribution", "clamp() measures the dwells of any scheme")
    rates, is_open = channel.gate_rates, channel.gate_is_open
    gate = f"At {channel.voltage:g} mV the gate of {channel.scheme}"
    if (law := matrix.stationary(rates)) is None:
        raise InputError(f"{gate} has no single equilibrium. See kchannel check-scheme.")
    within = (is_open == (state == "open")) & (law > 0)
    entries = law[~within] @ rates[np.ix_(~within, within)]
    if not entries.any():
        end = "open" if law[is_open].any() else "shut"
        raise InputError(f"{gate} ends up {end} for good, so it has no dwells at equilibrium.")

    # Scaled by the root of its law, a reversible gate's matrix is symmetric, and so well behaved.
    root = np.sqrt(law[within])
    leaving = -matrix.generator(rates)[np.ix_(within, within)] * root[:, None] / root
    speeds, modes = np.linalg.eig(leaving)
    if np.linalg.cond(modes) > 1e6 or (abs(speeds.imag) > 1e-6 * abs(speeds).max()).any():
        raise InputError(
            f"{gate} runs round a one-way loop, and its {state} times are no sum of exponentials. "
            "clamp(ions=False) measures them."
        )
    areas = (entries / entries.sum() / root) @ modes * np.linalg.solve(modes, root)
    speeds, areas = _merged(speeds.real, areas.real)

    # Rounding can swamp the slowest rate, but the mean dwell is known to every digit.
    if speeds[0] < 1e-6 * speeds[-1]:
        if speeds[1] < _ROUNDING * speeds[-1]:
            raise InputError(f"{gate} has {state} times too far apart to calculate.")
        mean = law[within].sum() / entries.sum()
        speeds[0] = areas[0] / (mean - np.sum(areas[1:] / speeds[1:]))
    return pd.DataFrame({"tau": 1 / speeds, "area": areas})


def _merged(speeds: np.ndarray, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like subunits give the same rate several times."""
    order = np.argsort(speeds)
    speeds, areas = speeds[order], areas[order]
    firsts = np.flatnonzero(np.diff(speeds, prepend=-np.inf) > _ROUNDING * abs(speeds))
    return speeds[firsts], np.add.reduceat(areas, firsts)
