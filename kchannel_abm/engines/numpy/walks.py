"""Every ion's walk over a block of sweeps, and the knocks in it, from random bits.

A walk between reflecting walls is a free walk folded modulo 2L, and a refused knock is one more
wall. Each step takes two bits a and b, and moves by (a + b − 1, a − b); in one dimension b is a.
So counting the bits of a 64-bit word leaps 64 sweeps at once.

A stretch of n sweeps can hold a knock only if the distances from its two ends to the mouth add
up to less than n. The few that pass this test are cut into eight and tested again, down to
single sweeps.
"""

import math

import numpy as np

from ...lattice import Lattice, Site

WORD = 64
_WORDS_PER_BLOCK = 2**16  # over all ions: enough to bury the cost of a NumPy call
_LONGEST_BLOCK = 128  # words per ion
_KNOCKS_PER_BLOCK = 2**16  # a packed lattice uses only part of a word, to bound memory
_FIRST_BITS = np.array([2**n - 1 for n in range(WORD + 1)], np.uint64)
_CUTS = {piece: (piece * np.arange(9, dtype=np.int16))[:, None] for piece in (8, 1)}
_CUT_BITS = {piece: _FIRST_BITS[cuts] for piece, cuts in _CUTS.items()}


class Walks:
    """Times are sweeps since the block began. Arrays have the two axes, or the two bits, first."""

    def __init__(self, lattice: Lattice, ions: int, rng: np.random.Generator) -> None:
        self._lattice, self._rng = lattice, rng
        # A restarted ion has the rest of its block searched again, so busy pores get short blocks.
        words = min(_WORDS_PER_BLOCK // (ions + 1), lattice.return_time // 16, _LONGEST_BLOCK)
        self._words = max(1, words)
        knocks = (ions + 1) / lattice.return_time  # in a sweep
        self.length = min(WORD * self._words, 1 + int(_KNOCKS_PER_BLOCK / knocks))

        # Tables of whole periods, so that negative coordinates index them rightly too.
        period = 2 * lattice.size
        free = np.arange(period * (WORD * self._words // period + 2)) % period
        self._fold = np.minimum(free, period - 1 - free).astype(np.int16)
        mouth = (*lattice.mouth, 0)
        self._distance = np.abs(self._fold - mouth[0]), np.abs(self._fold - mouth[1])

        self._corners = np.zeros((2, self._words + 1, ions), np.int16)  # at the ends of each word
        self._bits = np.zeros((2, self._words, ions), np.uint64)
        start = np.zeros((2, ions), np.int16)
        start[: lattice.dim] = rng.integers(lattice.size, size=(lattice.dim, ions))
        self._corners += (start - self._unfolded(self.length, slice(None)))[:, None]

    def next_block(self) -> tuple[np.ndarray, np.ndarray]:
        """Draw a block. Return the time and the ion of each knock, were they all refused."""
        shape = self._lattice.dim, *self._bits.shape[1:]
        self._corners[:, 0] = self._fold[self._unfolded(self.length, slice(None))]
        self._bits = np.broadcast_to(self._rng.bit_generator.random_raw(shape), self._bits.shape)
        self._corners[:, 1:] = _displacement(self._bits, WORD)
        if self._corners.shape[2] > 256:  # adding long rows beats cumsum, which goes by columns
            for word in range(self._words):
                self._corners[:, word + 1] += self._corners[:, word]
        else:
            np.cumsum(self._corners, axis=1, out=self._corners)
        return self._knocks(self._corners, self._bits)

    def restart(self, ion: int, site: Site, time: int) -> np.ndarray:
        """Put an ion on a site as sweep `time` ends. Return the times of its later knocks.

        Its remaining steps have influenced nothing yet, so they serve again from the new site.
        """
        word, column = time // WORD, slice(ion, ion + 1)
        corners = self._corners[:, word:, column]
        corners += (np.array((*site, 0)[:2])[:, None] - self._unfolded(time, column))[:, None]
        if time == self.length:
            return np.empty(0, int)
        times = WORD * word + self._knocks(corners, self._bits[:, word:, column])[0]
        return times[times > time]

    def sites(self, time: int) -> np.ndarray:
        """Where each ion is as sweep `time` ends: a row of `dim` numbers for each."""
        return self._fold[self._unfolded(time, slice(None))[: self._lattice.dim]].T

    def _unfolded(self, time: int, ions: slice) -> np.ndarray:
        word, steps = divmod(time, WORD)
        corner = self._corners[:, word, ions]
        if not steps:
            return corner
        return corner + _displacement(self._bits[:, word, ions] & _FIRST_BITS[steps], steps)

    def _knocks(self, path: np.ndarray, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        word, ion = self._near_mouth(path, WORD)
        time, bits, start = WORD * word, bits[:, word, ion], path[:, word, ion]
        for piece, cuts in _CUTS.items():
            if not len(ion):
                return time, ion
            path = start[:, None] + _displacement(bits[:, None] & _CUT_BITS[piece], cuts)
            cut, kept = self._near_mouth(path[:, : math.ceil(self.length / piece) + 1], piece)
            time, ion, start = time[kept] + piece * cut, ion[kept], path[:, cut, kept]
            bits = bits[:, kept] >> (piece * cut).astype(np.uint64)
        # These steps stayed at the mouth. On a lattice of one site, so do those into other walls.
        size = self._lattice.size
        knock = (start[0] + path[0, cut + 1, kept]) % (4 * size) == 2 * size - 1
        knock &= time < self.length
        return time[knock] + 1, ion[knock]

    def _near_mouth(self, path: np.ndarray, sweeps: int) -> tuple[np.ndarray, np.ndarray]:
        """The stretches of `path`, each `sweeps` long, that could hold a knock."""
        distance = self._distance[0].take(path[0]) + self._distance[1].take(path[1])
        found = (distance[:-1] + distance[1:] < sweeps).ravel().nonzero()[0]
        stretch = found // path.shape[2]
        return stretch, found - stretch * path.shape[2]


def _displacement(bits: np.ndarray, steps: int | np.ndarray) -> np.ndarray:
    """Where `steps` steps lead, given their a and b bits."""
    a, b = moved = np.bitwise_count(bits).astype(np.int16)
    moved[0], moved[1] = a + b - steps, a - b
    return moved
