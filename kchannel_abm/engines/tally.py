"""The counters of a run, and standard errors from them in bounded memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

MOST_BLOCKS = 64
FEWEST_BLOCKS = 8


class Tally:
    """Running totals, noted at the ends of 32 to 64 equal blocks of sweeps.

    Exits are correlated in time and between species, but long blocks are nearly independent, so
    their scatter gives the errors. Blocks merge in pairs as the run grows. Their length depends
    on the number of sweeps alone, never on how the run was cut into calls.
    """

    def __init__(self) -> None:
        self.sweep = 0
        self.exits = [0, 0]  # by species
        self.occupancy_sum = 0
        self.max_occupancy = 0
        self._block = 1
        self._marks = [self._totals()]

    def elapse(self, sweeps: int, held: int) -> None:
        """Count sweeps that each ended with `held` ions in the pore."""
        if sweeps:
            self.sweep += sweeps
            self.occupancy_sum += sweeps * held
            self.max_occupancy = max(self.max_occupancy, held)

    def stretches(self, sweeps: int) -> Iterator[int]:
        """Cut the next `sweeps` at block ends. The caller simulates each stretch in turn."""
        end = self.sweep + sweeps
        while end > MOST_BLOCKS * self._block:
            self._block *= 2
            del self._marks[1::2]
        while self.sweep < end:
            yield min(end - self.sweep, self._block - self.sweep % self._block)
            if self.sweep % self._block == 0:
                self._marks.append(self._totals())

    def estimates(self, n_k: int, n_na: int) -> dict[str, Any]:
        """The measured fields of a `Result`."""
        exits_k, exits_na = self.exits
        sweeps = self.sweep or math.nan
        scatter_k, scatter_na, scatter_occupancy = self._scatter()
        selectivity = selectivity_err = math.nan
        if n_k and exits_na:
            selectivity = (exits_k * n_na) / (exits_na * n_k)
            if exits_k:  # subtracting block by block cancels what the shared gate does to both
                selectivity_err = selectivity * _norm(scatter_k / exits_k - scatter_na / exits_na)
        return {
            "sweep": self.sweep,
            "exits_k": exits_k,
            "exits_na": exits_na,
            "flux_k": exits_k / sweeps,
            "flux_na": exits_na / sweeps,
            # Blocks without a single exit all agree, which does not make the error zero.
            "flux_k_err": _norm(scatter_k) / sweeps if exits_k or not n_k else math.nan,
            "flux_na_err": _norm(scatter_na) / sweeps if exits_na or not n_na else math.nan,
            "selectivity": selectivity,
            "selectivity_err": selectivity_err,
            "mean_occupancy": self.occupancy_sum / sweeps,
            "mean_occupancy_err": _norm(scatter_occupancy) / sweeps,
            "max_occupancy": self.max_occupancy,
        }

    def _totals(self) -> tuple[int, ...]:
        return self.sweep, *self.exits, self.occupancy_sum

    def _scatter(self) -> np.ndarray:
        """For each total, the blocks' deviations, scaled so that their norm is its error."""
        if self.sweep < FEWEST_BLOCKS:
            return np.full((3, 1), math.nan)
        blocks = np.diff([*self._marks, self._totals()], axis=0).T  # the last one is shorter
        share = blocks[0] / self.sweep
        deviations = blocks[1:] - np.outer(blocks[1:].sum(axis=1), share)
        return deviations / math.sqrt(1 - math.fsum(share**2))  # Bessel's correction


def _norm(deviations: np.ndarray) -> float:
    return math.hypot(*deviations.tolist())
