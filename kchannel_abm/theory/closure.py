"""The pair closure: the steady state of any pore with a finite list of states.

An ion that the pore has just taken is missed at the mouth, and one that it has just given back
knocks again soon, while the pore is still much as it was. So each state s has its own rate of
knocks κ_s. Those rates drive the pore, the pore takes and gives ions, and the lattice's echo of
that must give the same rates again. Every other correlation is dropped. See docs/theory.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..channel.species import Species
from ..pores.channel import Channel
from ..pores.schemes import matrix
from ..pores.schemes.kinetics import Transition
from ..support.errors import InputError
from .echo import echo
from .fixed_point import Root, fixed_point

_NEVER = 1e-307  # a share of time that is too small to divide by
_CANCELLED = 1e-12  # a net flux that is so small a part of the flow both ways is rounding error


class Opening(NamedTuple):
    """What a rule's pore does as a sweep starts, before any knock: its gate, then its releases.

    Attributes:
        chance: Of going from state i to state j.
        back: For each species, that chance times the ions that go back to the mouth.
        exits: For each species and state i, the mean number that exit.
        rests: Whether a released ion sits out the sweep.
    """

    chance: np.ndarray
    back: np.ndarray
    exits: np.ndarray
    rests: bool


class Pore(NamedTuple):
    """Each sweep has its `opening`, if any, and then `steps` run in continuous time.

    Knocks that are served in random order might as well fall at random instants, so this describes
    rules as well as schemes. `held` counts each species in each state.
    """

    steps: Sequence[Transition]
    held: np.ndarray
    start: np.ndarray
    opening: Opening | None = None


@dataclass(frozen=True, kw_only=True)
class Settled:
    """One way to settle: each species' flux, and the law of the state as a sweep ends."""

    flux: np.ndarray
    law: np.ndarray
    root: Root


def settle(
    channel: Channel, pore: Pore, *, well_stirred: bool = False, guess: Root | None = None
) -> list[Settled]:
    """A steady state for each group of states that the pore can end up in for good."""
    steps = [
        step for step in pore.steps if step.knocker is None or channel.pools[step.knocker].count
    ]
    links = np.zeros((len(pore.start),) * 2)
    links[[step.source for step in steps], [step.target for step in steps]] = 1
    within = matrix.reachable(links)
    sweep = within @ pore.opening.chance if pore.opening else links
    leads = matrix.reachable(sweep) if pore.opening else within
    return [
        _Balance(channel, pore, steps, group, within).solve(well_stirred, guess)
        for group in matrix.closed_classes(sweep)
        if leads[pore.start > 0, group[0]].any()
    ]


def agreed(values: Sequence[float]) -> float:
    """The value that every way to settle gives, or NaN if chance decides between them."""
    same = math.isclose(min(values), max(values), rel_tol=1e-9)
    return float(values[0]) if same else math.nan


