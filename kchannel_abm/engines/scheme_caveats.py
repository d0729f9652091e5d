"""What can make a scheme's run unsound, and what is wrong before any run."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..channel.keywords import MAX_SWEEPS
from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes import matrix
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
        if _Chains.of(channel).forks:
            yield Caveat(
                "The scheme can end up in more than one group of states that it never leaves, so "
                "this run shows only one of its fates. See kchannel check-scheme.",
                channel.measures,
            )

    def memory(self, result: Result) -> float:
        return _Chains.of(self.channel).memory

    def about_the_pore(self, result: Result) -> Iterator[Caveat]:
        chains = _Chains.of(self.channel)
        if 0 < (expected := chains.openings * result.sweep) < FEWEST_EXITS:
            text = (
                f"Too few openings (about {expected:.2g} in a run this long) for a sound error "
                f"bar. {self.longer(2 * FEWEST_EXITS / chains.openings)}"
            )
            yield Caveat(
                text, ("open_probability",) if chains.mostly_open else self.channel.measures
            )

    def span(self, sweeps: float) -> str:
        return f"{sweeps * self.channel.dt:.2g} s"

    def longer(self, sweeps: float) -> str:
        if sweeps > MAX_SWEEPS / 2:
            return super().longer(sweeps)
        duration = compact(rounded_up(sweeps * self.channel.dt))
        return f"Use duration={duration} (sweeps={whole_sweeps(sweeps)}) or more."


class _Chains(NamedTuple):
    """What a scheme's rate matrices say about its runs, in sweeps and for a well-stirred cell."""

    memory: float
    openings: float  # in a sweep
    mostly_open: bool
    forks: bool

    @staticmethod
    @lru_cache(maxsize=16)
    def of(channel: SchemeChannel) -> "_Chains":
        kinetics, scheme = channel.kinetics, channel.scheme
        memory, openings, share, forks = 0.0, 0.0, 1.0, False
        for rates, names, decides in (
            (kinetics.pore_rates(channel.knocks), scheme.pore_states, not scheme.gate),
            (kinetics.gate_rates(), scheme.gate_states or ("",), bool(scheme.gate)),
        ):
            stationary_start = names is scheme.gate_states and matrix.stationary(rates) is not None
            first = matrix.closed_classes(rates)[0][0] if stationary_start else 0
            met = np.flatnonzero(matrix.reachable(rates)[first])
            rates, is_open = rates[np.ix_(met, met)], np.isin(names, scheme.open)[met]
            memory, law = max(memory, matrix.slowest_time(rates)), matrix.stationary(rates)
            if law is None:
                forks = True
            elif decides:
                openings = float(law[is_open] @ rates[np.ix_(is_open, ~is_open)].sum(axis=1))
                share = law[is_open].sum()
        return _Chains(memory, openings, share > 0.5, forks)
