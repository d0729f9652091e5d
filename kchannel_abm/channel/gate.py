"""The gate: a two-state Markov chain that spends a fraction `p_low` of sweeps in low affinity."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import refuse

NEVER = 2**62  # a sweep that no run reaches


@dataclass(frozen=True)
class Gate:
    """Without `low_dwell` this is the paper's gate, drawn afresh each sweep."""

    p_low: float
    low_dwell: float | None = None

    def __post_init__(self) -> None:
        if self.low_dwell == 0 or max(self.leave) > 1 + 1e-12:
            shortest = max(1, self.p_low / (1 - self.p_low or 1))
            raise refuse(
                "low_dwell",
                self.low_dwell,
                f"with p_low={self.p_low:g} the gate would have to flip more than once a sweep; "
                f"give at least {shortest:.12g}",
            )

    @property
    def memoryless(self) -> bool:
        return self.low_dwell is None or self.p_low in (0, 1)

    @property
    def leave(self) -> tuple[float, float]:
        """The chance per sweep of leaving high affinity, and of leaving low."""
        p, dwell = self.p_low, self.low_dwell
        if dwell is None or self.memoryless:
            return p, 1 - p
        return p / ((1 - p) * dwell), 1 / dwell

    @property
    def openings(self) -> float:
        """The spells of low affinity in a sweep, on average."""
        return self.p_low * self.leave[1]

    @property
    def memory(self) -> float:
        """The correlation between one sweep's affinity and the next."""
        return 0.0 if self.memoryless else max(-1.0, 1 - sum(self.leave))


def geometric_scale(success: Any) -> Any:
    """Times an exponential draw and rounded down, this gives the failures before a success.

    It is −1 / log(1 − success): 0 for a certainty, and infinite for what never happens.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(np.log1p(-np.minimum(success, 1.0)))
