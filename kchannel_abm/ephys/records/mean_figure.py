"""A mean response as papers show one: the protocol above, and the current below."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from ...analysis.charts import Sheet, style_axes
from ...support import checks
from ...support.palette import BLUE, GREY
from .record_figure import COLUMNS, time_unit

_PANELS = {"voltage": "V (mV)", "open_probability": "open probability", "current": "I ({})"}


def plot_mean_response(response: pd.DataFrame) -> Figure:
    """Draw the voltage, the open probability and the current against time.

    Args:
        response: The table that `mean_response` returns.

    Returns:
        The figure. Each curve of a family has one colour in all three panels.

    Raises:
        InputError: If the table lacks one of those columns.
    """
    if not isinstance(response, pd.DataFrame) or not {"time", *_PANELS} <= set(response.columns):
        raise checks.refuse("response", response, "give the table that mean_response returns")
    curves = [rows for _, rows in response.groupby("curve")] if "curve" in response else [response]
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(curves))) if curves[1:] else [BLUE]
    unit, scale = time_unit(response["time"].abs().max())
    current_unit, gain = ("nA", 1e-3) if response["current"].abs().max() > 2000 else ("pA", 1)

    figure = Sheet(figsize=(7, 5.5), dpi=150, layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=[1, 1.3, 2.4])
    panels[-1].axhline(0, color=GREY, linewidth=0.6, linestyle=":")
    for axes, (name, label) in zip(panels, _PANELS.items(), strict=True):
        for curve, colour in zip(curves, colours, strict=True):
            values = curve[name].to_numpy() * (gain if name == "current" else 1)
            rows = _telling_rows(values)
            style = "steps-post" if name == "voltage" else "default"
            times = scale * curve["time"].to_numpy()[rows]
            axes.plot(times, values[rows], color=colour, linewidth=1, drawstyle=style)
        style_axes(axes, "", label.format(current_unit))
        axes.grid(False)
        axes.margins(x=0)
    panels[-1].set_xlabel(f"time ({unit})")
    figure.align_ylabels()
    return figure


def _telling_rows(values: np.ndarray) -> np.ndarray:
    """Of a long curve, the ends and the extremes of each column of the figure."""
    width = -(-len(values) // COLUMNS)
    blocks = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    firsts = width * np.arange(len(blocks))
    rows = [firsts, firsts + blocks.argmin(axis=1), firsts + blocks.argmax(axis=1)]
    return np.union1d(np.concatenate(rows), [len(values) - 1])
