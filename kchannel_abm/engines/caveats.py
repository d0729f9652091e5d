"""When a run's numbers cannot be trusted, and what would cure that."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..channel.keywords import MAX_SWEEPS
from ..channel.length import SCHEME_MEASURES
from ..channel.species import Species
from ..pores.parameters import INSIDE, Parameters
from ..pores.schemes import matrix
from ..result import Result
from ..support.wording import compact, rounded_up

FEWEST_EXITS = 50  # with fewer, a count is too skewed for ± 1.96 errors to mean 95%
MEMORIES_NEEDED = 200  # each of up to 64 blocks must outlast the correlations several times
MEMORIES_TO_SETTLE = 5
MOST_ROUNDING = 0.01  # of a concentration
TRACE_MILLIMOLAR = 0.1  # one ion may stand for an empty cell, if it is no more than this


class Caveat(NamedTuple):
    text: str  # plain sentences, with the cure
    fields: tuple[str, ...] = ()  # the results whose error bars it puts in doubt
    too_short: bool = False


def caveats(channel: Parameters, result: Result, burn_in: int) -> list[Caveat]:
    """A sound run has none."""
    if not (channel.ions or channel.scheme):
        return []
    found = list(about_the_cell(channel)) if channel.scheme else []
    memory = _memory(channel, result)
    if result.sweep < MEMORIES_NEEDED * memory:
        text = (
            f"The run is too short to judge its error bars: the channel remembers its past for "
            f"about {_span(channel, memory)}. {_longer(channel, MEMORIES_NEEDED * memory)}"
        )
        found.append(Caveat(text, SCHEME_MEASURES, too_short=True))
    if result.sweep:
        found += (openings := list(_about_the_openings(channel, result)) if channel.scheme else [])
        if not any("current" in caveat.fields for caveat in openings):  # else that is the cause
            found += _about_the_crossings(channel, result, math.exp(-burn_in / memory), memory)
    return found


def lone_ions(channel: Parameters) -> Iterator[tuple[Species, str]]:
    """Each species that was given one ion, so that others can come in, and a sentence about it."""
    for species, (_, asked) in INSIDE.items() if channel.scheme else ():
        level = channel.millimolar(species)
        if channel.counts[species] and getattr(channel, asked) <= level / 2:
            yield species, f"{species} can come in, so the cell gets one ion of it: {level:.3g} mM."


def about_the_cell(channel: Parameters) -> Iterator[Caveat]:
    lone = dict(lone_ions(channel))
    for species, (_, name) in INSIDE.items():
        asked, level = getattr(channel, name), channel.millimolar(species)
        if species in lone and level > TRACE_MILLIMOLAR:
            yield Caveat(f"{lone[species]} The cell is too small for that: use a larger size.")
        elif asked and abs(level - asked) > MOST_ROUNDING * asked:
            yield Caveat(
                f"{name}={asked:g} mM is rounded to {channel.counts[species]:,} ions, which is "
                f"{level:.3g} mM. Use a larger size."
            )
    if _Chains.of(channel).forks:
        yield Caveat(
            "The scheme can end up in more than one group of states that it never leaves, so this "
            "run shows only one of its fates. See kchannel check-scheme.",
            SCHEME_MEASURES,
        )


def _about_the_openings(channel: Parameters, result: Result) -> Iterator[Caveat]:
    chains = _Chains.of(channel)
    if 0 < (expected := chains.openings * result.sweep) < FEWEST_EXITS:
        text = (
            f"Too few openings (about {expected:.2g} in a run this long) for a sound error bar. "
            f"{_longer(channel, 2 * FEWEST_EXITS / chains.openings)}"
        )
        yield Caveat(text, ("open_probability",) if chains.mostly_open else SCHEME_MEASURES)


def _about_the_crossings(
    channel: Parameters, result: Result, unsettled: float, memory: float
) -> Iterator[Caveat]:
    crossings = result.exits_k + result.entries_k, result.exits_na + result.entries_na
    together = ("current", "mean_occupancy") if sum(crossings) < FEWEST_EXITS else ()
    biases = {}
    for species, count, name in zip(Species, crossings, ("flux_k", "flux_na"), strict=True):
        if species in channel.crossing and count < FEWEST_EXITS and (count or channel.p_low != 0):
            text = _too_few(channel, species, count, result.sweep, memory)
            yield Caveat(text, (name, "selectivity", *together))
        elif count:
            net = abs(getattr(result, name)) * result.sweep
            bias = unsettled * _start_bias(channel, result, species, count, net)
            if bias > getattr(result, f"{name}_err") * result.sweep / 2:
                biases[name] = min(1, bias / max(net, 1))
    filling = result.max_occupancy > 1.01 * result.mean_occupancy and not any(crossings)
    if filling and channel.p_low == 0:  # nothing leaves, so nothing above has complained
        burn_in = _whole(2 * MEMORIES_TO_SETTLE * channel.lattice.arrival_time)
        text = f"The pore starts empty, which biases its occupancy. Use burn_in={burn_in}."
        yield Caveat(text, ("mean_occupancy",))
    if biases:
        text = (
            f"The uniform start biases the flux, by up to about {100 * max(biases.values()):.2g}%, "
            "which is not small beside its error. "
            f"Use burn_in={_whole(MEMORIES_TO_SETTLE * memory)}."
        )
        yield Caveat(text, (*biases, "selectivity", "current"))


class _Chains(NamedTuple):
    """What a scheme's rate matrices say about its runs, in sweeps and for a well-stirred cell."""

    memory: float
    openings: float  # in a sweep
    mostly_open: bool
    forks: bool

    @staticmethod
    @lru_cache(maxsize=16)
    def of(channel: Parameters) -> "_Chains":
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


