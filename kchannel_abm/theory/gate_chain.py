"""A scheme's gate as the closure sees it, and how to make a large one small.

A gate does not feel the pore, and the pore feels only the gate's level. So in well-stirred
solutions the flux depends on nothing but the mean level. The gate's speed matters only because the
level may change while an ion's echo lasts. A gate with one state for each level, which spends the
same time at each and passes between them as often, therefore gives almost the same flux.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..pores.scheme_channel import SchemeChannel
from ..pores.schemes import matrix
from .echo import few_modes

OCCUPANCY_FACTOR = 10
_NEVER = 1e-250  # a share of time that is too small to divide by


@dataclass(frozen=True, eq=False)
class GateChain:
    """A gate whose states all lead to each other. A pore without a gate has one open state.

    Attributes:
        rates: From each state to each other, per sweep.
        levels: Each state's factor on the pore's rates.
        law: The share of time in each state.
    """

    rates: np.ndarray
    levels: np.ndarray
    law: np.ndarray

    @cached_property
    def members(self) -> np.ndarray:
        """Entry [i, j] says whether state i has the gate's j-th level."""
        rounded = self.levels.round(14)  # a product of sublevels depends a little on its order
        return rounded[:, None] == np.unique(rounded)

    @cached_property
    def lumped(self) -> "GateChain":
        """The gate with one state for each level."""
        law = self.law @ self.members
        between = (self.members * self.law[:, None] / law).T @ self.rates @ self.members
        np.fill_diagonal(between, 0)
        return GateChain(between, self.levels[self.members.argmax(axis=0)], law)

    @cached_property
    def backward(self) -> np.ndarray:
        """The rates with time run backward."""
        return self.rates.T * self.law / self.law[:, None]

    @cached_property
    def last_open(self) -> np.ndarray:
        """For each state, the share of time in which it is the latest open state."""
        return matrix.limit(self.backward * (self.levels == 0)[:, None], self.law)

    @cached_property
    def last_open_level(self) -> np.ndarray:
        """The same for each level."""
        if np.count_nonzero(self.lumped.levels) == 1:
            return np.sign(self.lumped.levels)
        return self.last_open @ self.members

    def earlier_level(self, fading: "_Fading") -> np.ndarray:
        """Entry [i, j]: the chance that what is felt in state i began at the j-th level."""
        clock = fading.rate * (self.levels if fading.in_pore else np.ones_like(self.levels))
        waiting = np.diag(clock) - matrix.generator(self.backward)
        return np.linalg.solve(waiting, clock[:, None] * self.members)


def closed_classes(channel: SchemeChannel) -> list[tuple[float, GateChain]]:
    """Each group of states that the gate can end up in for good, and the chance that it does."""
    rates, levels = channel.kinetics.gate_rates(), np.array(channel.kinetics.gate_levels)
    law, classes = channel.gate_law, []
    for group in matrix.closed_classes(rates):
        states = group[law[group] > _NEVER]
        if chance := float(law[states].sum()):
            gate = GateChain(rates[np.ix_(states, states)], levels[states], law[states] / chance)
            classes.append((chance, gate))
    return classes


def can_open(channel: SchemeChannel) -> bool:
    """Whether the gate is ever open, if only on its way to a state that it never leaves."""
    rates, levels = channel.kinetics.gate_rates(), np.array(channel.kinetics.gate_levels)
    return bool(matrix.reachable(rates)[np.ix_(channel.gate_start > 0, levels > 0)].any())


def lumping_error(channel: SchemeChannel, gate: GateChain, harmless: float) -> float:
    """A first-order bound on the share by which `gate.lumped` changes a flux.

    For each memory of the cell or the pore, it compares the levels at which the two gates were when
    that memory began. A bound that is under `harmless` may be a loose one. The occupancy changes
    by at most `OCCUPANCY_FACTOR` times the bound.
    """
    is_open, other_level = gate.levels > 0, ~(gate.members @ gate.members.T)
    switching = (gate.backward * other_level).sum(axis=1)[is_open].max()
    lumped, memories = gate.lumped, _memories(channel, gate.lumped.levels, switching)
    lowest = gate.levels[is_open].min()
    loose = sum(
        2 * weight * min(1, switching / (fading.rate * (lowest if fading.in_pore else 1)))
        for fading, weight in memories.items()
    )
    if loose < harmless:
        return loose

    # The flux is felt as ions cross. The occupancy is kept from the latest open state.
    crossing = gate.law * gate.levels
    moments = np.array([crossing / crossing.sum(), gate.last_open])
    errors = np.zeros(len(moments))
    for fading, weight in memories.items():
        difference = gate.earlier_level(fading) - gate.members @ lumped.earlier_level(fading)
        by_level = (moments[:, None] * gate.members.T) @ difference
        errors += weight * abs(by_level).sum(axis=(1, 2))
    flux, occupancy = errors.tolist()
    return max(flux, occupancy / OCCUPANCY_FACTOR)


class _Fading(NamedTuple):
    """How fast a memory fades. The pore's own fades in proportion to the gate's level."""

    rate: float
    in_pore: bool = False


def _memories(channel: SchemeChannel, levels: np.ndarray, switching: float) -> dict[_Fading, float]:
    """The most that each can change a flux by, as a share of it.

    A pore that accepts a share q of a pool's knocks loses the factor 1 / (1 + q·Σ w/g) to
    diffusion, and the mode with gap g has its part in that. A gate that leaves a level at rates of
    up to `switching` cuts the echoes short, and what is left of each then matters more.
    """
    gaps, weights = few_modes(channel.lattice)
    echoes = weights / gaps
    memories: dict[_Fading, float] = defaultdict(float)
    for pool, accepted in zip(channel.pools, _most_accepted(channel), strict=True):
        if pool.count and accepted:
            rates = gaps * pool.step_chance
            shares = accepted * echoes / (1 + accepted * echoes @ (rates / (rates + switching)))
            for rate, share in zip(rates.tolist(), shares.tolist(), strict=True):
                memories[_Fading(rate)] += share

    # Each sublevel depletes the mouth differently, and a slow pore remembers that too.
    if np.count_nonzero(levels) > 1:
        depletion = sum(memories.values())
        pore = matrix.generator(channel.kinetics.pore_rates(channel.knocks))
        decays = np.sort(abs(np.linalg.eigvals(pore)))[len(matrix.closed_classes(pore)) :]
        for decay in decays[decays > 0].tolist():
            memories[_Fading(decay, in_pore=True)] += depletion
    return memories


def _most_accepted(channel: SchemeChannel) -> np.ndarray:
    """For each pool, the largest chance that any state of the pore has of accepting its knock."""
    chances = np.zeros((len(channel.pools), len(channel.scheme.pore_states)))
    for transition in channel.kinetics.pore_transitions:
        if transition.knocker is not None:
            chances[transition.knocker, transition.source] += transition.rate
    return chances.max(axis=1)
