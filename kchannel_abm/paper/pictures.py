"""The two figures that are not charts: a sketch of the model, and a map of the depletion."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Rectangle

from .. import theory
from ..analysis.charts import Chart, Series, Sheet
from ..support.palette import GREEN, GREY, INK, POTASSIUM, SODIUM
from .published import SITES, SIZE

SKETCH_CAPTION = (
    "The model. In each sweep every ion steps in one of four directions, and a step into a wall "
    "goes nowhere. A step from the mouth into the pore is a knock, and what follows depends on the "
    "pore's affinity. An ion that exits is put back on a random site."
)
DEPLETION_CAPTION = (
    "The exact sodium density, relative to uniform. The dent around the pore is as wide as the "
    "cell, which is why correcting one or four sites, as the mean-field theory does, falls short."
)


def sketch() -> Figure:
    figure = Sheet(figsize=(9.6, 4.4), dpi=150, layout="constrained")
    cell, rules = figure.subplots(1, 2)
    _draw_cell(cell)
    _draw_rules(rules)
    return figure


def depletion_table() -> pd.DataFrame:
    x, y = np.indices((SIZE, SIZE)).reshape(2, -1)
    return pd.DataFrame({"x": x, "y": y, "relative_density": _relative_density(1.0).ravel()})


def depletion_map() -> Figure:
    figure = Sheet(figsize=(9.6, 4.2), dpi=150, layout="constrained")
    plane, row = figure.subplots(1, 2)
    density = _relative_density(1.0).T
    image = plane.imshow(density, origin="lower", cmap="viridis")
    contours = plane.contour(density, [0.9, 0.95, 1], colors="w", linewidths=0.8)
    plane.clabel(contours, fontsize=8)
    plane.plot(SIZE + 1, SIZE // 2, "<", color=INK, clip_on=False, scalex=False)
    plane.set(xlabel="x (the arrow marks the pore)", ylabel="y")
    plane.set_title("At p = 1", loc="left", fontsize=11)
    figure.colorbar(image, label="density / uniform density", shrink=0.85)
    profiles = [
        Series(f"p = {p:g}", "exact", np.arange(SIZE), _relative_density(p)[:, SIZE // 2])
        for p in (1, 0.3, 0.1, 0.01)
    ]
    Chart("x", "density / uniform density", profiles, "", "Along the pore's row").draw(row)
    return figure


def _relative_density(p_low: float) -> np.ndarray:
    return theory.sodium_density(p_low, size=SIZE) * SITES


def _draw_cell(axes: Axes) -> None:
    axes.set(xlim=(-0.9, 8.4), ylim=(-0.9, 6.9), aspect="equal")
    axes.axis("off")
    axes.add_patch(Rectangle((-0.5, -0.5), 7, 7, facecolor="#f4f7fa", edgecolor=GREY, linewidth=5))
    axes.plot(*np.indices((7, 7)).reshape(2, -1), ".", color="0.75", markersize=4)
    axes.add_patch(Rectangle((6.42, 2.55), 1, 0.9, facecolor="w", edgecolor=GREEN, linewidth=2.5))
    axes.text(7.55, 3, "pore", va="center", color=INK)
    axes.text(5.75, 3.45, "mouth", ha="center", color=INK)
    for (x, y), steps in (
        ((2, 4), [(1, 0), (-1, 0), (0, 1), (0, -1)]),
        ((3, 0), [(1, 0), (-1, 0), (0, 1)]),
        ((6, 3), [(1, 0)]),
    ):
        for dx, dy in steps:
            axes.arrow(x, y, 0.72 * dx, 0.72 * dy, head_width=0.16, color=INK, zorder=3)
    axes.text(2.45, 4.45, "¼ each way", color=INK)
    axes.text(3.35, 0.4, "¼ stays", color=INK)
    for name, colour, marker, sites in (
        ("K", POTASSIUM, "o", [(2, 4), (6, 3), (0, 1), (5, 6), (4, 2)]),
        ("Na", SODIUM, "D", [(3, 0), (0, 6), (1, 2), (6, 1), (5, 5)]),
    ):
        axes.plot(*np.transpose(sites), marker, color=colour, markersize=10, label=name, zorder=4)
    axes.legend(loc="upper right", frameon=False, borderaxespad=0, handletextpad=0.2)


def _draw_rules(axes: Axes) -> None:
    axes.axis("off")
    for bottom, fill, heading, lines in (
        (
            0.53,
            "#e8f1f8",
            "High affinity, with probability 1 − p",
            "K binds, if the pore is empty.\nNa is turned back.\nA bound ion stays.",
        ),
        (
            0.07,
            "#e5f5f0",
            "Low affinity, with probability p",
            "A knocking ion of either kind exits\nwith probability ½.\n"
            "A bound ion exits or goes back, ½ each.",
        ),
    ):
        axes.add_patch(FancyBboxPatch((0.05, bottom), 0.88, 0.38, "round,pad=0.02", color=fill))
        axes.text(0.08, bottom + 0.31, heading, weight="bold", fontsize=12, color=INK)
        axes.text(0.08, bottom + 0.26, lines, va="top", fontsize=11.5, linespacing=1.6, color=INK)
