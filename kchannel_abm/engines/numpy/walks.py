"""Every ion's walk over a block of sweeps, and the knocks in it, from random bits.

A walk between reflecting walls is a free walk folded modulo 2L, and a refused knock is one more
wall. A step takes one bit for each dimension, and where it leads is a sum over those bits. So
counting the bits of 64-bit words leaps 64 sweeps at once.

A stretch of n sweeps can hold a knock only if the distances from its two ends to the mouth add
up to less than n. The few that pass this test are cut into eight and tested again, down to
single sweeps.
"""

import math

import numpy as np

from ...channel.lattice import Lattice, Site

WORD = 64
_WORDS_PER_BLOCK = 2**16  # over all ions: enough to bury the cost of a NumPy call
_LONGEST_BLOCK = 128  # words per ion
_KNOCKS_PER_BLOCK = 2**16  # a packed lattice uses only part of a word, to bound memory
_FIRST_BITS = np.array([2**n - 1 for n in range(WORD + 1)], np.uint64)
_CUTS = {piece: (piece * np.arange(9, dtype=np.int16))[:, None] for piece in (8, 1)}
_CUT_BITS = {piece: _FIRST_BITS[cuts] for piece, cuts in _CUTS.items()}


class Walks:
    """Times are sweeps since the block began. Arrays have the axes, or a step's bits, first."""

    def __init__(self, lattice: Lattice, sites: np.ndarray, rng: np.random.Generator) -> None:
        """`sites` has a row for each ion. They stand as at the end of a block."""
        self._lattice, self._rng, ions = lattice, rng, len(sites)
        # A restarted ion has the rest of its block searched again, so busy pores get short blocks.
        words = min(_WORDS_PER_BLOCK // (ions + 1), lattice.return_time // 16, _LONGEST_BLOCK)
        self._words = max(1, words)
        knocks = (ions + 1) / lattice.return_time  # in a sweep
        self.length = min(WORD * self._words, 1 + int(_KNOCKS_PER_BLOCK / knocks))

        # Tables of whole periods, so that negative coordinates index them rightly too.
        period = 2 * lattice.size
        free = np.arange(period * (WORD * self._words // period + 2)) % period
        self._fold = np.minimum(free, period - 1 - free).astype(np.int16)
        self._distance = [np.abs(self._fold - place) for place in lattice.mouth]

        self._corners = np.zeros((lattice.dim, self._words + 1, ions), np.int16)  # between words
        self._bits = np.zeros((lattice.dim, self._words, ions), np.uint64)
        self._corners += (sites.T - self._unfolded(self.length, slice(None)))[:, None]

    def next_block(self) -> tuple[np.ndarray, np.ndarray]:
        """Draw a block. Return the time and the ion of each knock, were they all refused."""
        self._corners[:, 0] = self._fold[self._unfolded(self.length, slice(None))]
        self._bits = _draw_bits(self._rng.bit_generator, self._bits.shape)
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
        corners += (np.array(site)[:, None] - self._unfolded(time, column))[:, None]
        if time == self.length:
            return np.empty(0, int)
        times = WORD * word + self._knocks(corners, self._bits[:, word:, column])[0]
        return times[times > time]

    def sites(self, time: int) -> np.ndarray:
        """Where each ion is as sweep `time` ends: a row of `dim` numbers for each."""
        return self._fold[self._unfolded(time, slice(None))].T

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
        distance = self._distance[0].take(path[0])
        for axis in range(1, len(path)):
            distance += self._distance[axis].take(path[axis])
        found = (distance[:-1] + distance[1:] < sweeps).ravel().nonzero()[0]
        stretch = found // path.shape[2]
        return stretch, found - stretch * path.shape[2]


def _draw_bits(source: np.random.BitGenerator, shape: tuple[int, ...]) -> np.ndarray:
    """Fair bits. But a cube has six directions, so its last two are never both set."""
    bits = source.random_raw(shape)
    if len(bits) == 3:
        y, z = bits[1].ravel(), bits[2].ravel()
        words = np.flatnonzero(y & z)
        while len(words):  # draw those pairs again
            both = y[words] & z[words]
            y[words] ^= both & source.random_raw(len(words))
            z[words] ^= both & source.random_raw(len(words))
            words = words[(y[words] & z[words]) != 0]
    return bits


def _displacement(bits: np.ndarray, steps: int | np.ndarray) -> np.ndarray:
    """Where `steps` steps lead, given their bits."""
    moved = np.bitwise_count(bits).astype(np.int16)
    if len(bits) == 1:  # forward or back
        return 2 * moved - steps
    if len(bits) == 2:  # (a + b − 1, a − b) is one of the four directions
        a, b = moved
        moved[0], moved[1] = a + b - steps, a - b
    else:  # forward or back; along y; along z; and along x if neither
        moved[1:] = 2 * np.bitwise_count(bits[0] & bits[1:]) - moved[1:]
        moved[0] = 2 * moved[0] - steps - moved[1] - moved[2]
    return moved
