"""When a run's error bars cannot be trusted, and what would cure that."""

import math

from ..parameters import MAX_SWEEPS, Parameters
from ..result import Result
from ..rules import Species

FEWEST_EXITS = 50  # with fewer, a count is too skewed for ± 1.96 errors to mean 95%
MEMORIES_NEEDED = 200  # each of up to 64 blocks must outlast the correlations several times
MEMORIES_TO_SETTLE = 5


def caveats(channel: Parameters, result: Result, burn_in: int) -> list[str]:
    """Plain sentences, each with its cure. A sound run has none."""
    if not channel.ions:
        return []
    memory = _memory(channel, result)
    needed = MEMORIES_NEEDED * memory
    found = []
    if result.sweep < needed:
        found.append(
            f"The run is too short to judge its error bars: correlations last about "
            f"{_round_up(memory):,} sweeps. Use sweeps={_round_up(needed)} or more."
        )
    if not result.sweep:
        return found
    biases = [0.0]
    for species, exits, error in (
        (Species.K, result.exits_k, result.flux_k_err),
        (Species.NA, result.exits_na, result.flux_na_err),
    ):
        ions = channel.counts[species]
        if ions and exits < FEWEST_EXITS and (exits or channel.p_low):
            found.append(_too_few(species, exits, result.sweep))
        elif exits:
            bias = _start_bias(channel, result, ions, exits) * math.exp(-burn_in / memory)
            if bias > error * result.sweep / 2:
                biases.append(min(1, bias / exits))
    if max(biases):
        found.append(
            f"The uniform start biases the flux, by up to about {100 * max(biases):.2g}%, which is "
            f"not small beside its error. Use burn_in={_round_up(MEMORIES_TO_SETTLE * memory)}."
        )
    return found


def _memory(channel: Parameters, result: Result) -> float:
    """The slowest of the density's ripples, the gate, and the pore's turnover, in sweeps."""
    gate = channel.gate
    times = [2.0, channel.lattice.relaxation_time, 1 / max(sum(gate.leave), 1e-300)]
    if exits := result.exits_k + result.exits_na:  # Little's law; half of those released exit
        times.append(result.mean_occupancy * result.sweep / (2 * exits))
    return max(times)


def _start_bias(channel: Parameters, result: Result, ions: int, exits: int) -> float:
    """Exits gained or lost by starting out of the steady state.

    Ions near the pore leave early while the depletion forms. For independent ions with cycle time
    T, renewal theory puts that gain at mode_sum(2) / T² exits each. Filling the empty pore loses
    about as many exits as it holds.
    """
    cycle = ions * result.sweep / exits
    gained = ions * channel.lattice.mode_sum(2) / cycle**2
    return max(gained, result.mean_occupancy * exits / (result.exits_k + result.exits_na))


def _too_few(species: Species, exits: int, sweeps: int) -> str:
    enough = _round_up(2 * FEWEST_EXITS * sweeps / max(exits, 1))
    if exits:
        return f"Too few {species} exits ({exits}) for a sound error bar. Use sweeps={enough}."
    return (
        f"Too few {species} exits (none) for an error bar. "
        f"If the rule lets {species} out at all, use sweeps={enough} or more."
    )


def _round_up(sweeps: float) -> int:
    """To one significant digit, and within the limit."""
    sweeps = min(sweeps, MAX_SWEEPS)
    unit = 10 ** max(0, math.floor(math.log10(sweeps)))
    return math.ceil(sweeps / unit) * unit
