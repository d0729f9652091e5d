"""The paper's fits. All are unweighted least squares, which is what gives its printed values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from . import published

POWER_LAW_FROM = 0.07
LINEAR_UP_TO = 0.1

Law = Callable[[Any, Any, Any], Any]


class Fitted(NamedTuple):
    """`paper_error` is what the error would be with the paper's one run of 10^7 sweeps a point."""

    value: float
    error: float
    paper_error: float


class Fits(NamedTuple):
    power_law: dict[int, list[Fitted]]  # a1 and b1, by ion count
    sodium_line: dict[float, list[Fitted]]  # a2 and b2, by p
    slope_law: dict[str, Fitted]  # a3, b3, a3' and b3'


def power_law(p: Any, a: Any, b: Any) -> Any:
    return a * p**-b


def straight_line(x: Any, a: Any, b: Any) -> Any:
    return a + b * x


def saturating(p: Any, a: Any, b: Any) -> Any:
    return p / (a + b * p)


def fit_all(basic: pd.DataFrame) -> Fits:
    lines = {}
    for p in published.P_VALUES:
        rows = basic.xs(p, level="p_low")
        lines[p] = _fit(straight_line, rows.index / published.SITES, _measured(rows, "flux_na"))
    slopes = pd.DataFrame([slope for _, slope in lines.values()], index=list(lines))
    linear = slopes.loc[:LINEAR_UP_TO]
    law = _fit(straight_line, linear.index, linear) + _fit(saturating, slopes.index, slopes)
    return Fits(fit_power_laws(basic), lines, dict(zip(published.SLOPE_LAW, law, strict=True)))


def fit_power_laws(
    basic: pd.DataFrame, smallest_p: float = POWER_LAW_FROM
) -> dict[int, list[Fitted]]:
    ratios = {n: _measured(basic.loc[n].loc[smallest_p:], "selectivity") for n in published.COUNTS}
    return {n: _fit(power_law, ratio.index, ratio) for n, ratio in ratios.items()}


def _measured(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    error = rows[f"{name}_err"].fillna(1 / rows["sweeps"])  # no exit at all: it might have been one
    paper_error = error * np.sqrt(rows["sweeps"] / published.SWEEPS)
    return pd.DataFrame({"value": rows[name], "error": error, "paper_error": paper_error})


def _fit(law: Law, x: pd.Index, data: pd.DataFrame) -> list[Fitted]:
    """The points' own errors are carried through, so a misfit does not pass for noise."""
    across, y = x.to_numpy(float), data["value"].to_numpy()
    best = least_squares(lambda ab: law(across, *ab) - y, [1.0, 1.0], gtol=1e-15, method="lm")
    response = np.linalg.pinv(best.jac)
    errors = np.sqrt(response**2 @ data[["error", "paper_error"]].to_numpy() ** 2)
    return [Fitted(value, *error) for value, error in zip(best.x, errors, strict=True)]
