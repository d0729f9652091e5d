"""The exact law of the wait for an ion's next knock, from the mouth and from a uniform site.

It is a sum of geometric terms, one for each mode of the walk, and no tail is cut off.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...channel.lattice import Lattice

_DEAD = 45  # a mode that has decayed by e^−45 is lost in the rounding of a double
_NODES = 12  # so many modes stand for all those in an octave of gaps, to 1 part in 10^18
_PIECE = 2048  # modes that are merged at once, which keeps the work in the cache


class Law(NamedTuple):
    """P(wait = t) is Σ weight · (1 − gap)^(t − 1)."""

    weight: np.ndarray
    gap: np.ndarray  # ascending; above 1 for the modes that alternate in sign

    def head(self, length: int) -> np.ndarray:
        """The chances of the waits from 1 to `length`."""
        sums, done = [], 0
        while done < length:
            weight, gap = self.after(done)
            side = np.arange(math.isqrt(done) + 16)  # t = done + i·len(side) + j: a matrix product
            coarse = weight * _powers(gap, side * len(side))
            sums.append((coarse @ _powers(gap, side).T).ravel())
            done += len(side) ** 2
        return np.concatenate(sums)[:length]

    def after(self, sweeps: int) -> "Law":
        """The terms of the waits longer than this, counted from there, without the dead modes."""
        alive = sweeps * _decay(self.gap) < _DEAD
        gap = self.gap[alive]
        return Law(self.weight[alive] * _powers(gap, np.array(sweeps)), gap)


def knock_laws(lattice: Lattice, step_chance: float) -> tuple[Law, Law]:
    """From the mouth and from a uniform site, for an ion that steps in a sweep with this chance."""
    weight, gap = _modes_until_a_knock(lattice)
    # The uniform start is stationary, so its wait is t with probability P(mouth's wait ≥ t) / R.
    uniform = weight / gap / lattice.return_time
    return Law(step_chance * weight, step_chance * gap), Law(
        step_chance * uniform, step_chance * gap
    )


def _decay(gap: np.ndarray) -> np.ndarray:
    """−log |1 − gap|, without losing the digits of a small gap."""
    return -np.log1p(-np.minimum(gap, 2 - gap).clip(max=1 - 1e-16))


def _powers(gap: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """(1 − gap)^exponent, for every exponent and gap."""
    size = np.exp(-np.multiply.outer(exponent, _decay(gap)))
    return np.where(np.multiply.outer(exponent % 2 == 1, gap > 1), -size, size)


@lru_cache(maxsize=16)
def _modes_until_a_knock(lattice: Lattice) -> Law:
    """The modes of the walk that starts on the mouth and ends at a knock.

    Removing the knock is a change of rank one, so each new gap g lies between two of the
    lattice's own, where 1 + Σ weight / (gap − g) = 0.
    """
    gap, weight = _merged(*lattice.spectrum())

    def secular(shift: float, offsets: np.ndarray, room: float) -> float:
        """The first two factors cancel the poles at either end."""
        return shift * (room - shift) * (1 + weight @ (1 / (offsets - shift)))

    gaps, weights = [], []
    for below, room in zip(gap, np.diff(gap, append=gap[-1] + 1), strict=True):
        offsets = gap - below
        shift = brentq(secular, 1e-100, room * (1 - 1e-15), (offsets, room), 1e-300, 1e-15)
        gaps.append(below + shift)
        weights.append(1 / np.sum(weight / (offsets - shift) ** 2))
    return Law(np.array(weights), np.array(gaps))


def _merged(gap: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few hundred modes with the same sums as a million, to the last digit.

    Octaves count from both ends, since a gap near 2 dies as slowly as one near 0.
    """
    _, octave = np.frexp(np.minimum(gap, 2 - gap))
    return _in_pieces(gap, weight, np.flatnonzero(np.diff(octave)) + 1)


def _in_pieces(
    gap: np.ndarray, weight: np.ndarray, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    gaps, weights = zip(*map(_gauss_rule, np.split(gap, cuts), np.split(weight, cuts)), strict=True)
    return np.concatenate(gaps), np.concatenate(weights)


def _gauss_rule(gap: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's quadrature for these weights: it keeps the sum of every polynomial of low degree."""
    if len(gap) <= _NODES:
        return gap, weight
    if len(gap) > _PIECE:
        gap, weight = _in_pieces(gap, weight, np.arange(_PIECE, len(gap), _PIECE))
    polynomials = np.polynomial.chebyshev.chebvander(
        np.interp(gap, gap[[0, -1]], [-1, 1]), _NODES - 1
    )
    orthonormal, _ = np.linalg.qr(np.sqrt(weight)[:, None] * polynomials)
    nodes, vectors = np.linalg.eigh((orthonormal.T * gap) @ orthonormal)
    return nodes, weight.sum() * vectors[0] ** 2
