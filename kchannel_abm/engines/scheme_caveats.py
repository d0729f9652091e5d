"""What can make a scheme's run unsound, and what is wrong before any run."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..channel.keywords import MAX_SWEEPS
from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes import Scheme, matrix, slips
from ..result import Result
from ..support.wording import compact, rounded_up
from .run_caveats import FEWEST_EXITS, Caveat, RunCaveats, whole_sweeps

MOST_ROUNDING = 0.01  # of a concentration
TRACE_MILLIMOLAR = 0.1  # one ion may stand for an empty pool, if it is no more than this


class SchemeCaveats(RunCaveats):
    channel: SchemeChannel
    events = "crossings"

    def about_the_cell(self) -> Iterator[Caveat]:
        channel = self.channel
        lone = dict(channel.lone_ions())
        for pool in channel.pools:
            solute = pool.solute
            asked, level = channel.solutions.asked(solute), channel.millimolar(*solute)
            if solute in lone and level > TRACE_MILLIMOLAR:
                yield Caveat(f"{lone[solute]} The cell is too small for that: use a larger size.")
            elif asked and abs(level - asked) > MOST_ROUNDING * asked:
                yield Caveat(
                    f"{solute.keyword}={asked:g} mM is rounded to {pool.count:,} ions, which is "
                    f"{level:.3g} mM. Use a larger size."
                )
        if any(len(matrix.closed_classes(chain.rates)) > 1 for chain in _chains(channel)):
            yield Caveat(
                "The scheme has several absorbing states, or groups of states that it never "
                "leaves, so a run shows only one outcome. See kchannel check-scheme.",
                channel.measures,
            )
        for text in *_slips(channel.scheme), *_imbalances(channel):
            yield Caveat(text)
        for text in slips.at_these_conditions(channel.kinetics, channel.given):
            yield Caveat(text)

    def memory(self, result: Result) -> float:
        return _pace(self.channel).memory

    def about_the_pore(self, result: Result) -> Iterator[Caveat]:
        pace = _pace(self.channel)
        if 0 < (expected := pace.openings * result.sweep) < FEWEST_EXITS:
            text = (
                f"Too few openings (about {expected:.2g} in a run this long) for a sound error "
                f"bar. {self.longer(2 * FEWEST_EXITS / pace.openings)}"
            )
            yield Caveat(text, ("open_probability",) if pace.mostly_open else self.channel.measures)

    def span(self, sweeps: float) -> str:
        return f"{sweeps * self.channel.dt:.2g} s"

    def longer(self, sweeps: float) -> str:
        if sweeps > MAX_SWEEPS / 2:
            return super().longer(sweeps)
        duration = compact(rounded_up(sweeps * self.channel.dt))
        return f"Use duration={duration} (sweeps={whole_sweeps(sweeps)}) or more."


class _Chain(NamedTuple):
    """The pore or the gate in well-stirred solutions, with only the states that a run can meet."""

    rates: np.ndarray  # per sweep
    is_open: np.ndarray


class _Pace(NamedTuple):
    memory: float  # in sweeps
    openings: float  # in a sweep
    mostly_open: bool


@lru_cache(maxsize=16)
def _chains(channel: SchemeChannel) -> list[_Chain]:
    """The last one decides whether the channel is open."""
    kinetics, scheme = channel.kinetics, channel.scheme

    def chain(rates: np.ndarray, states: Sequence[str], first: int) -> _Chain:
        met = np.flatnonzero(matrix.reachable(rates)[first])
        return _Chain(rates[np.ix_(met, met)], np.isin(states, scheme.open)[met])

    chains = [chain(kinetics.pore_rates(channel.knocks), scheme.pore_states, 0)]
    if scheme.gate:
        first = int(channel.gate_start.argmax())
        chains.append(chain(kinetics.gate_rates(), scheme.gate_states, first))
    return chains


@lru_cache(maxsize=16)
def _pace(channel: SchemeChannel) -> _Pace:
    chains = _chains(channel)
    memory = max(matrix.slowest_time(chain.rates) for chain in chains)
    rates, is_open = chains[-1]
    if (law := matrix.stationary(rates)) is None:
        return _Pace(memory, 0.0, True)
    openings = float(law[is_open] @ rates[np.ix_(is_open, ~is_open)].sum(axis=1))
    return _Pace(memory, openings, law[is_open].sum() > 0.5)


@lru_cache(maxsize=16)
def _slips(scheme: Scheme) -> list[str]:
    return [f"Check the scheme: {text}" for text in slips.in_the_text(scheme)]


@lru_cache(maxsize=16)
def _imbalances(channel: SchemeChannel) -> list[str]:
    return list(slips.imbalances(channel.kinetics))
