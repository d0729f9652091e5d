"""The cytosol: its sites, its mouth, and what is known exactly about one ion's walk in it."""

from dataclasses import dataclass
from functools import lru_cache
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
        return (self.size - 1, self.size // 2)[: self.dim]

    @property
    def directions(self) -> tuple[Site, ...]:
        """The 2d steps. The first points toward the pore."""
        return ((1,), (-1,)) if self.dim == 1 else ((1, 0), (-1, 0), (0, 1), (0, -1))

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
        wave = np.pi * np.arange(self.size) / self.size
        gap = 2 * np.sin(wave / 2) ** 2 / self.dim
        norm = np.sqrt(np.where(wave == 0, 1, 2) / self.size)
        along = norm * np.cos(wave / 2) * (-1) ** np.arange(self.size)  # beside the far wall
        if self.dim == 1:
            return gap, along
        across = norm * np.cos(wave * self.size / 2).round()  # exactly 0 or ±1 in the middle row
        return np.add.outer(gap, gap), np.outer(along, across)

    @lru_cache(maxsize=64)  # noqa: B019 (a lattice is two integers)
    def mode_sum(self, power: int) -> float:
        """sites · Σ amplitude² / gap^power, over all modes but the uniform one."""
        gap, amplitude = (array.ravel()[1:] for array in self.modes())
        return self.sites * float(np.sum(amplitude**2 / gap**power))
