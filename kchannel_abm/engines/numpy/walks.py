"""Many walks over a block of sweeps, and the knocks in them, from random bits.

A walk between reflecting walls is a free walk folded modulo 2L, and a refused knock is one more
wall. A step takes one bit for each dimension, and where it leads is a sum over those bits. So
counting the bits of 64-bit words leaps 64 sweeps at once.

A stretch of n sweeps can hold a knock only if the distances from its two ends to the mouth add
up to less than n. The few that pass this test are cut into eight and tested again, down to
single sweeps.

If some walkers are slow, one more bit for each sweep says whether the walker steps at all.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...channel.lattice import Lattice

WORD = 64
_FIRST_BITS = np.array([2**n - 1 for n in range(WORD + 1)], np.uint64)
_CUTS = {piece: (piece * np.arange(9, dtype=np.int16))[:, None] for piece in (8, 1)}
_CUT_BITS = {piece: _FIRST_BITS[cuts[1:]] for piece, cuts in _CUTS.items()}


class Walks:
    """Times are sweeps since the walks began. Arrays have the axes, or a step's bits, first."""

    def __init__(
        self,
        lattice: Lattice,
        starts: np.ndarray,
        sweeps: int,
        source: np.random.BitGenerator,
        groups: Sequence[tuple[int, float]] = (),
    ) -> None:
        """`groups` says how many walkers, in their order, have each chance of stepping."""
        self._dim = lattice.dim
        self._size, self.sweeps = lattice.size, sweeps
        self._mouth = np.array(lattice.mouth, np.int16)[:, None, None]
        words, walkers = math.ceil(sweeps / WORD), starts.shape[1]
        self._bits = _draw_bits(source, (lattice.dim, words, walkers))
        if any(count and chance < 1 for count, chance in groups):
            steps = np.hstack([_biased_bits(source, (words, n), chance) for n, chance in groups])
            self._bits = np.concatenate([self._bits & steps, steps[None]])
        self._corners = np.empty((lattice.dim, words + 1, walkers), np.int16)  # between words
        self._corners[:, 0], self._corners[:, 1:] = starts, self._moved(self._bits, WORD)
        _accumulate(self._corners)

    def sites(self, time: int | np.ndarray, walkers: slice | np.ndarray) -> np.ndarray:
        """Where these walkers are as sweep `time` ends."""
        word = np.minimum(time // WORD, self._bits.shape[1] - 1)
        steps = time - WORD * word
        moved = self._moved(self._bits[:, word, walkers] & _FIRST_BITS[steps], np.int16(steps))
        return self._folded(self._corners[:, word, walkers] + moved)

    def knocks(self) -> tuple[np.ndarray, np.ndarray]:
        """The time and the walker of each knock, were they all refused."""
        near = self._near_mouth(self._corners, WORD)
        word, walker = _divmod(near, self._bits.shape[2])
        time, bits, start = WORD * word, _pick(self._bits, near), _pick(self._corners, near)
        for piece, cuts in _CUTS.items():
            path = np.empty((self._dim, len(cuts), len(walker)), np.int16)
            path[:, 0], path[:, 1:] = 0, self._moved(bits[:, None] & _CUT_BITS[piece], cuts[1:])
            path += start[:, None]
            near = self._near_mouth(path[:, : math.ceil(self.sweeps / piece) + 1], piece)
            cut, kept = _divmod(near, len(walker))
            start, end = _pick(path, near), path[0, 1:].take(near)
            time, walker = time[kept] + piece * cut, walker[kept]
            bits = _pick(bits, kept) >> (piece * cut).astype(np.uint64)
        # These steps stayed at the mouth. On a lattice of one site, so do those into other walls.
        knock = ((start[0] + end) % (4 * self._size) == 2 * self._size - 1) & (time < self.sweeps)
        return time[knock] + 1, walker[knock]

    def _moved(self, bits: np.ndarray, sweeps: int | np.int16 | np.ndarray) -> np.ndarray:
        """Where so many sweeps lead, given their bits."""
        if len(bits) == self._dim:
            return _displacement(bits, sweeps)
        return _displacement(bits[:-1], np.bitwise_count(bits[-1]).astype(np.int16))

    def _near_mouth(self, path: np.ndarray, sweeps: int) -> np.ndarray:
        """The stretches of `path`, each `sweeps` long, that could hold a knock, by flat index."""
        apart = self._folded(path)
        apart -= self._mouth
        distance = np.abs(apart, out=apart).sum(axis=0, dtype=np.int16)
        return np.flatnonzero(distance[:-1] + distance[1:] < sweeps)

    def _folded(self, free: np.ndarray) -> np.ndarray:
        period = 2 * self._size
        _, phase = _divmod(free, period)
        return np.minimum(phase, period - 1 - phase, out=phase)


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


def _biased_bits(
    source: np.random.BitGenerator, shape: tuple[int, int], chance: float
) -> np.ndarray:
    """Each bit is set with exactly this chance.

    It is whether a uniform number lies below `chance`, which the first binary digit that differs
    decides. All 64 bits of a word are compared at once.
    """
    size = shape[0] * shape[1]
    if chance == 1:
        return np.full(shape, _FIRST_BITS[WORD])
    below, words = np.zeros(size, np.uint64), np.arange(size)
    undecided = np.full(size, _FIRST_BITS[WORD])
    while len(words) and chance:
        digit, chance = divmod(2 * chance, 1)
        differs = undecided & source.random_raw(len(words))
        if digit:
            below[words] |= differs
        undecided ^= differs
        words, undecided = words[undecided != 0], undecided[undecided != 0]
    return below.reshape(shape)


def _displacement(bits: np.ndarray, steps: int | np.int16 | np.ndarray) -> np.ndarray:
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


# NumPy has each of these three, but several times slower.


def _accumulate(path: np.ndarray) -> None:
    """cumsum over time, in place. It halves the path, and so adds whole rows."""
    if path.shape[1] > 1:
        path[:, 1::2] += path[:, :-1:2]
        _accumulate(path[:, 1::2])
        path[:, 2::2] += path[:, 1:-1:2]


def _divmod(numbers: np.ndarray, divisor: int) -> tuple[np.ndarray, np.ndarray]:
    quotient = numbers // divisor
    return quotient, numbers - quotient * divisor


def _pick(array: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The same flat places from each axis."""
    return array.reshape(len(array), array[0].size).take(places, axis=1)
