"""The pair closure: the steady state of any pore with a finite list of states.

An ion that the pore has just taken is missed at the mouth, and one that it has just given back
knocks again soon, while the pore is still much as it was. So each state s has its own rate of
knocks κ_s from each pool. Those rates drive the pore, the pore takes and gives ions, and each
pool's echo of that must give the same rates again. Every other correlation is dropped. See
docs/theory.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..pores.channel import Channel
from ..pores.schemes import matrix
from ..pores.schemes.kinetics import Transition
from ..support.errors import InputError
from .echo import echo
from .fixed_point import Root, fixed_point

_NEVER = 1e-307  # a share of time that is too small to divide by
_CANCELLED = 1e-12  # a net flux that is so small a part of the flow both ways is rounding error


class SweepStart(NamedTuple):
    """What a rule's pore does as a sweep starts, before any knock: its gate, then its releases.

    Attributes:
        chance: Of going from state i to state j.
        back: For each pool, that chance times the ions that go back to the mouth.
        exits: For each species and state i, the mean number that exit.
        rests: Whether a released ion sits out the sweep.
    """

    chance: np.ndarray
    back: np.ndarray
    exits: np.ndarray
    rests: bool


class PoreChain(NamedTuple):
    """A pore as a Markov chain. After any `sweep_start`, its transitions run in continuous time.

    Knocks that are served in random order might as well fall at random instants, so this describes
    rules as well as schemes.

    Attributes:
        starts: For each state, whether the pore may start in it.
        missing: For each pool and state, the ions that the pool is short of. A rule's pore keeps
            the ions that it binds, while a scheme's pools keep their counts.
    """

    transitions: Sequence[Transition]
    starts: np.ndarray
    missing: np.ndarray
    sweep_start: SweepStart | None = None


@dataclass(frozen=True, kw_only=True)
class ClosureSolution:
    """One steady state: each species' flux, and the law of the state as a sweep ends."""

    flux: np.ndarray
    law: np.ndarray
    root: Root


def steady_states(
    channel: Channel, pore: PoreChain, *, well_stirred: bool = False, guess: Root | None = None
) -> list[ClosureSolution]:
    """One for each closed class, a group of states that is never left, that the pore can reach."""
    pools = channel.pools
    possible = [t for t in pore.transitions if t.knocker is None or pools[t.knocker].count]
    links = np.zeros((len(pore.starts),) * 2)
    links[[t.source for t in possible], [t.target for t in possible]] = 1
    within = matrix.reachable(links)
    sweep = within @ pore.sweep_start.chance if pore.sweep_start else links
    leads = matrix.reachable(sweep) if pore.sweep_start else within
    solutions = []
    for group in matrix.closed_classes(sweep):
        if leads[pore.starts, group[0]].any():
            visited = within[group].any(axis=0)
            used = pore._replace(transitions=[t for t in possible if visited[t.source]])
            solutions.append(_Equations(channel, used, group).solve(well_stirred, guess))
    return solutions


def agreed(values: Sequence[float]) -> float:
    """The value that every steady state gives, or NaN if chance decides between them."""
    same = math.isclose(min(values), max(values), rel_tol=1e-9)
    return float(values[0]) if same else math.nan


