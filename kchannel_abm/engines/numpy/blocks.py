"""The knocks that `Walks` finds, handed out sweep by sweep.

All the ions walk a block of sweeps in advance. An ion that the pore moves leaves its walk, and
takes up a spare one that starts on the mouth, or on a random site.
"""

from collections import defaultdict
from heapq import heapify, heappop, heappush

import numpy as np

from ...channel.lattice import Lattice
from ...channel.solutions import ion_numbers
from ...pores.channel import Channel
from ..cytosol import Walker, Walkers
from .walks import WORD, Walks

_WORDS_PER_BLOCK = 2**16  # over all ions: enough to bury the cost of a NumPy call
_LONGEST_BLOCK = 240  # words per ion, which keeps a free walk within 16 bits
_KNOCKS_PER_BLOCK = 2**16  # a packed lattice uses only part of a word, to bound memory
_MOST_SPARES = 512  # drawn at once


class Spares:
    """Walks drawn in bulk, for ions that start afresh."""

    def __init__(self, lattice: Lattice, on_mouth: bool, sweeps: int, chance: float) -> None:
        self._lattice, self._on_mouth, self._sweeps = lattice, on_mouth, sweeps
        self._chance = chance  # of stepping
        self._knocks: list[list[int]] = []  # by walker, of those that are left
        self._batch = 4  # it grows, so that a short run draws few

    def take(self, rng: np.random.Generator) -> tuple[Walks, int, list[int]]:
        """Some walks, one of their walkers, and the times of its knocks."""
        if not self._knocks:
            self._draw(rng)
        knocks = self._knocks.pop()
        return self._walks, len(self._knocks), knocks

    def _draw(self, rng: np.random.Generator) -> None:
        lattice, self._batch = self._lattice, min(2 * self._batch, _MOST_SPARES)
        starts = rng.integers(lattice.size, size=(lattice.dim, self._batch))
        if self._on_mouth:
            starts.T[:] = lattice.mouth
        self._walks = Walks(
            lattice, starts, self._sweeps, rng.bit_generator, [(self._batch, self._chance)]
        )
        self._knocks = [[] for _ in range(self._batch)]
        for time, walker in zip(*(part.tolist() for part in self._walks.knocks()), strict=True):
            self._knocks[walker].append(time)


class WalkCytosol:
    """Times are sweeps since the block began."""

    skips = True
    _time: int
    # A heap of (time, ion, life). An ion that is moved starts a new life, which cancels the knocks
    # of the old one.
    _knocks: list[tuple[int, int, int]]
    _lives: dict[int, int]
    _restarted: dict[int, tuple[Walks, int, int]]  # by ion: the walks, which walker, and since when

    def __init__(self, channel: Channel, seed: int) -> None:
        self.ions, self._pools = Walkers(channel.pools), channel.pools
        self._lattice, self._length = channel.lattice, block_length(channel.lattice, channel.ions)
        self.withdrawn: set[int] = set()
        self._reseed(seed)
        self._walk_from(self._rng.integers(channel.size, size=(channel.dim, channel.ions)))

    def pool_of(self, ion: Walker) -> int:
        return ion.pool

    def skip(self, sweeps: int, deaf: bool) -> int:
        left = sweeps
        while True:
            if self._time == self._length:  # blocks start at fixed sweeps, so that runs replay
                self._walk_from(self._sites())
            knocks, end = self._knocks, min(self._time + left, self._length)
            while knocks and knocks[0][0] <= end:
                time, ion, life = knocks[0]
                if not deaf and life == self._lives.get(ion, 0):
                    end = time - 1
                    break
                heappop(knocks)
            left, self._time = left - (end - self._time), end
            if end < self._length:
                return sweeps - left

    def knocks(self) -> list[Walker]:
        self._time += 1
        knocking, knocks = [], self._knocks
        while knocks and knocks[0][0] == self._time:
            _, ion, life = heappop(knocks)
            if life == self._lives.get(ion, 0):
                knocking.append(self.ions[ion])
        if self._time == self._length:
            self._walk_from(self._sites())
        return knocking

    def scatter(self, ion: Walker, rests: bool = False) -> None:
        self._restart(ion.number, self._from_anywhere[ion.pool], rests)

    def put_on_mouth(self, ion: Walker, rests: bool = False) -> None:
        self._restart(ion.number, self._from_mouth[ion.pool], rests)

    def withdraw(self, ion: Walker) -> None:
        self.withdrawn.add(ion.number)
        self._new_life(ion.number)

    def sites(self, pool: int) -> np.ndarray:
        """Of its free ions: a row of `dim` numbers for each."""
        numbers = ion_numbers(self._pools)[pool]
        withdrawn = [number - numbers.start for number in self.withdrawn if number in numbers]
        sites = self._sites().T[numbers.start : numbers.stop]
        return np.delete(sites, withdrawn, axis=0).astype(int)

    def redraw(self, seed: int) -> None:
        """Forget the steps that were drawn ahead."""
        self._reseed(seed)
        self._walk_from(self._sites())

    def _reseed(self, seed: int) -> None:
        self._rng = np.random.Generator(np.random.SFC64(seed))  # NumPy's fastest
        self._from_mouth, self._from_anywhere = self._spares(True), self._spares(False)

    def _spares(self, on_mouth: bool) -> list[Spares]:
        """By pool. Pools that step alike share theirs."""
        chances = [pool.step_chance for pool in self._pools]
        shared = {c: Spares(self._lattice, on_mouth, self._length, c) for c in chances}
        return [shared[chance] for chance in chances]

    def _walk_from(self, sites: np.ndarray) -> None:
        groups = [(pool.count, pool.step_chance) for pool in self._pools]
        self._walks = Walks(self._lattice, sites, self._length, self._rng.bit_generator, groups)
        self._time, self._restarted = 0, {}
        times, ions = (part.tolist() for part in self._walks.knocks())
        self._knocks = list(zip(times, ions, [0] * len(ions), strict=True))
        heapify(self._knocks)
        self._lives = dict.fromkeys(self.withdrawn, 1)

    def _sites(self) -> np.ndarray:
        sites = self._walks.sites(self._time, slice(None))
        batches: dict[Walks, list[int]] = defaultdict(list)
        for ion, (walks, walker, since) in self._restarted.items():
            batches[walks] += ion, walker, self._time - since
        for walks, rows in batches.items():
            ions, walkers, times = np.reshape(rows, (-1, 3)).T
            sites[:, ions] = walks.sites(times, walkers)
        return sites

    def _new_life(self, ion: int) -> int:
        life = self._lives[ion] = self._lives.get(ion, 0) + 1
        return life

    def _restart(self, ion: int, spares: Spares, rests: bool) -> None:
        since = self._time + rests
        self.withdrawn.discard(ion)
        walks, walker, knocks = spares.take(self._rng)
        self._restarted[ion], life = (walks, walker, since), self._new_life(ion)
        for time in knocks:
            if since + time <= self._length:
                heappush(self._knocks, (since + time, ion, life))


def block_length(lattice: Lattice, ions: int) -> int:
    """A moved ion wastes the rest of its walk, knocks and all. So small cells get short blocks."""
    words = min(_WORDS_PER_BLOCK // (ions + 1), 2 + lattice.return_time // 128, _LONGEST_BLOCK)
    knocks = (ions + 1) / lattice.return_time  # in a sweep
    return min(WORD * max(1, words), 1 + int(_KNOCKS_PER_BLOCK / knocks))
