"""The likelihood of a sequence of apparent dwells (Colquhoun, Hawkes and Srodzinski 1996).

For a group that starts and ends with an opening it is φ · G(t₁) · G(t₂) ⋯ G(tₙ) · 1, with times in
seconds. A record's log-likelihood, to base e, is the sum over its groups.
"""

import math
from typing import NamedTuple

import numpy as np

from .missed_events import ApparentLaw, Exponentials, NoApparentLaw


class _Piece(NamedTuple):
    """The dwells of one kind that fall in one piece of G."""

    rows: slice
    since: np.ndarray  # the piece began


class Likelihood:
    """Of one record.

    Args:
        durations: Those of all the groups, one after another. None is under the dead time.
        ends: The number of the dwell that follows each group.
        burst_gap: The critical gap if the groups are bursts, which is at least three dead times.
    """

    def __init__(
        self, durations: np.ndarray, ends: np.ndarray, dead_time: float, burst_gap: float | None
    ) -> None:
        self._ends, self._burst_gap = ends.astype(np.int64), burst_gap
        sizes = np.diff(ends, prepend=0)
        is_shut = (np.arange(len(durations)) - np.repeat(ends - sizes, sizes)) % 2
        pieces = np.searchsorted([2 * dead_time, 3 * dead_time], durations, "right")
        order = np.argsort(kinds := 3 * is_shut + pieces, kind="stable")
        self._rows = np.argsort(order)
        since = (durations - (pieces + 1) * dead_time)[order]
        edges = np.searchsorted(kinds[order], range(7))
        self._pieces = [_Piece(rows, since[rows]) for rows in map(slice, edges, edges[1:])]

    def evaluate(self, opening: ApparentLaw, shutting: ApparentLaw) -> tuple[float, np.ndarray]:
        """The log-likelihood of the first gate, and to first order what each other gate adds to it.

        One backward pass serves any number of gates that are close to the first.
        """
        from .dwell_kernels import backward_pass, fill_terms, forward_pass

        dwells, states = len(self._rows), opening.start.shape[1]
        total, parts, densities = 0.0, [], np.empty((dwells, states**2))
        for number, (rows, since) in enumerate(self._pieces):
            terms = (*opening.pieces, *shutting.pieces)[number]
            # The tail's slowest exponential is taken out, so that no long dwell underflows.
            slowest = terms.rates[0, 0] if number % 3 == 2 else 0
            values = np.empty((len(terms.powers), len(since)))
            fill_terms(values, terms.rates[0] - slowest, terms.powers, since)
            np.matmul(values.T, terms.matrices[0].reshape(len(values), -1), densities[rows])
            total += slowest * since.sum()
            parts.append((terms, values, since, densities[rows]))

        first, last, log_scale = self._ends_of_a_group(opening, shutting)
        first_slope, last_slope = first[0].copy(), last[0].copy()
        groups = densities.reshape(dwells, states, states), self._rows, self._ends
        chain = *groups, first_slope, last_slope, np.empty((dwells + 1, states))
        total += forward_pass(*chain) + len(self._ends) * log_scale
        if not math.isfinite(total):
            raise NoApparentLaw("makes some dwells too unlikely to calculate")
        if len(first) == 1:
            return total, np.zeros(0)

        backward_pass(*chain, np.zeros((3, states)))
        linear = first @ first_slope + last @ last_slope + sum(_linear(*part) for part in parts)
        return total, linear[1:] - linear[0]

    def _ends_of_a_group(
        self, opening: ApparentLaw, shutting: ApparentLaw
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The row before a group, the column after it, and the log of a factor left out of that."""
        if self._burst_gap is None:
            return opening.start, opening.ones, 0.0
        # A burst lies between two shuttings of which we know only that they outlast the gap.
        roots, matrices, _ = shutting.pieces[2]
        since = self._burst_gap - 3 * shutting.dead_time[0]
        weights = np.exp((roots - roots[0, 0]) * since) / -roots
        beyond = (weights[..., None, None] * matrices).sum(axis=1)
        first = (shutting.start[:, None, :] @ beyond)[:, 0]
        first /= (first * shutting.ones).sum(axis=1, keepdims=True)
        return first, (beyond @ shutting.ones[..., None])[..., 0], roots[0, 0] * since


def _linear(
    terms: Exponentials, values: np.ndarray, since: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    """For each gate, the sum over these dwells of its G times the slopes against the first's G.

    Each exp(rate · w) is expanded about the first gate's rate, so the dwells are summed only once.
    The matrices are taken as they are, since they jump where two rates cross.
    """
    matrices = terms.matrices.reshape(*terms.rates.shape, -1)
    shifts, total = terms.rates - terms.rates[0], np.zeros(len(matrices))
    for order in range(3):
        sums = np.einsum("gtm,tm->gt", matrices, values @ slopes)
        total += (sums * shifts**order).sum(axis=1) / math.factorial(order)
        values = values * since
    return total
