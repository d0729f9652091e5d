"""Any result against any swept parameter, with theory where it applies."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.charts import LABELS, Chart, Series, figure_of
from ..channel.keywords import is_argument, is_option, keyword_row
from ..channel.species import symbol
from ..engines.columns import OWN_CLASSES
from ..pores.rules.label import literal
from ..result import declared_fields
from ..support import checks
from ..support.errors import InputError
from ..support.wording import compact
from .rows import SCHEME_RESULTS
from .store import load
from .summary import points_of
from .theory_lines import Theory
from .tidy import Runs

RESULTS = (
    *("current", "selectivity", "flux_k", "flux_na", "open_probability", "mean_occupancy"),
    *("max_occupancy", "exits_k", "exits_na", "entries_k", "entries_na"),
)
MAX_CURVES = 40
_BEST_X = ("voltage", "p_low", "k_in", "na_in", "n_k", "n_na", "size", "low_dwell")
# These often just follow another keyword, which then tells the curves apart in fewer words.
_FOLLOWERS = ("rule", "scheme", "sweeps", OWN_CLASSES)
_SIGNED = ("voltage", "current")  # never on a logarithmic axis


def plot(runs: Any, *, y: str | None = None, x: str | None = None, by: str | None = None) -> Figure:
    """Draw an experiment, with error bars, and with theory where it applies.

    Points that differ in anything but `x` get curves of their own: they are never averaged.

    Args:
        runs: An experiment's folder, the rows of `sweep` or of `mesa.batch_run`, or their summary.
        y: A result. By default the selectivity, or for a scheme the current.
        x: A keyword. By default `p_low` or `voltage`, or else another that varies.
        by: The keyword that the legend names first.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: If a column is unknown, or there would be over 40 curves.
    """
    y, x, by = checks.none_if_missing(y, x, by)
    folder = Path(runs) if isinstance(runs, str | PathLike) else None
    tidy = Runs(load(folder) if folder else runs)
    points = points_of(tidy)
    own = [name for name in tidy.measures if points[name].dtype.kind in "iufb"]
    declared = [name for name in declared_fields(points) if not name.endswith("_err")]
    results, keys = [name for name in RESULTS if name in points] + declared + own, tidy.keys
    for name, choice, known in ("y", y, results), ("x", x, keys + own), ("by", by, keys + own):
        if choice is not None and choice not in known:
            hint = checks.suggestion(choice, map(str, known))
            raise InputError(f"Cannot plot with {name}={choice!r}. {hint}")
    y = y or _best_y(points)
    for_schemes = y in (*SCHEME_RESULTS, *declared) or x == "voltage"
    if tidy.has_schemes and (for_schemes or str(x).startswith("scheme_")):
        points = points[points["scheme"].notna()]  # a rule has none of these
    swept = [name for name in keys if points[name].nunique(dropna=False) > 1]
    swept.sort(
        key=lambda name: name in _FOLLOWERS or (tidy.has_schemes and name in ("n_k", "n_na"))
    )
    best = [*_BEST_X, *filter(is_argument, map(str, swept)), "rule", "scheme", *swept]
    for choices in swept, best:  # what a subclass was given comes before what it made of that
        choices.sort(key=lambda name: name in tidy.implied)
    usual = "voltage" if tidy.has_schemes else "p_low"
    x = x or next((name for name in best if name in swept and name != by), usual)

    shown = _without_arguments(points, keys)
    split = _splitting(shown, x, by, swept)
    curves = shown.groupby(split, sort=False, dropna=False) if split else [((), shown)]
    if len(curves) > MAX_CURVES:
        raise InputError(
            f"That would be {len(curves):,} curves, one for each {' and '.join(map(str, split))}, "
            f"and the limit is {MAX_CURVES}. Choose another x, or select rows with load() first."
        )
    numeric = points[x].dtype.kind in "iuf" and points[x].notna().all()
    log_x = numeric and _spans_decades(points[x])
    theory, series = Theory(tidy, folder), []
    for values, rows in curves:
        pairs = zip(split, values, strict=True)
        name = ", ".join(_setting(value, shown[key], tidy) for key, value in pairs) or "measured"
        curve = points.loc[rows.index].sort_values(x) if numeric else points.loc[rows.index]
        across = curve[x] if numeric else [_shown(value, shown[x]) for value in rows[x]]
        lines = theory.lines(curve, name, x, y, log_x) if numeric else []
        kind = "measured" if lines or not numeric else "joined"
        series += [Series(name, kind, across, curve[y], curve.get(f"{y}_err", np.nan)), *lines]
    log = ("x" if log_x else "") + ("y" if _spans_decades(points[y].dropna()) else "")
    names = {"exact": "exact theory", "approximate": "approximate theory"}
    chart = Chart(_label(x, tidy), _label(y, tidy), series, log, line_names=names)
    return figure_of(chart, panel=(7 if len(curves) < 8 else 9.5, 4.6))


def _best_y(points: pd.DataFrame) -> str:
    if "scheme" in points and points["scheme"].notna().all():
        return "current"
    return next((name for name in RESULTS[1:4] if (points[name] > 0).any()), "flux_k")


def _without_arguments(points: pd.DataFrame, keys: list[Any]) -> pd.DataFrame:
    """`capacity(4)` is shown as `capacity` where `rule_n` says the rest, and no points merge."""
    shown = points.copy()
    for key in (key for key in keys if is_argument(str(key)) and key.split("_")[0] in keys):
        pore, _, argument = key.partition("_")
        pairs = zip(shown[pore], shown[key], strict=True)
        shown[pore] = [_without(name, argument, value) for name, value in pairs]
    return points if shown.duplicated(keys).any() else shown


def _without(name: Any, argument: str, value: Any) -> Any:
    if pd.isna(value) or not (parts := re.fullmatch(r"(.*?)\(([^()]*)\)", str(name))):
        return name
    words = parts[2].split(", ")
    named = [word for word in words if word.startswith(f"{argument}=")]
    for word in (named or [word for word in words if word == literal(value)])[:1]:
        words.remove(word)
    return f"{parts[1]}({', '.join(words)})" if words else parts[1]


def _splitting(points: pd.DataFrame, x: str, by: str | None, swept: list[str]) -> list[str]:
    """The keywords that tell curves apart. One that merely follows the others is not needed."""
    split = [by] if by else []
    for name in swept:
        known = [x, *split]
        varies = points.groupby(known, dropna=False)[name].nunique(False).max() > 1
        if name not in known and varies:
            split.append(name)
    return split


def _spans_decades(values: pd.Series) -> bool:
    return bool(values.name not in _SIGNED and 0 < 20 * values.min() <= values.max())


def _label(name: str, runs: Runs) -> str:
    """For an axis."""
    row = keyword_row(str(name))
    if is_option(str(name)):  # which may be a column of the user's own
        return f"{row.title} ({row.unit})" if row and row.unit and name in runs.keywords else name
    if name in declared_fields(runs.table) and name.startswith("flux_"):
        return f"{symbol(name.removeprefix('flux_'))} flux (ions per sweep)"
    return LABELS.get(name, str(name))


def _setting(value: Any, among: pd.Series, runs: Runs) -> str:
    """Such as "k_out = 15 mM"."""
    row = keyword_row(str(among.name)) if among.name in runs.keywords else None
    unit = row.unit if row and runs.has_schemes and not pd.isna(value) else ""
    return f"{among.name} = {_shown(value, among)} {unit}".rstrip()


def _shown(value: Any, among: pd.Series) -> str:
    """To six digits, unless that would make two values look the same."""
    if pd.isna(value):
        return "none"
    if not isinstance(value, float):
        return str(value)
    others = {other for other in among.unique() if isinstance(other, float) and other != value}
    return compact(value if f"{value:g}" in map("{:g}".format, others) else float(f"{value:g}"))