class _Balance:
    """The closure's equations, for a pore that starts every sweep's steps within `group`.

    `within[i, j]` says whether the steps lead from state i to state j.
    """

    def __init__(
        self,
        channel: Channel,
        pore: Pore,
        steps: list[Transition],
        group: np.ndarray,
        within: np.ndarray,
    ) -> None:
        self.lattice, self.pore, self.group = channel.lattice, pore, group
        self.ions = np.array([channel.n_k, channel.n_na], float)
        steps = [step for step in steps if within[group, step.source].any()]
        # An unknown for each species in each state that accepts it.
        unknowns = sorted({(s.knocker, s.source) for s in steps if s.knocker is not None})
        self.species, self.state = np.array(unknowns, int).reshape(-1, 2).T
        self.knockers, self.row = np.unique(self.species, return_inverse=True)
        numbers: dict[tuple, int] = {unknown: number for number, unknown in enumerate(unknowns)}
        self.needs = np.array([numbers.get((s.knocker, s.source), -1) for s in steps], int)
        self.source = np.array([step.source for step in steps], int)
        self.target = np.array([step.target for step in steps], int)
        self.rate = np.array([step.rate for step in steps])
        # For each species and step: whether it takes or gives such an ion, outside or inside.
        takes, gives = np.zeros((2, 2, len(Species), len(steps)))
        for number, step in enumerate(steps):
            for table, solute in (takes, step.takes), (gives, step.gives):
                if solute:
                    table[int(solute.inside), solute.species, number] = 1
        self.outward = gives[0] - takes[0]
        self.takes_inside, self.gives_inside = takes[1, self.knockers].T, gives[1, self.knockers].T

        # With a scheme, the cell keeps its counts.
        self.free = self.ions[:, None] - (pore.held if pore.opening else 0 * pore.held)
        # While an ion's echo lasts, only the others knock, and the echo is lost if that ion is the
        # one to be put on the mouth. So each step counts whole for the pore itself, and in part
        # for the pore as an ion of each species sees it, where one last state stands for the loss.
        own = _own_share(self.free[self.knockers][:, self.source].T)
        by_others, chosen = 1 - own * self.takes_inside, own * self.gives_inside
        self.seen = np.insert(by_others * (1 - chosen), 0, 1, axis=1)
        self.lost = np.insert(by_others * chosen, 0, 0, axis=1)

    def solve(self, well_stirred: bool, guess: Root | None) -> Settled:
        """The unknowns are the logarithms of κ over its value in a well-stirred cell."""
        root = Root(np.zeros(len(self.state)), np.eye(len(self.state)))
        if well_stirred or not len(self.state):
            self.mismatch(root.point)
        elif found := fixed_point(self.mismatch, root, guess):
            root = found
        else:
            raise InputError(
                "The pair closure does not converge for this channel. Simulate it instead."
            )
        return Settled(flux=self.flux, law=self.law, root=root)

    def mismatch(self, unknowns: np.ndarray) -> np.ndarray:
        """How far these knocks are from the ones that they cause. It sets `flux` and `law`."""
        opening, n, kinds = self.pore.opening, len(self.pore.start), len(self.knockers)
        knocks = np.exp(unknowns) * self.ions[self.species] / self.lattice.return_time
        rate = self.rate * np.append(knocks, 1)[self.needs]

        rates, ions = np.zeros((1 + kinds, n + 1, n + 1)), np.zeros((2, kinds, n + 1, n + 1))
        np.add.at(rates.T, (self.target, self.source), self.seen * rate[:, None])
        np.add.at(rates.T, (np.full_like(self.source, n), self.source), self.lost * rate[:, None])
        # An ion is given as the pore enters a state. One that is taken is missed from the state
        # that took it: it is what the pore would have gone on to meet there.
        np.add.at(ions[0].T, (self.target, self.source), self.gives_inside * rate[:, None])
        np.add.at(ions[1].T, (self.source, self.source), self.takes_inside * rate[:, None])
        endings, means, moved = _through_a_sweep(matrix.generator(rates), ions)
        ending, mean, moved = endings[0, :n, :n], means[0, :n, :n], moved[..., :n, :n]

        sweeps = endings[:, :n, :n] @ opening.chance if opening else endings[:, :n, :n]
        start = np.zeros(n)
        start[self.group] = matrix.stationary(sweeps[0][self.group][:, self.group])
        share, self.law, placed = start @ mean, start @ ending, start @ moved
        flow = share[self.source] * rate
        self.flux = self.outward @ flow
        self.flux[abs(self.flux) < _CANCELLED * abs(self.outward) @ flow] = 0
        free = self.free * start
        if opening:
            self.flux += opening.exits @ self.law
            back = self.law @ opening.back[self.knockers]
            placed = placed @ opening.chance
            placed[0] += (back[:, None] @ sweeps[1:])[:, 0] if opening.rests else back
            if opening.rests:
                free = self.free * self.law @ opening.chance

        # share·κ = free/R + given − taken, with both sides kept positive.
        changes = matrix.generator(sweeps[1:]) - endings[1:, :n, n, None] * np.eye(n)
        echoes = echo(self.lattice, placed.swapaxes(0, 1), changes) @ means[1:, :n, :n]
        given, taken = echoes[self.row, :, self.state].T
        supply = (free @ mean)[self.species, self.state] / self.lattice.return_time + given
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
