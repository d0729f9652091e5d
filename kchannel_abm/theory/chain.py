"""The exact steady state of a tiny channel, from the Markov chain of all its ions at once."""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from ..engines.run import channel_for_theory
from ..pores.rule_channel import RuleChannel
from ..pores.rules import Species
from ..signatures import TheoryKeywords, shows_keywords
from ..support.errors import InputError
from .transitions import Sweep

MAX_STATES = 3000
MAX_IONS = 8


@dataclass(frozen=True, kw_only=True)
class ChainSolution:
    """Exact long-run means, and how closely a run can be expected to find them.

    Attributes:
        flux_k: Potassium's exits per sweep, and likewise `flux_na`.
        mean_occupancy: The mean number of ions in the pore as a sweep ends.
        occupancy: Item n is the probability that the pore holds n ions.
        states: The number of states in the chain.
    """

    flux_k: float
    flux_na: float
    mean_occupancy: float
    occupancy: tuple[float, ...]
    states: int
    _noise: dict[str, tuple[float, float]] = field(repr=False)

    def error(self, name: str, sweeps: float) -> float:
        """The true standard error of a mean in a long run.

        Args:
            name: "flux_k", "flux_na" or "mean_occupancy".
            sweeps: The length of the run.

        Returns:
            The standard error, in the units of that mean.
        """
        return math.sqrt(self._noise[name][0] / sweeps)

    def bias(self, name: str, sweeps: float) -> float:
        """The most that the state in which a run starts can shift its mean.

        Args:
            name: "flux_k", "flux_na" or "mean_occupancy".
            sweeps: The length of the run.

        Returns:
            An upper bound, in the units of that mean.
        """
        return self._noise[name][1] / sweeps


@shows_keywords
def exact_chain(**keywords: Unpack[TheoryKeywords]) -> ChainSolution:
    """Solve a tiny channel exactly, as one Markov chain of its pore and all its ions.

    It takes the keywords of `simulate`, with any rule. Those about the run change nothing.

    Returns:
        The means, the distribution of the occupancy, and the errors that a run should have.

    Raises:
        InputError: For a scheme, over 8 ions or 3,000 states, a pore with several absorbing
            states, or a bad keyword.

    Example:
        A lone sodium ion on one site knocks in every second sweep, and exits at every second knock.

        >>> exact_chain(size=1, dim=1, n_k=0, n_na=1, p_low=1).flux_na
        0.25
    """
    channel = channel_for_theory(keywords)
    if not isinstance(channel, RuleChannel):
        raise InputError(
            "The exact chain is for rules, whose pore changes a sweep at a time. A scheme reacts "
            "in continuous time: use theory.predict, or simulate it.",
            "scheme",
        )
    return solve(channel)


def count_states(channel: RuleChannel) -> float:
    """An upper bound, found without listing them."""
    if channel.ions > MAX_IONS:
        return math.inf
    table, sites = channel.rule_table(), channel.lattice.sites
    k_range, na_range = (range(channel.counts[s] * (s in table.binders) + 1) for s in Species)
    return (1 if channel.gate.memoryless else 2) * sum(
        math.comb(k + na, k)
        * math.comb(sites + channel.n_k - k - 1, sites - 1)
        * math.comb(sites + channel.n_na - na - 1, sites - 1)
        for k in k_range
        for na in na_range
        if k + na < table.levels
    )


def solve(channel: RuleChannel) -> ChainSolution:
    if count_states(channel) > MAX_STATES:
        raise InputError(
            f"The exact chain is too large for {channel.ions:,} ions on {channel.lattice.sites:,} "
            f"sites. It takes up to {MAX_IONS} ions and {MAX_STATES:,} states: try size=3, n_k=2, "
            "n_na=1."
        )
    held, source, target, chance, exits_k, exits_na = _explore(channel)
    states = len(held)
    step = sparse.csr_array((chance, (source, target)), shape=(states, states))
    # Fixing one recurrent state's value makes I − P invertible, for both solves below.
    anchor = np.zeros(states)
    anchor[_recurrent_state(step)] = 1
    # Its diagonal is summed from the ways out, since 1 − P[i, i] would lose a slow pore's digits.
    leaving = step - sparse.diags_array(step.diagonal())
    solver = splu((sparse.diags_array(leaving.sum(axis=1) + anchor) - leaving).tocsc())
    steady = _balanced(solver.solve(anchor, trans="T"), leaving, solver)

    means, noise, flow = {}, {}, steady[source] * chance
    for name, gain in ("flux_k", exits_k), ("flux_na", exits_na), ("mean_occupancy", held[target]):
        means[name] = float(flow @ gain)
        excess = gain - means[name]
        to_come = solver.solve(np.bincount(source, chance * excess, states))  # Poisson's equation
        variance = flow @ (excess + to_come[target] - to_come[source]) ** 2
        noise[name] = float(variance), float(np.ptp(to_come))
    occupancy = tuple(np.bincount(held, steady).tolist())
    return ChainSolution(**means, occupancy=occupancy, states=states, _noise=noise)


def _balanced(steady: np.ndarray, leaving: sparse.csr_array, solver: SuperLU) -> np.ndarray:
    """Win back the digits that a very slow gate or pore costs, by summing each inflow exactly."""
    for _ in range(30):
        flow = sparse.diags_array(steady) @ leaving
        net = (flow.T - flow).tocsr()
        gains = [math.fsum(row.tolist()) for row in np.split(net.data, net.indptr[1:-1])]
        change = solver.solve(np.array(gains), trans="T")
        steady = steady + change
        if abs(change).sum() < 1e-12 * steady.sum():
            return steady.clip(0) / steady.clip(0).sum()
    raise InputError("This pore is too slow for the exact chain, which would lose every digit.")


def _explore(channel: RuleChannel) -> list[np.ndarray]:
    """Each reachable state's occupancy, then the transitions as five columns."""
    sweep = Sweep(channel)
    states = sweep.starts()
    numbers = {state: number for number, state in enumerate(states)}
    transitions = []
    for number, state in enumerate(states):  # the list grows as states are found
        for (following, *exits), chance in sweep.outcomes(state).items():
            target = numbers.setdefault(following, len(states))
            if target == len(states):
                states.append(following)
            transitions.append((number, target, chance, *exits))
    held = [len(state.bound) for state in states]
    return [np.array(column) for column in (held, *zip(*transitions, strict=True))]


def _recurrent_state(step: sparse.csr_array) -> int:
    _, classes = connected_components(step, connection="strong")
    source, target = (classes[ends] for ends in step.nonzero())
    closed = np.setdiff1d(classes, source[source != target])
    if len(closed) > 1:
        raise InputError(
            "This channel has no single steady state: the pore can be blocked for good in more "
            "than one way. Let the rule release every ion that it binds."
        )
    return int(np.flatnonzero(classes == closed[0])[0])
