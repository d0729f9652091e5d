"""The cytosol: its sites, its mouth, and what is known exactly about one ion's walk in it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from random import Random

import numpy as np

Site = tuple[int, ...]


@dataclass(frozen=True)
class Lattice:
    """`size ** dim` sites between reflecting walls. The pore lies just outside `mouth`."""

    size: int
    dim: int

    @property
    def sites(self) -> int:
        return self.size**self.dim

    @property
    def mouth(self) -> Site:
        return (self.size - 1, self.size // 2, self.size // 2)[: self.dim]

    @cached_property
    def directions(self) -> tuple[Site, ...]:
        """The 2d steps. The first points toward the pore."""
        axes = range(self.dim)
        return tuple(tuple(way * (a == axis) for a in axes) for axis in axes for way in (1, -1))

    def random_site(self, random: Random) -> Site:
        return tuple(random.randrange(self.size) for _ in range(self.dim))

    @property
    def return_time(self) -> int:
        """R: mean sweeps from the mouth to the next knock, counting the sweep of the knock."""
        return 2 * self.dim * self.sites

    @property
    def arrival_time(self) -> float:
        """U: the same from a uniformly random site. It is 101277.39 for the paper's lattice."""
        return self.return_time + self.mode_sum(1)

    @property
    def relaxation_time(self) -> float:
        """Sweeps for the slowest ripple in the density to fall by a factor e."""
        return 2 * self.dim * self.size**2 / np.pi**2

    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The walk's cosine modes, as arrays with one axis per dimension.

        The first array is each mode's gap 1 − λ, the second its amplitude at the mouth. With
        every knock refused, an ion at the mouth is there t sweeps later with probability
        Σ amplitude² λ^t.
        """
        gaps, amplitudes = zip(*self._modes_by_axis(), strict=True)
        return reduce(np.add.outer, gaps), reduce(np.multiply.outer, amplitudes)

    @lru_cache(maxsize=16)  # noqa: B019 (a lattice is two integers)
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct gaps that the mouth feels, from the uniform mode's 0 up, and their weights.

        With every knock refused, one follows t + 1 sweeps after another with probability
        Σ weight · (1 − gap)^t.
        """
        gap, weight = np.zeros(1), np.array([1 / (2 * self.dim)])
        for gaps, amplitudes in reversed(self._modes_by_axis()):  # merging as it goes saves memory
            felt = amplitudes != 0
            gap = np.add.outer(gap, gaps[felt]).ravel()
            weight = np.multiply.outer(weight, amplitudes[felt] ** 2).ravel()
            order = np.argsort(gap)
            gap, weight = gap[order], weight[order]
            firsts = np.flatnonzero(np.diff(gap, prepend=-1) > 4e-15 * gap)
            gap, weight = gap[firsts], np.add.reduceat(weight, firsts)
        return gap, weight

    @lru_cache(maxsize=64)  # noqa: B019
    def mode_sum(self, power: int) -> float:
        """sites · Σ amplitude² / gap^power, over all modes but the uniform one."""
        gap, weight = self.spectrum()
        return self.return_time * float(np.sum(weight[1:] / gap[1:] ** power))

    def _modes_by_axis(self) -> list[tuple[np.ndarray, np.ndarray]]:
        wave = np.pi * np.arange(self.size) / self.size
        gap = 2 * np.sin(wave / 2) ** 2 / self.dim
        norm = np.sqrt(np.where(wave == 0, 1, 2) / self.size)
        along = norm * np.cos(wave / 2) * (-1) ** np.arange(self.size)  # beside the far wall
        across = norm * np.cos(wave * self.size / 2).round()  # exactly 0 or ±1 in the middle row
        return [(gap, along)] + [(gap, across)] * (self.dim - 1)
