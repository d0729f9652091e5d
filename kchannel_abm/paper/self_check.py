"""Our own runs against exact values. A miss here is our noise or our fault, never the paper's."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .. import theory
from ..support.wording import with_error
from .campaign import Campaign
from .measures import beside, place

STRAY = 4  # errors from the exact value. About one sound report in 14 has such a point.
_FREEDOM = 31  # an error rests on 32 blocks or more


def exact_points(data: Campaign) -> pd.DataFrame:
    """Every flux that is known exactly, the farthest first, with a figure that draws it."""
    cases = {
        ("sodium", "figure09"): (data.basic, "flux_na", theory.sodium),
        ("potassium in the unlimited pore", "figure05"): (
            data.unlimited,
            "flux_k",
            theory.unlimited_potassium,
        ),
        ("sodium on a line of 100", "figure15"): (data.line(100), "flux_na", theory.sodium),
        ("sodium on a line of 1000", "figure17"): (data.line(1000), "flux_na", theory.sodium),
    }
    points = pd.concat(
        beside(*case).assign(subject=subject, figure=figure)
        for (subject, figure), case in cases.items()
    )
    points["z"] = (points["value"] - points["expected"]) / points["error"]
    return points.sort_values("z", key=abs, ascending=False, ignore_index=True)


def summary(points: pd.DataFrame) -> str:
    if points.empty:
        return "No run was long enough for its error bar to be compared with an exact value."
    return (
        f"The exact flux is known for {len(points)} of our points whose runs gave no warning. "
        f"They miss it by {np.sqrt(np.mean(points['z'] ** 2)):.2f} standard errors (root mean "
        f"square), where sound error bars give about 1. The farthest is "
        f"{abs(points['z'].iloc[0]):.1f} errors away. Any point beyond {STRAY} is named here, and "
        "beside the conclusion that uses it."
    )


def strays(points: pd.DataFrame) -> list[tuple[str, str]]:
    """For each point far from its exact value, its figure and a remark."""

    def remark(point: pd.Series) -> str:
        one = 2 * stdtr(_FREEDOM, -abs(point["z"]))
        odds = 1 / max(-np.expm1(len(points) * np.log1p(-one)), 1e-9)
        return (
            f"Our flux of {point['subject']} at {place(point)} is "
            f"{with_error(point['value'], point['error'])}. That is {abs(point['z']):.1f} errors, "
            f"or {abs(point['value'] / point['expected'] - 1):.2%}, from the exact "
            f"{point['expected']:.5g}. Chance puts some point so far out in at most about one "
            f"report in {float(f'{odds:.1g}'):,.0f}. It is kept as measured."
        )

    return [(row["figure"], remark(row)) for _, row in points.iterrows() if abs(row["z"]) > STRAY]
