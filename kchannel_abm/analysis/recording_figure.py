"""A recording on one sheet."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..channel.species import symbol
from . import dwells, recordings
from .charts import Chart, Series, figure_of


def plot_recording(trace: pd.DataFrame) -> Figure:
    """Six panels: current, occupancy, two pairs of dwell times, waits, and the Fano factor.

    Args:
        trace: The table of `model.record`.

    Returns:
        A Matplotlib figure.
    """
    before, last = recordings.window(trace)
    width = math.ceil((last - before) / 200)
    current, occupancy = (
        recordings.current_trace(trace, width),
        recordings.occupancy_distribution(trace),
    )
    ions = [symbol(name.removeprefix("flux_")) for name in current]
    fanos = {ion: recordings.fano_factor(trace, ion) for ion in ions}
    figure = figure_of(
        Chart(
            "sweep",
            "exits per sweep" if "low" in trace else "exits less entries, per sweep",
            [
                Series(ion, "steps", [before, *current.index], [*flux, flux.iloc[-1]])
                for ion, (_, flux) in zip(ions, current.items(), strict=True)
            ],
            log="",
            title=f"Current, in bins of {width:,} sweeps",
        ),
        Chart(
            "ions in the pore",
            "fraction of sweeps",
            [Series("", "joined", occupancy.index, occupancy)],
            log="y",
            title="Occupancy",
        ),
        _dwell_chart(trace, "The gate", *(("low", "high") if "low" in trace else ("open", "shut"))),
        _dwell_chart(trace, "The pore", "occupied", "empty"),
        Chart(
            "sweeps between exits",
            "fraction per decade",
            [_wait_series(trace, ion) for ion in ions],
            log="x",
            title="Waiting times",
        ),
        Chart(
            "window (sweeps)",
            "variance / mean of exits",
            [Series(name, "joined", f.index, f.fano, f.fano_err) for name, f in fanos.items()],
            log="x",
            title="Fano factor",
        ),
        columns=2,
        panel=(5.4, 3.2),
    )
    for axes in figure.axes:  # room for the legends
        if axes.get_legend():
            lowest = min(0, axes.get_ylim()[0]) if axes.dataLim.ymin < 0 else 0
            axes.set_ylim(lowest, lowest + 1.3 * (axes.get_ylim()[1] - lowest))
    return figure


def _dwell_chart(trace: pd.DataFrame, title: str, *states: str) -> Chart:
    series = []
    for style, state in enumerate(states, 2):
        stays = dwells.dwell_times(trace, state)
        bins, fit = dwells.dwell_histogram(stays), dwells.fit_geometric(stays)
        middle, decades = _on_log_axis(bins.shortest, bins.longest)
        mean = f"mean {fit.mean:.4g}" if fit.dwells else "none ended"
        name, height = f"{state}: {mean}", bins.probability / decades
        error = height / np.sqrt(bins["count"].clip(lower=1))
        series.append(Series(name, "measured", middle, height, error, style=style))
        series.append(Series(name, "fit", middle, bins.geometric / decades))
    names = {"fit": "geometric fit"}
    return Chart("dwell time (sweeps)", "fraction per decade", series, "x", title, names)


def _wait_series(trace: pd.DataFrame, species: str) -> Series:
    waits = recordings.waiting_times(trace, species)
    edges, total = dwells.log_edges(waits.max(initial=1), 5), max(1, len(waits))
    counts = np.diff(np.searchsorted(np.sort(waits), edges))
    together = np.sum(waits == 0) / total  # these have no place on a logarithmic axis
    name = f"{species} ({together:.0%} in the same sweep)" if together >= 0.005 else str(species)
    middle, decades = _on_log_axis(edges[:-1], edges[1:] - 1)
    return Series(name, "joined", middle, *np.array([counts, np.sqrt(counts)]) / total / decades)


def _on_log_axis(shortest: Any, longest: Any) -> tuple[Any, Any]:
    """The middle and the width of each bin. Bins of whole sweeps cannot all be equally wide."""
    return np.sqrt(1.0 * shortest * longest), np.log10((longest + 0.5) / (shortest - 0.5))
