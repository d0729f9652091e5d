"""A fit as a figure: a curve for each set of solutions, and what is left over below them."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis.charts import Chart, Series, Sheet
from ...channel.keywords import CHANNEL
from ...pores.parameters import SchemeChannel
from ...theory.scheme_closure import solve_scheme
from ..request import changed
from .iv import cross_at_zero

MAX_CURVES = 12
_LABELS = {"k_in": "[K]in", "k_out": "[K]out", "na_in": "[Na]in", "na_out": "[Na]out"}
_CURRENTS = ("voltage", "current", "current_err", "fitted")


def plot_fit(table: pd.DataFrame, channels: list[SchemeChannel]) -> Figure:
    """The x axis is the voltage, or if that is always the same, the first keyword that varies."""
    varied = [name for name in table if name not in _CURRENTS and table[name].nunique() > 1]
    labels, twins = _LABELS.copy(), {}
    for inside, outside in ("k_in", "k_out"), ("na_in", "na_out"):
        if {inside, outside} <= {*varied} and table[inside].equals(table[outside]):
            varied.remove(outside)
            labels[inside], twins[inside] = f"symmetric {labels[inside][:-2]}", outside
    x = "voltage"
    if table[x].nunique() == 1 and varied and varied[0] in CHANNEL:
        x, *varied = varied

    groups = list(table.groupby(varied)) if varied else [((), table)]
    crowded, curves, misses = len(groups) > MAX_CURVES, [], []
    for values, rows in [((), table)] if crowded else groups:
        name = ", ".join(_named(labels, *pair) for pair in zip(varied, values, strict=False))
        name, error = name or "data", rows.get("current_err", math.nan)
        curves.append(Series(name, "measured", rows[x], rows["current"], error))
        misses.append(Series(name, "measured", rows[x], rows["current"] - rows["fitted"], error))
        if crowded:
            curves.append(Series("fit", "measured", rows[x], rows["fitted"]))
            continue
        along, channel = np.linspace(rows[x].min(), rows[x].max(), 61), channels[rows.index[0]]
        line = [solve_scheme(changed(channel, **{x: v, twins.get(x, x): v})).current for v in along]
        curves.append(Series(name, "exact", along, line))

    figure = Sheet(figsize=(7, 5.2), dpi=150, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    label = f"{labels.get(x, x)} ({CHANNEL[x].unit})"
    Chart("", "current (pA)", curves, log="", line_names={"exact": "fit"}).draw(top)
    Chart(label, "data − fit (pA)", misses, log="").draw(bottom)
    bottom.get_legend().remove()
    top.get_legend().set_loc("upper left")
    top.get_legend().set_bbox_to_anchor((1, 1))
    figure.set_figwidth(5.6 + 0.06 * max(len(series.name) for series in curves))
    figure.align_ylabels()
    cross_at_zero(figure)
    return figure


def _named(labels: dict[str, str], name: str, value: float) -> str:
    unit = CHANNEL[name].unit if name in CHANNEL else ""
    return f"{labels.get(name, name.removeprefix('scheme_'))} {value:g} {unit}".strip()
