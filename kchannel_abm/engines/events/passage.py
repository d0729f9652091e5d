"""The exact law of the wait for an ion's next knock, from the mouth and from a uniform site.

Short waits are tabulated from the renewal equation. Beyond them only the slow modes of the walk
survive, and the law is a sum of geometric terms that goes on for ever: no tail is cut off.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...channel.lattice import Lattice

_DEAD = 45  # a mode that has decayed by e^−45 is lost in the rounding of a double


class Law(NamedTuple):
    """P(wait = t) is head[t − 1], and past the head Σ weight · (1 − gap)^(t − 1 − len(head))."""

    head: np.ndarray
    weight: np.ndarray
    gap: np.ndarray  # ascending; near 2 for the modes that alternate in sign


def knock_laws(lattice: Lattice, head_length: int) -> tuple[Law, Law]:
    """The laws from the mouth and from a uniform site. `head_length` is even."""
    gap, weight = lattice.spectrum()
    # With every knock refused, u(t) is the chance of a knock t sweeps after one. The first of
    # them has the generating function 1 − 1/u: that is the renewal equation.
    any_knock = np.append(1, _power_sums(weight, gap, head_length))
    head = -_reciprocal(any_knock)[1:]
    tail_gap, tail_weight = _slow_modes(gap, weight, head_length)
    tail_weight *= _powers(tail_gap, np.array(head_length))

    # The uniform start is stationary, so its wait is t with probability P(mouth wait ≥ t) / R.
    beyond = tail_weight / tail_gap
    survival = beyond.sum() + np.cumsum(head[::-1])[::-1]
    mean = lattice.return_time
    from_mouth = Law(head.clip(0), tail_weight, tail_gap)  # exact zeros come out as ±1e-17
    return from_mouth, Law(survival.clip(0) / mean, beyond / mean, tail_gap)


def _decay(gap: np.ndarray) -> np.ndarray:
    """−log |1 − gap|, without losing the digits of a small gap."""
    return -np.log1p(-np.minimum(gap, 2 - gap).clip(max=1 - 1e-16))


def _powers(gap: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """(1 − gap)^exponent, for every exponent and gap."""
    size = np.exp(-np.multiply.outer(exponent, _decay(gap)))
    return np.where(np.multiply.outer(exponent % 2 == 1, gap > 1), -size, size)


def _power_sums(weight: np.ndarray, gap: np.ndarray, count: int) -> np.ndarray:
    """Σ weight · (1 − gap)^t for each t below `count`, dropping modes as they die."""
    sums: list[np.ndarray] = []
    start = 0
    while start < count:
        alive = start * _decay(gap) < _DEAD
        weight, gap = weight[alive], gap[alive]
        side = np.arange(math.isqrt(start) + 2)  # t = start + i·len(side) + j: one matrix product
        coarse = weight * _powers(gap, start + side * len(side))
        sums.append((coarse @ _powers(gap, side).T).ravel())
        start += len(side) ** 2
    return np.concatenate(sums)[:count]


def _reciprocal(series: np.ndarray) -> np.ndarray:
    """1 / series as a power series, by Newton's iteration. The series starts with 1."""
    inverse = np.ones(1)
    while (known := len(inverse)) < len(series):
        spectrum = np.fft.rfft(inverse, 4 * known)
        excess = np.fft.irfft(np.fft.rfft(series[: 2 * known], 4 * known) * spectrum)
        further = np.fft.irfft(np.fft.rfft(excess[known : 2 * known], 4 * known) * spectrum)
        inverse = np.append(inverse, -further[:known])
    return inverse[: len(series)]


def _slow_modes(gap: np.ndarray, weight: np.ndarray, age: int) -> tuple[np.ndarray, np.ndarray]:
    """Gaps and weights of the walk that ends at a knock, for modes still alive at `age`.

    Removing the knock is a change of rank one, so each new gap g lies between two old ones,
    where 1 + Σ weight / (gap − g) = 0.
    """

    def secular(shift: float, offsets: np.ndarray, room: float) -> float:
        """The first two factors cancel the poles at either end."""
        return shift * (room - shift) * (1 + np.sum(weight / (offsets - shift)))

    edges = np.append(gap, gap[-1] + 1)
    alive = age * _decay(edges.clip(max=2)) < _DEAD
    gaps, weights = [], []
    for index in np.flatnonzero(alive[:-1] | alive[1:]):
        offsets, room = gap - gap[index], edges[index + 1] - gap[index]
        shift = brentq(secular, 1e-100, room * (1 - 1e-15), (offsets, room), 1e-300, 1e-15)
        gaps.append(gap[index] + shift)
        weights.append(1 / np.sum(weight / (offsets - shift) ** 2))
    return np.array(gaps), np.array(weights)