class _Equations:
    """The closure, for a pore whose transitions start every sweep within `group`."""

    def __init__(self, channel: Channel, pore: PoreChain, group: np.ndarray) -> None:
        self.lattice, self.pore, self.group = channel.lattice, pore, group
        transitions = pore.transitions
        self.source = np.array([t.source for t in transitions], int)
        self.target = np.array([t.target for t in transitions], int)
        self.rate = np.array([t.rate for t in transitions])
        self.outward = np.zeros((len(channel.species), len(transitions)))
        for number, t in enumerate(transitions):
            for species, way in (t.exit, 1), (t.entry, -1):
                if species is not None:
                    self.outward[species, number] += way

        # An unknown for each pool in each state that accepts its knocks.
        unknowns = sorted({(t.knocker, t.source) for t in transitions if t.knocker is not None})
        numbers: dict[tuple, int] = {unknown: number for number, unknown in enumerate(unknowns)}
        self.needs = np.array([numbers.get((t.knocker, t.source), -1) for t in transitions], int)
        pool, self.state = np.array(unknowns, int).reshape(-1, 2).T
        self.stirred_knocks = np.array(channel.knocks)[pool]

        # Only those pools have an echo that matters. `row` finds an unknown's pool among them.
        self.pools, self.row = np.unique(pool, return_inverse=True)
        counts = np.array([channel.pools[number].count for number in self.pools], float)
        self.step_chance = np.array([channel.pools[number].step_chance for number in self.pools])
        self.free = counts[:, None] - pore.missing[self.pools]
        self.takes = np.array([t.knocker for t in transitions], float)[:, None] == self.pools
        self.gives = np.array([t.to_mouth for t in transitions], float)[:, None] == self.pools

        # While an ion's echo lasts, only the others knock, and the echo is lost if that ion is the
        # one to be put on the mouth. So each transition counts whole for the pore itself, and in
        # part for the pore as an ion of each pool sees it, where one last state is the loss.
        own = _own_share(self.free[:, self.source].T)
        by_others, chosen = 1 - own * self.takes, own * self.gives
        self.seen = np.insert(by_others * (1 - chosen), 0, 1, axis=1)
        self.lost = np.insert(by_others * chosen, 0, 0, axis=1)

    def solve(self, well_stirred: bool, guess: Root | None) -> ClosureSolution:
        """The unknowns are the logarithms of κ over its value in well-stirred solutions."""
        root = Root(np.zeros(len(self.state)), np.eye(len(self.state)))
        if well_stirred or not len(self.state):
            self.mismatch(root.point)
        elif found := fixed_point(self.mismatch, root, guess):
            root = found
        else:
            raise InputError(
                "The pair closure does not converge for this channel. Simulate it instead."
            )
        return ClosureSolution(flux=self.flux, law=self.law, root=root)

    def mismatch(self, unknowns: np.ndarray) -> np.ndarray:
        """How far these knocks are from the ones that they cause. It sets `flux` and `law`."""
        first, n, pools = self.pore.sweep_start, len(self.pore.starts), len(self.pools)
        knocks = np.exp(unknowns) * self.stirred_knocks
        rate = self.rate * np.append(knocks, 1)[self.needs]

        rates, ions = np.zeros((1 + pools, n + 1, n + 1)), np.zeros((2, pools, n + 1, n + 1))
        np.add.at(rates.T, (self.target, self.source), self.seen * rate[:, None])
        np.add.at(rates.T, (np.full_like(self.source, n), self.source), self.lost * rate[:, None])
        # An ion is given as the pore enters a state. One that is taken is missed from the state
        # that took it: it is what the pore would have gone on to meet there.
        np.add.at(ions[0].T, (self.target, self.source), self.gives * rate[:, None])
        np.add.at(ions[1].T, (self.source, self.source), self.takes * rate[:, None])
        endings, means, moved = _through_a_sweep(matrix.generator(rates), ions)
        ending, mean, moved = endings[0, :n, :n], means[0, :n, :n], moved[..., :n, :n]

        sweeps = endings[:, :n, :n] @ first.chance if first else endings[:, :n, :n]
        start = np.zeros(n)
        start[self.group] = matrix.stationary(sweeps[0][self.group][:, self.group])
        share, self.law, placed = start @ mean, start @ ending, start @ moved
        flow = share[self.source] * rate
        self.flux = self.outward @ flow
        self.flux[abs(self.flux) < _CANCELLED * abs(self.outward) @ flow] = 0
        free = self.free * start
        if first:
            self.flux += first.exits @ self.law
            back = self.law @ first.back[self.pools]
            placed = placed @ first.chance
            placed[0] += (back[:, None] @ sweeps[1:])[:, 0] if first.rests else back
            if first.rests:
                free = self.free * self.law @ first.chance

        # share·κ = m·free/R + given − taken, with both sides kept positive.
        changes = matrix.generator(sweeps[1:]) - endings[1:, :n, n, None] * np.eye(n)
        echoes = echo(self.lattice, self.step_chance, placed.swapaxes(0, 1), changes)
        given, taken = (echoes @ means[1:, :n, :n])[self.row, :, self.state].T
        bulk = self.step_chance[:, None] * (free @ mean) / self.lattice.return_time
        supply = bulk[self.row, self.state] + given
        return np.log((supply + _NEVER) / (share[self.state] * knocks + taken + _NEVER))


def _own_share(free: np.ndarray) -> np.ndarray:
    """One ion's part in what so many free ions do."""
    return 1 / np.maximum(free, 1)


def _through_a_sweep(w: np.ndarray, ions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """e^W and ∫e^(Wt) dt for each W, with t from 0 to 1, and ∫e^(Wt)·S·e^(W'(1 − t)) dt.

    In the last, W is the first of `w`, and each of the others is the W' of an S in `ions`.
    A Taylor series over a short time, doubled. Unlike eigenvectors it bears equal rates, and unlike
    a general `expm` it keeps the digits of a rare state beside a rate of 10¹² a sweep.
    """
    doublings = max(0, math.frexp(-8 * w.min())[1])
    time, eye = 0.5**doublings, np.eye(w.shape[-1])
    w, ions = time * w, time * ions
    ending = mean = np.broadcast_to(eye, w.shape)
    moved = np.zeros_like(ions)
    for order in range(11, 0, -1):
        mean = ending
        moved = (w[0] @ moved + ions @ ending[1:]) / order
        ending = eye + w @ ending / order
    for _ in range(doublings):
        mean = (mean + ending @ mean) / 2
        moved = ending[0] @ moved + moved @ ending[1:]
        ending = ending @ ending
        ending /= ending.sum(axis=-1, keepdims=True)  # or rounding would double each time
    return ending, mean, moved
