"""How long a gate stays open or shut, from its rate matrix (Colquhoun and Hawkes 1982)."""

from collections.abc import Callable
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from ...files.entries import is_empty
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes import matrix
from ...signatures import SchemeKeywords, shows_keywords
from ...support import checks
from ...support.errors import InputError
from ..records.dead_time import DEAD_TIME
from ..request import cell_warnings, need_gate, scheme_channel, warn
from .missed_events import NoApparentLaw, apparent_laws

STATES = ("open", "shut")
_ROUNDING = 1e-9  # rates that are closer than this share are one, and smaller ones are lost


@shows_keywords
def dwell_distribution(
    state: str, dead_time: float | str | None = None, **keywords: Unpack[SchemeKeywords]
) -> pd.DataFrame:
    """The exponential components of a gate's open or shut times, at equilibrium.

    A dwell outlasts t with probability Σ `area` · exp(−(t − `dead_time`) / `tau`). With a dead
    time, that holds from three dead times on, and the areas need not add up to 1. The scheme
    must have a gate.

    Args:
        state: "open" or "shut".
        dead_time: In s, or text with a unit. Briefer dwells are missed, and the result is then for
            the apparent dwells. Components over 18 times as brief as it are left out.

    Returns:
        `tau` in s and `area`, the slowest first. `attrs["mean"]` is the exact mean dwell, in s.

    Raises:
        InputError: If the gate ends up open or shut for good, or if its dwells are no sum of
            exponentials, which can happen only without detailed balance.

    Example:
        >>> from kchannel_abm.ephys import dwell_distribution
        >>> law = dwell_distribution("open", scheme="hodgkin_huxley", dead_time="0.1 ms")
        >>> round(1000 * law.attrs["mean"], 2)
        4.86
    """
    if not (isinstance(state, str) and state in STATES):
        raise checks.refuse("state", state, "give 'open' or 'shut'")
    tau = 0.0 if is_empty(dead_time) else DEAD_TIME.checked(dead_time)
    channel = scheme_channel(keywords)
    warn(cell_warnings([channel]))
    gate = SettledGate.of(channel)
    law = gate.apparent(tau)[STATES.index(state)] if tau else gate.ideal(state)
    table = pd.DataFrame({"tau": law.tau, "area": law.area})
    table.attrs["mean"] = law.mean
    return table


class DwellLaw(NamedTuple):
    """Of dwells that last at least some dead time, from which the exponentials start."""

    tau: np.ndarray
    area: np.ndarray
    mean: float
    outlasting: Callable[[np.ndarray], np.ndarray]  # the chance of being longer than each time


class SettledGate(NamedTuple):
    """The states that a gate visits at equilibrium, the open ones first."""

    channel: SchemeChannel
    states: np.ndarray
    opened: int  # how many of them
    rates: np.ndarray
    law: np.ndarray

    @classmethod
    def of(cls, channel: SchemeChannel) -> "SettledGate":
        need_gate(channel, "A dwell distribution", "clamp() measures the dwells of any scheme")
        law, is_open = channel.gate_law, channel.gate_is_open
        opened = np.flatnonzero(is_open & (law > 0))
        states = np.append(opened, np.flatnonzero(~is_open & (law > 0)))
        rates = channel.gate_rates[np.ix_(states, states)]
        gate = cls(channel, states, len(opened), rates, law[states])
        if not rates[: len(opened), len(opened) :].any():
            ends = [STATES[0]] if len(opened) else []
            ends += [STATES[1]] if len(opened) < len(states) else []
            raise gate.error(
                f"ends up {' or '.join(ends)} for good, so it has no dwells at equilibrium"
            )
        return gate

    def error(self, predicate: str, kind: type[InputError] = InputError) -> InputError:
        channel = self.channel
        return kind(f"At {channel.voltage:g} mV the gate of {channel.scheme} {predicate}.")

    def ideal(self, state: str, shortest: float = 0.0) -> DwellLaw:
        """With no event missed. Dwells under `shortest` are left out."""
        within = (np.arange(len(self.law)) < self.opened) == (state == "open")
        entries = self.law[~within] @ self.rates[np.ix_(~within, within)]

        # Scaled by the root of its law, a reversible gate's matrix is symmetric, and well behaved.
        root = np.sqrt(self.law[within])
        leaving = -matrix.generator(self.rates)[np.ix_(within, within)] * root[:, None] / root
        speeds, modes = np.linalg.eig(leaving)
        if np.linalg.cond(modes) > 1e6 or (abs(speeds.imag) > 1e-6 * abs(speeds).max()).any():
            raise self.error(
                f"runs round a one-way loop, and its {state} times are no sum of exponentials. "
                "clamp(ions=False) measures them"
            )
        areas = (entries / entries.sum() / root) @ modes * np.linalg.solve(modes, root)
        speeds, areas = _merged(speeds.real, areas.real)

        # Rounding can swamp the slowest rate, but the mean dwell is known to every digit.
        if speeds[0] < 1e-6 * speeds[-1]:
            if speeds[1] < _ROUNDING * speeds[-1]:
                raise self.error(f"has {state} times too far apart to calculate")
            mean = self.law[within].sum() / entries.sum()
            speeds[0] = areas[0] / (mean - np.sum(areas[1:] / speeds[1:]))
        if shortest:
            areas *= np.exp((speeds[0] - speeds) * shortest)
            areas /= areas.sum()

        def outlasting(times: np.ndarray) -> np.ndarray:
            return np.exp(np.outer(shortest - times, speeds)) @ areas

        return DwellLaw(1 / speeds, areas, shortest + float(areas @ (1 / speeds)), outlasting)

    def apparent(self, dead_time: float) -> list[DwellLaw]:
        """For each of `STATES`, when dwells under the dead time are missed."""
        try:
            both = apparent_laws(
                self.rates[None], self.law[None], self.opened, np.array([dead_time])
            )
        except NoApparentLaw as error:
            raise self.error(str(error), NoApparentLaw) from None
        laws = []
        for law in both:
            speeds, areas = _merged(*law.components())
            laws.append(DwellLaw(1 / speeds, areas, float(law.mean[0]), law.outlasting))
        return laws


def _merged(speeds: np.ndarray, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like subunits give the same rate several times."""
    order = np.argsort(speeds)
    speeds, areas = speeds[order], areas[order]
    firsts = np.flatnonzero(np.diff(speeds, prepend=-np.inf) > _ROUNDING * abs(speeds))
    return speeds[firsts], np.add.reduceat(areas, firsts)
