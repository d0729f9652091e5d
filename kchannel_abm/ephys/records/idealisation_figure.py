"""A stretch of a trace under its idealisation, beside the histogram of all points."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis.charts import Sheet, style_axes
from ...support import checks
from ...support.palette import BLUE, GREY, VERMILION
from .idealisation import parts_of
from .levels import follow_baseline
from .record_figure import draw_trace, time_unit
from .trace import Traces, period_of

DWELLS_SHOWN = 30


def plot_idealised(record: Traces, dwells: pd.DataFrame) -> Figure:
    """Show whether to believe an idealisation.

    Args:
        record: From `read_record` or `clamp`.
        dwells: What `idealise` made of it.

    Returns:
        A figure of one whole trace with its shut level, a stretch of it under the dwells, and
        the histogram of all points once the baseline's drift is taken out.

    Raises:
        InputError: If the dwells are not from `idealise`.
    """
    if not isinstance(record, Traces):
        raise checks.refuse("record", record, "give what read_record or clamp returns")
    if "amplitude" not in getattr(dwells, "attrs", ()):
        raise checks.refuse("dwells", dwells, "give the table that idealise returns")
    found, interval = dwells.attrs, 1 / record.sample_rate
    shut, amplitude = found["shut"], found["amplitude"]
    traces = parts_of(record, found["start"], found["end"])
    samples, period = np.concatenate(traces), period_of(record.sample_rate, found["bandwidth"])
    baseline = follow_baseline(samples, period, shut, amplitude, found["noise"])

    number = dwells["segment"].value_counts().idxmax()
    offset, trace = sum(map(len, traces[:number])), traces[number]
    own_baseline = baseline[offset : offset + len(trace)]
    own = dwells[dwells["segment"] == number]
    edges = np.append(0, own["duration"].cumsum())
    first, last = (int(time / interval) for time in _typical_stretch(edges))

    figure = Sheet(figsize=(8, 5), dpi=150, layout="constrained")
    panels = figure.subplot_mosaic("WW;SH", width_ratios=[4, 1], height_ratios=[1, 2])
    whole, stretch, histogram = panels["W"], panels["S"], panels["H"]
    unit, scale = time_unit(found["start"] + len(trace) * interval)
    draw_trace(whole, trace, scale * interval, GREY, scale * found["start"])
    some = np.linspace(0, len(trace) - 1, 500).astype(int)
    whole.plot(scale * (found["start"] + interval * some), own_baseline[some], color=BLUE, lw=1)
    span = scale * (found["start"] + interval * np.array([first, last, 0, len(trace)]))
    whole.axvspan(span[0], span[1], color=VERMILION, alpha=0.3, zorder=3)
    whole.set_xlim(span[2], span[3])
    of_which = f" in trace {number + 1} of {len(traces)}" if len(traces) > 1 else ""
    style_axes(whole, f"time{of_which} ({unit})", "I (pA)")

    steady = samples - baseline + shut
    unit, scale = time_unit((last - first) * interval)
    draw_trace(stretch, steady[offset + first : offset + last], scale * interval, GREY)
    ideal = shut + amplitude * own["open"].to_numpy()
    earliest, latest = np.searchsorted(edges[1:], [first * interval, last * interval])
    times = scale * (edges[earliest : latest + 2] - first * interval)
    stretch.stairs(
        ideal[earliest : latest + 1], times, baseline=None, color=VERMILION, lw=1, zorder=3
    )
    stretch.set_xlim(0, scale * (last - first) * interval)
    style_axes(stretch, f"time in the shaded stretch ({unit})", "I, less the drift (pA)")

    margin = 0.3 * abs(amplitude) + 4 * found["noise"]
    low, high = np.quantile(steady[:: 1 + len(steady) // 10**6], [1e-4, 1 - 1e-4])
    lower, upper = sorted([shut, shut + amplitude])
    limits = min(low, lower - margin), max(high, upper + margin)
    counts, bins = np.histogram(steady, 120, limits)
    histogram.stairs(counts, bins, orientation="horizontal", fill=True, color=GREY, alpha=0.6)
    histogram.sharey(stretch)
    style_axes(histogram, "samples", "")
    histogram.set(xscale="log", ylim=limits, xlim=(0.7, 2 * counts.max()))
    histogram.tick_params(labelleft=False)
    for share, name, line in (0, "shut", "-"), (0.5, "threshold", ":"), (1, "open", "-"):
        level = shut + share * amplitude
        histogram.axhline(level, color=BLUE, lw=0.8, linestyle=line)
        beside = histogram.get_yaxis_transform()
        histogram.text(1.03, level, name, transform=beside, va="center", color=BLUE)
    for axes in figure.axes:
        axes.grid(False)
    figure.align_ylabels()
    return figure


def _typical_stretch(edges: np.ndarray) -> tuple[float, float]:
    """Some dwells in a row, which take less time than three quarters of such rows do."""
    if len(edges) <= DWELLS_SHOWN + 1:
        return 0, edges[-1]
    spans = edges[DWELLS_SHOWN:] - edges[:-DWELLS_SHOWN]
    first = np.argsort(spans)[len(spans) // 4]
    margin = 0.02 * spans[first]
    return max(0, edges[first] - margin), min(edges[-1], edges[first] + spans[first] + margin)
