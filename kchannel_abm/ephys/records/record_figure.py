"""A record as papers show one: the protocol above, single traces, and their mean below."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.charts import Sheet, style_axes
from ...support.palette import BLUE, GREY, INK

TRACES = 4
COLUMNS = 4000  # more than a printed figure can tell apart


def plot_record(
    current: np.ndarray, sample_rate: float, protocol: list[tuple[float, float]]
) -> Figure:
    (repeats, samples), shown = current.shape, min(len(current), TRACES)
    seconds = samples / sample_rate
    unit, scale = time_unit(seconds)
    voltages, durations = zip(*protocol, strict=True)
    limits = min(voltages) - 15, max(voltages) + 15
    ticks, height = _levels(voltages, limits[1] - limits[0])
    heights = [height, *[1 if repeats > 1 else 2] * shown, *[1.4] * (repeats > 1)]
    close_up = [2] * (repeats == 1 and samples > 4 * COLUMNS)  # or its openings are one block
    rows = heights + close_up
    figure = Sheet(figsize=(7, 0.8 + 0.95 * sum(rows)), dpi=150, layout="constrained")
    grid = figure.add_gridspec(len(rows), height_ratios=rows)
    top = figure.add_subplot(grid[0])
    panels = [figure.add_subplot(grid[row], sharex=top) for row in range(1, len(heights))]

    top.stairs(voltages, scale * np.cumsum([0, *durations]), baseline=None, color=GREY, lw=1.5)
    style_axes(top, "", "V (mV)")
    top.set(xlim=(0, scale * seconds), ylim=limits)
    top.set_yticks(ticks)
    for axes, trace in zip(panels, current[:shown], strict=False):
        axes.sharey(panels[0])
        draw_trace(axes, trace, scale / sample_rate, INK)
        style_axes(axes, "", "I (pA)")
    if repeats > 1:
        whole = current[:-1] if np.isnan(current[-1, -1]) else current
        draw_trace(panels[-1], whole.mean(axis=0), scale / sample_rate, BLUE)
        style_axes(panels[-1], "", f"mean of {len(whole):,} (pA)")
    for axes in figure.axes[:-1]:
        axes.spines["bottom"].set_visible(False)
        axes.tick_params(bottom=False, labelbottom=False)
    panels[-1].set_xlabel(f"time ({unit})")
    if close_up:
        axes = figure.add_subplot(grid[-1], sharey=panels[0])
        unit, scale = time_unit(COLUMNS / sample_rate)
        draw_trace(axes, current[0, :COLUMNS], scale / sample_rate, INK)
        style_axes(axes, f"the start, expanded ({unit})", "I (pA)")
        axes.set_xlim(0, scale * COLUMNS / sample_rate)
    for axes in figure.axes:
        axes.grid(False)
    figure.align_ylabels()
    return figure


def _levels(voltages: tuple[float, ...], span: float) -> tuple[list[float], float]:
    """The voltages that have room for a label, and a height of the panel that keeps them apart."""
    ticks: list[float] = []
    for voltage in max(voltages), min(voltages), *voltages:
        if all(abs(voltage - tick) >= 0.15 * span for tick in ticks):
            ticks.append(voltage)
    ticks.sort()
    return ticks, max(0.6, 0.22 * span / min(np.diff(ticks), default=span))


def time_unit(seconds: float) -> tuple[str, float]:
    return ("s", 1) if seconds > 2 else ("ms", 1e3) if seconds > 2e-3 else ("µs", 1e6)


def draw_trace(
    axes: Axes, trace: np.ndarray, interval: float, colour: str, start: float = 0
) -> None:
    """A long trace is drawn by the extremes of each column, so no brief event is lost."""
    firsts = np.arange(0, len(trace), -(-len(trace) // COLUMNS))
    if len(firsts) < len(trace):
        extremes = np.minimum.reduceat(trace, firsts), np.maximum.reduceat(trace, firsts)
        firsts, trace = firsts.repeat(2), np.column_stack(extremes).ravel()
    axes.axhline(0, color=GREY, linewidth=0.6, linestyle=":")
    axes.plot(start + interval * (firsts + 0.5), trace, color=colour, linewidth=0.6)
