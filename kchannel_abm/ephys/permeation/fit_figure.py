"""A fit as a figure: a curve for each set of solutions, and what is left over below them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis.charts import Chart, Series, Sheet
from ...channel.keywords import keyword_row
from ...channel.solutions import Solute
from ...support.errors import InputError
from ..search import Values
from .iv_figure import cross_at_zero
from .trial_currents import Trial, TrialCurrents, at_values, split

MAX_CURVES = 12
_CURRENTS = ("voltage", "current", "current_err", "fitted")


def plot_fit(
    table: pd.DataFrame, channels: Sequence[Trial], values: Values
) -> tuple[Figure, list[str]]:
    """The x axis is the voltage, or if that is always the same, the first keyword that varies."""
    varied = [name for name in table if name not in _CURRENTS and table[name].nunique() > 1]
    labels: dict[str, str] = {}
    twins = {}
    for species in channels[0].species:
        inside, outside = (Solute(species, side).keyword for side in (True, False))
        labels |= {inside: f"[{species}]in", outside: f"[{species}]out"}
        if {inside, outside} <= {*varied} and table[inside].equals(table[outside]):
            varied.remove(outside)
            labels[inside], twins[inside] = f"symmetric [{species}]", outside
    x = "voltage"
    if table[x].nunique() == 1 and varied and keyword_row(varied[0]):
        x, *varied = varied

    groups = list(table.groupby(varied)) if varied else [((), table)]
    crowded, curves, misses, warnings = len(groups) > MAX_CURVES, [], [], []
    for conditions, rows in [((), table)] if crowded else groups:
        name = ", ".join(_named(labels, *pair) for pair in zip(varied, conditions, strict=False))
        name, error = name or "data", rows.get("current_err", math.nan)
        curves.append(Series(name, "measured", rows[x], rows["current"], error))
        misses.append(Series(name, "measured", rows[x], rows["current"] - rows["fitted"], error))
        if crowded:
            curves.append(Series("fit", "measured", rows[x], rows["fitted"]))
            continue
        along = np.linspace(rows[x].min(), rows[x].max(), 61)
        line, problems = _curve(channels[rows.index[0]], values, [x, twins.get(x, x)], along)
        curves.append(Series(name, "exact", along, line))
        warnings += problems

    figure = Sheet(figsize=(7, 5.2), dpi=150, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    label = f"{labels.get(x, x)} ({_unit(x)})".removesuffix(" ()")
    Chart("", "current (pA)", curves, log="", line_names={"exact": "fit"}).draw(top)
    Chart(label, "data − fit (pA)", misses, log="").draw(bottom)
    bottom.get_legend().remove()
    top.get_legend().set_loc("upper left")
    top.get_legend().set_bbox_to_anchor((1, 1))
    figure.set_figwidth(5.6 + 0.06 * max(len(series.name) for series in curves))
    figure.align_ylabels()
    cross_at_zero(figure)
    return figure, warnings[:1]


def _curve(
    channel: Trial, values: Values, names: list[str], along: np.ndarray
) -> tuple[list[float], list[str]]:
    """Between the data, the scheme's rates need not be valid. The curve then has a gap."""
    keywords, parameters = split(values, channel)
    (channel,) = at_values([channel], parameters)
    line, warnings = [], []
    for place in along:
        try:
            there = channel.replace(**dict.fromkeys(names, place))
            line.append(TrialCurrents([there]).currents(keywords)[0])
        except InputError as error:
            line.append(math.nan)
            warnings.append(f"The fitted curve has a gap. {error}")
    return line, warnings


def _named(labels: dict[str, str], name: str, value: float) -> str:
    return f"{labels.get(name, name.removeprefix('scheme_'))} {value:g} {_unit(name)}".strip()


def _unit(name: str) -> str:
    return row.unit if (row := keyword_row(name)) else ""
