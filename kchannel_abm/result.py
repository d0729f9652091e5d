"""What a run measured."""

import math
from dataclasses import InitVar, dataclass, fields
from typing import Any

from .support.wording import html_table, with_error

TITLES = {
    "current": "current (pA)",
    "open_probability": "open probability",
    "flux_k": "K flux",
    "flux_na": "Na flux",
    "selectivity": "selectivity",
    "mean_occupancy": "occupancy",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Fluxes are exits less entries per sweep, and each `_err` is one standard error.

    `current` is in pA, outward positive. It and `open_probability` are NaN for a rule.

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
    entries_k: int = 0
    entries_na: int = 0
    current: float = math.nan
    current_err: float = math.nan
    open_probability: float = math.nan
    open_probability_err: float = math.nan
    in_force: InitVar[str] = ""  # passed over, so that a DataCollector's row makes a Result

    def shown(self, name: str) -> str:
        return with_error(getattr(self, name), getattr(self, f"{name}_err"))

    def _repr_html_(self) -> str:
        rows = [(title, self.shown(name)) for name, title in TITLES.items()]
        state = "a partial run: " * self.partial
        return html_table(
            [("", "value ± standard error"), *(row for row in rows if row[1] != "n/a")],
            f"{state}{self.sweep:,} sweeps, engine {self.engine}, seed {self.seed}",
        )

    def __str__(self) -> str:
        current = "" if math.isnan(self.current) else f"Current {self.shown('current')} pA, "
        return (
            f"{current}K flux {self.shown('flux_k')}, "
            f"Na flux {self.shown('flux_na')}, "
            f"selectivity {self.shown('selectivity')}"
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
