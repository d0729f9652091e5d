"""How a gate's law changes while the voltage is held: p(t) = p(0) · exp(Qt)."""

import math

import numpy as np
from scipy import linalg

from ...engines.events.compiled import compiled

_MOST_JUMPS = 200.0  # expected in one Poisson sum, so that its first term does not underflow


class Relaxation:
    """A law over the gate's states, which `hold` moves on in time.

    Args:
        law: At the start.
        sources, targets: The states that each reaction joins.
        groups: A row for each state, with 1 in the column of the group that it counts in.
    """

    def __init__(
        self, law: np.ndarray, sources: np.ndarray, targets: np.ndarray, groups: np.ndarray
    ) -> None:
        self._law, self._groups = law.astype(float), groups
        self._sources, self._targets = sources, targets
        self._scratch = np.empty(len(law)), np.empty(len(law))

    def hold(self, rates: np.ndarray, interval: float, shares: np.ndarray) -> None:
        """Pass an interval for each row of `shares`, and fill it with the groups' chances then."""
        states, count = len(self._law), len(shares)
        leaving = np.bincount(self._sources, rates, states)
        fastest = leaving.max() or 1
        jumps = fastest * interval
        # Both ways are exact. These are their costs, in about a nanosecond.
        by_jumps = count * (10 + 2 * jumps) * (len(rates) + 3 * states)
        by_matrix = 1e5 + states**3 * (10 + math.log2((1 + jumps) * count)) / 10
        if by_jumps < by_matrix:
            chances = self._sources, self._targets, rates / fastest, 1 - leaving / fastest
            _by_jumps(self._law, *chances, jumps, self._groups, shares, *self._scratch)
        else:
            generator = np.diag(-leaving)
            np.add.at(generator, (self._sources, self._targets), rates)
            self._by_matrix(_stochastic(linalg.expm(generator * interval)), shares)

    def _by_matrix(self, step: np.ndarray, shares: np.ndarray) -> None:
        """The law leaps a block of rows at a time, and one product gives a block's rows."""
        size = math.isqrt(len(shares))
        ahead = [step @ self._groups]
        for _ in range(size - 1):
            ahead.append(step @ ahead[-1])
        within, leap = np.hstack(ahead), _stochastic(np.linalg.matrix_power(step, size))
        blocks = len(shares) // size
        for block in range(blocks):
            shares[block * size : (block + 1) * size] = (self._law @ within).reshape(size, -1)
            self._law = self._law @ leap
        for row in range(blocks * size, len(shares)):
            self._law = self._law @ step
            shares[row] = self._law @ self._groups


def _stochastic(matrix: np.ndarray) -> np.ndarray:
    """Rounding must not make or lose probability, step after step."""
    matrix = np.where(matrix > 1e-150, matrix, 0)  # and subnormal products are very slow
    return matrix / matrix.sum(axis=1, keepdims=True)


@compiled
def _by_jumps(
    law: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    chances: np.ndarray,
    staying: np.ndarray,
    expected: float,
    groups: np.ndarray,
    shares: np.ndarray,
    term: np.ndarray,
    after: np.ndarray,
) -> None:
    """Uniformisation: jumps are offered at the fastest rate, so their number is Poisson.

    An interval has `expected` offers. At each, a reaction has its chance, or the state stays.
    """
    parts = int(expected / _MOST_JUMPS) + 1
    mean = expected / parts
    for row in range(len(shares)):
        for _ in range(parts):
            jumps, weight = 0, math.exp(-mean)
            for state in range(len(law)):
                term[state] = law[state]
                law[state] *= weight
            while jumps < mean or weight > 1e-18:
                jumps += 1
                weight *= mean / jumps
                for state in range(len(law)):
                    after[state] = staying[state] * term[state]
                for reaction in range(len(chances)):
                    after[targets[reaction]] += chances[reaction] * term[sources[reaction]]
                term, after = after, term
                for state in range(len(law)):
                    law[state] += weight * term[state]
        for group in range(groups.shape[1]):
            shares[row, group] = 0.0
            for state in range(len(law)):
                shares[row, group] += law[state] * groups[state, group]
