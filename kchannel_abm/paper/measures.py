"""Small sums on the campaign's tables."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import theory
from ..support.wording import with_error
from .verdicts import is_below

Formula = Callable[..., theory.SteadyState]


class Measure(NamedTuple):
    """A value with its standard error. Two that are combined must be independent."""

    value: float
    error: float = 0

    def __str__(self) -> str:
        return with_error(self.value, self.error)

    @property
    def percent(self) -> str:
        return f"{with_error(100 * self.value, 100 * self.error)}%"

    def over(self, other: "Measure") -> "Measure":
        ratio = self.value / other.value
        return Measure(ratio, math.hypot(self.error, ratio * other.error) / other.value)

    def below(self, other: "Measure") -> str:
        return is_below(self.value, other.value, math.hypot(self.error, other.error))


def at(table: pd.DataFrame, quantity: str, n: int, p: float) -> Measure:
    return Measure(table[quantity][n, p], table[f"{quantity}_err"][n, p])


def relative_flux(rows: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """One ion count's fluxes as a share of the flux at p = 1."""
    share, noise = rows[quantity] / rows[quantity][1.0], rows[f"{quantity}_err"] / rows[quantity]
    error = (share * np.hypot(noise, noise[1.0])).where(rows.index < 1, 0)
    return pd.DataFrame({"share": share, "share_err": error})


def kept(table: pd.DataFrame, n: int, p: float, quantity: str = "flux_k") -> Measure:
    return Measure(*relative_flux(table.loc[n], quantity).loc[p])


def beside(table: pd.DataFrame, quantity: str, formula: Formula) -> pd.DataFrame:
    """Each point whose run trusts its own error bars, beside the formula's flux."""
    rows = table.reset_index()
    lattice = {name: int(rows[name].iloc[0]) for name in ("size", "dim")}
    points = rows[["n_k", "p_low"]].assign(
        value=rows[quantity],
        error=rows[f"{quantity}_err"],
        expected=formula(rows["p_low"], rows["n_k"], **lattice).flux,
    )
    return points[~rows["doubtful"]]


def closeness(points: pd.DataFrame, curve: str) -> str:
    """A sentence on how near the points lie to what is expected."""
    if points.empty:
        return f"These runs are too short to compare with {curve}."
    miss = (points["value"] / points["expected"] - 1).abs()
    worst = points.iloc[miss.argmax()]
    return (
        f"Our {len(points)} points typically lie {miss.median():.2%} from {curve}. The farthest is "
        f"{Measure(miss.max(), worst['error'] / worst['expected']).percent} off, at {place(worst)}."
    )


def place(point: pd.Series) -> str:
    return f"N = {point['n_k']:,.0f} and p = {point['p_low']:g}"
