"""Any result against any swept parameter, with theory where it applies."""

import math
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.charts import LABELS, Chart, Series, figure_of
from ..parameters import Parameters
from ..rules.text import BUILT_IN, RuleText
from ..support import checks
from ..support.errors import InputError
from ..theory.prediction import QUICK_STATES, best_prediction
from .keywords import CHANNEL_KEYWORDS
from .store import load
from .summary import AGENT_CLASSES, POINT_COLUMNS, summarize

RESULTS = (
    "selectivity",
    "flux_k",
    "flux_na",
    "mean_occupancy",
    "max_occupancy",
    "exits_k",
    "exits_na",
)
MAX_CURVES = 40
_BEST_X = ("p_low", "n_k", "n_na", "size", "low_dwell", "rule")
_CURVE_POINTS = 60


def plot(runs: Any, *, y: str | None = None, x: str | None = None, by: str | None = None) -> Figure:
    """Draw a sweep's folder, or the rows of `sweep` or of `mesa.batch_run`.

    By default `y` is the selectivity and `x` is `p_low`, or else another swept keyword. There is
    a curve for each value of `by`. Points that differ in anything else get curves of their own:
    they are never averaged.
    """
    points = summarize(load(runs) if isinstance(runs, str | PathLike) else runs)
    keywords = [name for name in POINT_COLUMNS + AGENT_CLASSES if name in points]
    for name, choice, known in ("y", y, RESULTS), ("x", x, keywords), ("by", by, keywords):
        if choice is not None and choice not in known:
            raise InputError(
                f"Cannot plot with {name}={choice!r}. {checks.suggestion(choice, known)}"
            )
    swept = [name for name in keywords if points[name].nunique(dropna=False) > 1]
    x = x or next((name for name in (*_BEST_X, *swept) if name in swept and name != by), "p_low")
    y = y or next((name for name in RESULTS[:3] if (points[name] > 0).any()), "flux_k")

    split = _splitting(points, x, by, swept)
    curves = points.groupby(split, sort=False, dropna=False) if split else [((), points)]
    if len(curves) > MAX_CURVES:
        raise InputError(
            f"That would be {len(curves):,} curves, one for each {' and '.join(split)}, and the "
            f"limit is {MAX_CURVES}. Choose another x, or select rows with load() first."
        )
    numeric = points[x].dtype.kind in "if" and points[x].notna().all()
    log_x = numeric and _spans_decades(points[x])
    series = []
    for values, curve in curves:
        name = ", ".join(
            f"{key} = {_shown(value)}" for key, value in zip(split, values, strict=True)
        )
        curve = curve.sort_values(x) if numeric else curve
        across = curve[x] if numeric else curve[x].map(_shown)
        lines = _theory(curve, name or "measured", x, y, log_x) if numeric else []
        kind = "measured" if lines or not numeric else "joined"
        series += [
            Series(name or "measured", kind, across, curve[y], curve.get(f"{y}_err", np.nan))
        ]
        series += lines
    log = "x" * int(log_x) + "y" * int(_spans_decades(points[y].dropna()))
    names = {"exact": "exact theory", "approximate": "approximate theory"}
    chart = Chart(LABELS.get(x, x), LABELS.get(y, y), series, log, line_names=names)
    return figure_of(chart, panel=(7 if len(curves) < 8 else 9.5, 4.6))


def _splitting(points: pd.DataFrame, x: str, by: str | None, swept: list[str]) -> list[str]:
    """The keywords that tell curves apart. One that merely follows the others is not needed."""
    split = [by] if by else []
    for name in swept:
        known = [x, *split]
        if name not in known and points.groupby(known, dropna=False)[name].nunique(False).max() > 1:
            split.append(name)
    return split


def _theory(curve: pd.DataFrame, name: str, x: str, y: str, log_x: bool) -> list[Series]:
    if y not in RESULTS[:4] or len(curve) < 2 or set(AGENT_CLASSES) & set(curve):
        return []
    rows = curve.to_dict("records")
    moving = {key for key in CHANNEL_KEYWORDS if curve[key].nunique(dropna=False) > 1}
    together = moving == {"n_k", "n_na"} and (curve["n_k"] == curve["n_na"]).all()
    if (moving == {x} or (together and x in moving)) and x not in ("size", "dim"):
        between = (np.geomspace if log_x else np.linspace)(rows[0][x], rows[-1][x], _CURVE_POINTS)
        between = np.unique(between.round()) if x.startswith("n_") else between
        smooth = [rows[0] | dict.fromkeys(moving, value) for value in between]
        if not math.isnan(_predicted(rows[-1], y, 0)[0]):  # a formula: cheap at any point
            rows = smooth
    values, kinds = zip(*(_predicted(row, y, QUICK_STATES) for row in rows), strict=True)
    if np.isfinite(values).sum() < 2:
        return []
    kind = "approximate" if "approximate" in kinds else "exact"
    return [Series(name, kind, [row[x] for row in rows], values)]


def _predicted(row: dict[str, Any], y: str, max_states: int) -> tuple[float, str]:
    keywords = {key: row[key] for key in CHANNEL_KEYWORDS if not pd.isna(row[key])}
    try:
        text = RuleText.parse(str(row["rule"]))
        if text.path is None and text.name in BUILT_IN:  # plotting never runs a user's code
            estimate = getattr(best_prediction(Parameters.of(**keywords), max_states), y)
            return estimate.value, estimate.kind
    except InputError:  # such as a low_dwell that this p_low rules out
        pass
    return math.nan, "unavailable"


def _spans_decades(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() >= 20 * values.min())


def _shown(value: Any) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)
