"""The knocks that `Walks` finds, handed out sweep by sweep."""

import heapq
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from ...channel.lattice import Site
from ...channel.species import Species
from ...parameters import Parameters
from .walks import Walks

_SPECIES = tuple(Species)


class Walker(NamedTuple):
    number: int
    species: Species


class Walkers(Sequence):
    """Made on demand, since there can be millions."""

    def __init__(self, n_k: int, ions: int) -> None:
        self._n_k, self._ions = n_k, ions

    def __len__(self) -> int:
        return self._ions

    def __getitem__(self, number: int) -> Walker:  # type: ignore[override]
        if not 0 <= number < self._ions:
            raise IndexError(number)
        return Walker(number, _SPECIES[number >= self._n_k])


class WalkCytosol:
    """Times are sweeps since the block of `Walks` began."""

    def __init__(self, channel: Parameters, rng: np.random.Generator, random: Random) -> None:
        self.ions = Walkers(channel.n_k, channel.ions)
        self._lattice, self._random = channel.lattice, random
        self._withdrawn: set[int] = set()
        self._walk_from(rng.integers(channel.size, size=(channel.ions, channel.dim)), rng)

    def skip(self, sweeps: int) -> int:
        if self._time == self._walks.length:  # blocks start at fixed sweeps, so that runs replay
            self._next_block()
        next_knock = self._knocks[0][0] if self._knocks else self._walks.length
        quiet = min(sweeps, next_knock - self._time - 1)
        self._time += quiet
        return quiet

    def knocks(self) -> list[Walker]:
        self._time += 1
        knocking = []
        while self._knocks and self._knocks[0][0] == self._time:
            _, ion, life = heapq.heappop(self._knocks)
            if life == self._lives.get(ion, 0):
                knocking.append(self.ions[ion])
        return knocking

    def scatter(self, ion: Walker, rests: bool = False) -> None:
        self._restart(ion.number, self._lattice.random_site(self._random), rests)

    def put_on_mouth(self, ion: Walker, rests: bool = False) -> None:
        self._restart(ion.number, self._lattice.mouth, rests)

    def withdraw(self, ion: Walker) -> None:
        self._withdrawn.add(ion.number)
        self._new_life(ion.number)

    def sites(self, numbers: range) -> np.ndarray:
        """Of the free ions among these."""
        withdrawn = [number - numbers.start for number in self._withdrawn if number in numbers]
        sites = self._walks.sites(self._time)[numbers.start : numbers.stop]
        return np.delete(sites, withdrawn, axis=0).astype(int)

    def redraw(self, rng: np.random.Generator) -> None:
        """Forget the steps that were drawn ahead."""
        self._walk_from(self._walks.sites(self._time), rng)

    def _walk_from(self, sites: np.ndarray, rng: np.random.Generator) -> None:
        self._walks = Walks(self._lattice, sites, rng)
        self._time = self._walks.length
        # A heap of (time, ion, life). An ion that is moved starts a new life, which cancels the
        # knocks of the old one.
        self._knocks: list[tuple[int, int, int]] = []
        self._lives: dict[int, int] = {}

    def _next_block(self) -> None:
        times, ions = (column.tolist() for column in self._walks.next_block())
        self._knocks = [(time, ion, 0) for time, ion in zip(times, ions, strict=True)]
        heapq.heapify(self._knocks)
        self._time, self._lives = 0, dict.fromkeys(self._withdrawn, 1)

    def _new_life(self, ion: int) -> int:
        life = self._lives[ion] = self._lives.get(ion, 0) + 1
        return life

    def _restart(self, ion: int, site: Site, rests: bool) -> None:
        self._withdrawn.discard(ion)
        life = self._new_life(ion)
        for time in self._walks.restart(ion, site, self._time + rests).tolist():
            heapq.heappush(self._knocks, (time, ion, life))
