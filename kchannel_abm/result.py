"""What a run measured."""

import math
from dataclasses import dataclass, fields
from typing import Any

from .wording import with_error


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Fluxes are exits per sweep, and each `_err` is one standard error.

    A value that cannot be estimated is NaN. Two results are equal when every field is, NaN
    included, so `==` tells whether a run was replayed.
    """

    sweep: int
    exits_k: int
    exits_na: int
    flux_k: float
    flux_na: float
    flux_k_err: float
    flux_na_err: float
    selectivity: float
    selectivity_err: float
    mean_occupancy: float
    mean_occupancy_err: float
    max_occupancy: int
    partial: bool
    engine: str
    seed: int

    def __str__(self) -> str:
        return (
            f"K flux {with_error(self.flux_k, self.flux_k_err)}, "
            f"Na flux {with_error(self.flux_na, self.flux_na_err)}, "
            f"selectivity {with_error(self.selectivity, self.selectivity_err)}"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and without_nan(vars(self)) == without_nan(vars(other))

    def __hash__(self) -> int:
        return hash(tuple(without_nan(vars(self)).values()))


RESULT_FIELDS = tuple(field.name for field in fields(Result))


def without_nan(values: dict[str, Any]) -> dict[str, Any]:
    """NaN becomes None, which compares equal to itself and is valid JSON."""
    return {
        name: None if isinstance(value, float) and math.isnan(value) else value
        for name, value in values.items()
    }
