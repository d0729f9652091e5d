"""Dwell times as Sigworth and Sine (1987) drew them: log time across, and the root of the count up.

On these axes each exponential is a hump that peaks at its time constant.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ...analysis.charts import Sheet, style_axes
from ...channel.keywords import CHANNEL, Keyword
from ...support.errors import InputError
from ...support.palette import BLUE, GREY, INK, VERMILION
from ..request import warn
from .dwell_laws import STATES, dwell_distribution

DEAD_TIME = Keyword("dead_time", "Dead time", "leave out shorter dwells", float, 0, 1e6, 0.0, "s")
NOT_CORRECTED = "Missed events are not corrected"
BINS_PER_DECADE = 6
MOST_CUT = 0.05  # of the time in a state, before the loss of long dwells shows


@dataclass(frozen=True)
class Histogram:
    """The whole dwells of one state that reach the dead time, and the scheme's `law`, if any."""

    state: str
    durations: np.ndarray
    dead_time: float
    law: pd.DataFrame | None
    cut_share: float

    @property
    def edges(self) -> np.ndarray:
        """No bin straddles the dead time."""
        if not len(self.durations):
            return np.array([self.dead_time or 1e-3])
        first = self.dead_time or 10 ** math.floor(math.log10(self.durations.min()))
        bins = math.floor(BINS_PER_DECADE * math.log10(self.durations.max() / first) + 1e-9) + 1
        return first * 10 ** (np.arange(bins + 1) / BINS_PER_DECADE)

    def expected(self, shortest: np.ndarray, longest: np.ndarray) -> np.ndarray:
        """The dwells that each exponential, in a column, puts between these times."""
        tau, share = self._beyond_dead_time()
        outlast = [np.exp(-np.outer(t - self.dead_time, 1 / tau)) for t in (shortest, longest)]
        return len(self.durations) * share * (outlast[0] - outlast[1])

    def expected_mean(self) -> float:
        tau, share = self._beyond_dead_time()
        return self.dead_time + float(share @ tau)

    def table(self) -> pd.DataFrame:
        edges = self.edges
        columns = {"state": self.state, "shortest": edges[:-1], "longest": edges[1:]}
        columns["count"] = np.diff(np.searchsorted(np.sort(self.durations), edges))
        if self.law is not None:
            columns["predicted"] = self.expected(edges[:-1], edges[1:]).sum(axis=1)
        return pd.DataFrame(columns)

    def doubts(self) -> list[str]:
        text = (
            f"{self.cut_share:.0%} of the {self.state} time is in dwells that an end or a step cut "
            "short. They are left out, so long dwells are too few here. Use longer segments."
        )
        return [text] if self.cut_share > MOST_CUT else []

    def _beyond_dead_time(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.law is not None
        tau, area = self.law["tau"].to_numpy(), self.law["area"].to_numpy()
        left = area * np.exp(self.dead_time / tau.max() - self.dead_time / tau)
        return tau, left / left.sum()


def plot_dwells(dwells: pd.DataFrame, dead_time: float | str = 0, **keywords: Any) -> Figure:
    """Histograms of the open and shut times of `read_dwt` or of a record.

    Cut dwells, and those under `dead_time` (s), are left out. Missed events are not corrected.
    With the model's keywords, the scheme's prediction is drawn over the bars.
    """
    both = histograms(dwells, dead_time, keywords)
    warn(doubt for histogram in both for doubt in histogram.doubts())
    return draw_histograms(both)


def histograms(dwells: pd.DataFrame, dead_time: Any, keywords: dict[str, Any]) -> list[Histogram]:
    dead_time = DEAD_TIME.checked(dead_time)
    if not (isinstance(dwells, pd.DataFrame) and {"open", "duration"} <= set(dwells)):
        raise InputError("Give a table with open and duration: record.dwells, or read_dwt(path).")
    if "voltage" in dwells:
        dwells = _at_one_voltage(dwells, keywords.get("voltage"))
        keywords = keywords | {"voltage": dwells["voltage"].iloc[0]}
        keywords = keywords if len(keywords) > 1 else {}
    found, duration = [], dwells["duration"].to_numpy(float)
    cut = dwells["cut"].to_numpy(bool) if "cut" in dwells else np.zeros(len(dwells), bool)
    for state in STATES:
        own = (dwells["open"].to_numpy(bool) == (state == "open")) & (duration > 0)
        law = dwell_distribution(state, **keywords) if keywords else None
        cut_share = duration[own & cut].sum() / duration[own].sum() if own.any() else 0
        whole = duration[own & ~cut & (duration >= dead_time)]
        found.append(Histogram(state, whole, dead_time, law, cut_share))
    if not any(len(histogram.durations) for histogram in found):
        cure = f"lasts {dead_time:g} s. Lower dead_time" if dead_time else "is there. Record longer"
        raise InputError(f"No whole dwell {cure}.", "dead_time")
    return found


def draw_histograms(both: list[Histogram]) -> Figure:
    figure = Sheet(figsize=(9, 3.7), dpi=150, layout="constrained")
    for axes, histogram, colour in zip(figure.subplots(1, 2), both, (BLUE, VERMILION), strict=True):
        _draw(axes, histogram, colour)
    dead = f"Dead time {1000 * both[0].dead_time:g} ms. " if both[0].dead_time else ""
    figure.supxlabel(f"{dead}{NOT_CORRECTED}.", fontsize=8.5, color=GREY)
    return figure


def _at_one_voltage(dwells: pd.DataFrame, voltage: Any) -> pd.DataFrame:
    present = dwells["voltage"].unique()
    chosen = present if voltage is None else present[present == CHANNEL["voltage"].checked(voltage)]
    if len(chosen) != 1:
        listed = ", ".join(f"{one:g}" for one in present[:10])
        raise InputError(f"The dwells are at {listed} mV. Choose one with voltage=.", "voltage")
    return dwells[dwells["voltage"] == chosen[0]]


def _draw(axes: Axes, histogram: Histogram, colour: str) -> None:
    counts, edges = histogram.table()["count"], histogram.edges
    title = f"{len(histogram.durations):,} {histogram.state} times"
    if not len(counts):
        style_axes(axes, f"{histogram.state} time (ms)", "", title)
        return
    axes.stairs(counts, 1000 * edges, fill=True, color=colour, alpha=0.3)
    axes.stairs(counts, 1000 * edges, color=colour, linewidth=1, label="measured")
    top = counts.max()
    if histogram.law is not None:  # the count of a bin centred on each time
        width = 10 ** (1 / BINS_PER_DECADE)
        starts = np.geomspace(edges[0], edges[-1] * width, 300)
        parts, middles = histogram.expected(starts, starts * width), 1000 * starts * width**0.5
        axes.plot(middles, parts.sum(axis=1), color=INK, linewidth=1.4, label="predicted")
        if parts.shape[1] > 1 and (histogram.law["area"] > -1e-9).all():
            lines = axes.plot(middles, parts.clip(0), color=INK, linewidth=0.7, linestyle="--")
            lines[0].set_label("its exponentials")
        axes.legend(fontsize=8.5, frameon=False, loc="upper left", ncols=3, columnspacing=1)
        top = max(top, parts.sum(axis=1).max())
    style_axes(axes, f"{histogram.state} time (ms)", "dwells (square-root scale)", title, "x")
    if edges[-1] > 1e5 * edges[0]:  # or the labels would touch
        axes.xaxis.set_major_locator(LogLocator(100))
    axes.set_yscale("function", functions=(lambda y: np.sign(y) * np.sqrt(abs(y)), np.square))
    roots = MaxNLocator(5, integer=True).tick_values(0, math.sqrt(top))
    axes.set(yticks=[root**2 for root in roots if root >= 0], ylim=(0, 1.35 * top))
    axes.yaxis.set_major_formatter("{x:,.0f}")
