"""An I–V curve as a figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.interpolate import pchip_interpolate

from ...analysis.charts import Chart, Series, figure_of
from ...support.palette import GREY


def plot_iv(curve: pd.DataFrame) -> Figure:
    """Draw an I–V curve. If the channel ever shuts, its open probability goes beside it.

    Args:
        curve: The table that `iv_curve` returns.

    Returns:
        A Matplotlib figure, which `savefig` writes.
    """
    curve = curve.sort_values("voltage")
    volts, label = curve["voltage"], "voltage (mV)"
    theory = curve.set_index("voltage")["theory"]
    reversal = curve.attrs.get("reversal_potential", np.nan)
    if volts.min() < reversal < volts.max() and (abs(volts - reversal) > 1).all():
        theory = pd.concat(
            [theory, pd.Series({reversal: 0.0})]
        ).sort_index()  # one more exact point
    series = [
        Series("simulated", "measured", volts, curve["current"], curve["current_err"], style=0),
        Series("theory", "exact", *_smooth(theory.index, theory), style=6),
        Series("well-stirred cell", "approximate", *_smooth(volts, curve["well_stirred"]), style=1),
    ]
    if is_gated(curve):
        series.append(
            Series("mean, with the gate", "joined", volts, curve["mean_current"], style=2)
        )
    charts = [Chart(label, "current (pA)", series, log="")]
    if ever_shuts(curve):
        share = Series("", "joined", volts, curve["open_probability"], style=2)
        charts.append(Chart(label, "open probability", [share], log=""))
    figure = figure_of(*charts, columns=len(charts), panel=(4.8, 3.9))
    for axes in figure.axes[1:]:
        axes.set_ylim(0, 1.05 * curve["open_probability"].max() or 1)
    cross_at_zero(figure)
    return figure


def is_gated(curve: pd.DataFrame) -> bool:
    return not np.allclose(curve["mean_current"], curve["current"], atol=0, equal_nan=True)


def ever_shuts(curve: pd.DataFrame) -> bool:
    return bool((curve["open_probability"] < 1 - 1e-9).any())


def cross_at_zero(figure: Figure) -> None:
    """In place of a grid, as I–V curves are drawn. A line out of view leaves the limits alone."""
    for axes in figure.axes:
        axes.grid(False)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        for line in axes.axhline, axes.axvline:
            line(0, color=GREY, linewidth=0.6, zorder=0)


def _smooth(volts: pd.Series, currents: pd.Series) -> tuple[ArrayLike, ArrayLike]:
    """A curve through every point, which never overshoots one."""
    if len(volts) < 3 or not volts.is_unique:
        return volts, currents
    fine = np.union1d(volts, np.linspace(volts.min(), volts.max(), 200))
    return fine, pchip_interpolate(volts, currents, fine)