def _memory(channel: Parameters, result: Result) -> float:
    """The slowest of the density's ripples, the gate, and the pore's turnover, in sweeps."""
    times = [2.0, channel.lattice.relaxation_time]
    if channel.scheme:
        return max(*times, _Chains.of(channel).memory)
    times.append(1 / max(sum(channel.gate.leave), 1e-300))
    if exits := result.exits_k + result.exits_na:  # Little's law; half of those released exit
        times.append(result.mean_occupancy * result.sweep / (2 * exits))
    return max(times)


def _start_bias(
    channel: Parameters, result: Result, species: Species, crossings: int, net: float
) -> float:
    """Exits gained or lost by starting out of the steady state.

    Ions near the pore leave early while the depletion forms. For independent ions with cycle time
    T, renewal theory puts that gain at flux · mode_sum(2) / T exits. Filling the empty pore loses
    about as many exits as it holds.
    """
    lattice, everyone = channel.lattice, result.exits_k + result.exits_na
    cycle = max(lattice.return_time, channel.counts[species] * result.sweep / crossings)
    gained = net / result.sweep * lattice.mode_sum(2) / cycle
    everyone += result.entries_k + result.entries_na
    return max(gained, result.mean_occupancy * crossings / everyone)


def _too_few(channel: Parameters, species: Species, count: int, sweeps: int, memory: float) -> str:
    cure = _longer(channel, 2 * FEWEST_EXITS * sweeps / max(count, 1))
    events, pore = ("crossings", "scheme") if channel.scheme else ("exits", "rule")
    if count:
        return f"Too few {species} {events} ({count}) for a sound error bar. {cure}"
    text = f"Too few {species} {events} (none) for an error bar. {cure}"
    if sweeps < MEMORIES_NEEDED * memory:
        return text
    return f"{text} That will not help if the {pore} lets none through."


def _span(channel: Parameters, sweeps: float) -> str:
    return f"{sweeps * channel.dt:.2g} s" if channel.scheme else f"{_whole(sweeps):,} sweeps"


def _longer(channel: Parameters, sweeps: float) -> str:
    if sweeps > MAX_SWEEPS:
        return f"No run within the limit of {MAX_SWEEPS:.0e} sweeps is long enough: go by theory."
    if not channel.scheme or sweeps > MAX_SWEEPS / 2:
        return f"Use sweeps={_whole(sweeps)} or more."
    duration = compact(rounded_up(sweeps * channel.dt))
    return f"Use duration={duration} (sweeps={_whole(sweeps)}) or more."


def _whole(sweeps: float) -> int:
    """To one significant digit, and within the limit."""
    return math.ceil(rounded_up(min(sweeps, MAX_SWEEPS)))
