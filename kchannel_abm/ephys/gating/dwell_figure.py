"""Dwell times as Sigworth and Sine (1987) drew them: log time across, and the root of the count up.

On these axes each exponential is a hump that peaks at its time constant.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ...analysis.charts import Sheet, style_axes
from ...files.entries import is_empty
from ...pores.scheme_channel import SchemeChannel
from ...signatures import SchemeKeywords, shows_keywords
from ...support.errors import InputError
from ...support.palette import BLUE, GREEN, GREY, INK, VERMILION
from ..records.dead_time import DEAD_TIME, ROUNDING
from ..records.dwell_table import changes
from ..request import scheme_channel, warn
from .apparent_dwells import ApparentDwells, repeats_its_state, table_of
from .histograms import BINS_PER_DECADE, Histogram, burst_histograms, histograms

_COLOURS = {"open": BLUE, "shut": VERMILION, "burst": GREEN}
_WIDTH = 10 ** (1 / BINS_PER_DECADE)  # a bin's longest time over its shortest


@shows_keywords
def plot_dwells(
    dwells: pd.DataFrame | str | PathLike[str],
    dead_time: float | str | None = 0,
    *,
    critical_gap: float | str | None = None,
    **keywords: Unpack[SchemeKeywords],
) -> Figure:
    """Draw histograms of the open and shut times, and with a scheme, its prediction over them.

    Args:
        dwells: A file of dwells, or a table with `open` and `duration` in s, in order of time.
            Those that are `cut` are left out. In a sorted or filtered table, so are those under
            the dead time, and the prediction is the ideal one.
        dead_time: In s, or text with a unit. Each briefer dwell is added to the one under way, and
            the prediction allows for that. A table from `idealise` brings its own.
        critical_gap: In s. A longer shutting ends a burst, and the bursts are drawn too.
        keywords: The model's, for the prediction. `voltage` also chooses among the table's.

    Returns:
        The figure, with a panel for the openings, the shuttings and any bursts.

    Raises:
        InputError: If no whole dwell is left, or the scheme has no dwells to predict.

    Example:
        >>> import pandas as pd
        >>> from kchannel_abm.ephys import plot_dwells
        >>> dwells = pd.DataFrame({"open": [1, 0, 1, 0, 1], "duration": [2, 0.1, 3, 5, 1]})
        >>> plot_dwells(dwells, dead_time=0.5).axes[0].get_title("left")
        '2 open times'
    """
    if isinstance(dwells, pd.DataFrame):
        record = _of_any_rows(dwells, dead_time, critical_gap, keywords.get("voltage"))
    else:
        record = ApparentDwells.of(dwells, dead_time, critical_gap, keywords.get("voltage"))
    found, warnings = histograms(record, predicting_channel(record, keywords))
    warn(warnings)
    return draw_histograms([found + burst_histograms(record)], footnote(found))


def predicting_channel(
    record: ApparentDwells, keywords: Mapping[str, object]
) -> SchemeChannel | None:
    """None if the keywords ask for no prediction."""
    given = {name: value for name, value in keywords.items() if not is_empty(value)}
    if record.voltage is None:
        return scheme_channel(given) if given else None
    given["voltage"] = record.voltage
    return scheme_channel(given) if len(given) > 1 else None


def footnote(both: list[Histogram]) -> str:
    """What was done to the dwells, and a line on any bursts."""
    record, words = both[0].record, []
    if record.sample_interval:
        words.append(f"The dwells are whole samples of {1000 * record.sample_interval:g} ms.")
    if record.brief_left_out:
        words.append(f"Dwells under {1000 * record.dead_time:.4g} ms are left out.")
    elif record.dead_time:
        words.append(f"A dead time of {1000 * record.dead_time:.4g} ms is imposed.")
    if both[0].ideal:
        words.append("The prediction allows for missed events.")
    elif both[0].law:
        words.append("Missed events are not corrected.")
    lines = [" ".join(words)] if words else []
    if record.critical_gap:
        bursts = record.bursts()
        lines.append(f"The critical gap is {1000 * record.critical_gap:g} ms. {bursts}")
        if others := len(record.groups.ends) - len(bursts.lengths):
            lines.append(
                f"Of the {len(record.groups.ends):,} groups of openings, {others:,} may be only "
                "part of a burst, being next to an end or a cut dwell."
            )
    return "\n".join(lines)


def draw_histograms(
    rows: list[list[Histogram]], note: str, names: Sequence[str] | None = None
) -> Figure:
    """A row of panels for each record, whose name heads them."""
    size = 4.5 * len(rows[0]), 1 + 2.7 * len(rows)
    figure = Sheet(figsize=size, dpi=150, layout="constrained")
    panels = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    for number, row in enumerate(rows):
        for axes, histogram in zip(panels[number], row, strict=True):
            _draw(axes, histogram, f"{names[number]}: " if names else "")
    figure.supxlabel(note, fontsize=8.5, color=GREY)
    return figure


def _of_any_rows(
    dwells: pd.DataFrame, dead_time: object, critical_gap: object, voltage: object
) -> ApparentDwells:
    """The table may be sorted or filtered, so like neighbours stay apart."""
    table = table_of(_drawable(dwells))
    asked = 0.0 if is_empty(dead_time) else DEAD_TIME.checked(dead_time)
    if asked <= table.attrs.get("dead_time", 0.0):  # there is nothing to join
        starts = changes(table["segment"].to_numpy()) | repeats_its_state(table)
        return ApparentDwells.of(
            table.assign(segment=starts.cumsum()), asked, critical_gap, voltage
        )
    with suppress(InputError):  # joining may leave no whole dwell; any other fault comes again
        if not (record := ApparentDwells.of(table, asked, critical_gap, voltage)).joined:
            return record
    table = table[table["duration"] >= asked * (1 - ROUNDING)]
    record = ApparentDwells.of(
        table.assign(segment=range(len(table))), asked, critical_gap, voltage
    )
    return dataclasses.replace(record, brief_left_out=True)


def _drawable(dwells: pd.DataFrame) -> pd.DataFrame:
    """A histogram can do without masked rows and segments, and any class but 0 is open."""
    if "duration" in dwells and dwells["duration"].dtype.kind in "iuf":
        dwells = dwells[dwells["duration"] >= 0]
    if "open" in dwells and dwells["open"].dtype.kind in "iuf" and dwells["open"].notna().all():
        dwells = dwells.assign(open=dwells["open"] != 0)
    if "segment" in dwells:
        dwells = dwells.assign(segment=pd.factorize(dwells["segment"])[0])
    return dwells


def _draw(axes: Axes, histogram: Histogram, name: str) -> None:
    what = "burst length" if histogram.state == "burst" else f"{histogram.state} time"
    title = f"{name}{len(histogram.durations):,} {what}s".replace("$", r"\$")
    if not len(histogram.durations):
        style_axes(axes, f"{what} (ms)", "", title)
        return
    heights, edges, colour = histogram.counts, histogram.edges, _COLOURS[histogram.state]
    if (
        histogram.record.sample_interval
    ):  # such bins differ in width, so scale each to the usual one
        heights = heights / np.diff(np.log10(edges)) / BINS_PER_DECADE
    axes.stairs(heights, 1000 * edges, fill=True, color=colour, alpha=0.3)
    axes.stairs(heights, 1000 * edges, color=colour, linewidth=1, label="measured")
    top = max(heights.max(), _draw_prediction(axes, histogram))
    if histogram.longest_predicted < edges[-1]:
        axes.axvline(1000 * histogram.longest_predicted, 0, 0.8, color=GREY, linewidth=0.8)

    style_axes(axes, f"{what} (ms)", "dwells (square-root scale)", title, "x")
    if edges[-1] > 1e5 * edges[0]:  # or the labels would touch
        axes.xaxis.set_major_locator(LogLocator(100))
    axes.set_yscale("function", functions=(lambda y: np.sign(y) * np.sqrt(abs(y)), np.square))
    roots = MaxNLocator(5, integer=True).tick_values(0, math.sqrt(top))
    axes.set(yticks=[root**2 for root in roots if root >= 0], ylim=(0, 1.35 * top))
    axes.yaxis.set_major_formatter("{x:,.0f}")


def _draw_prediction(axes: Axes, histogram: Histogram) -> float:
    """The count of a bin centred on each time. Returns the highest."""
    if not (law := histogram.law):
        return 0
    edges = histogram.edges
    last = min(edges[-1] * _WIDTH, histogram.longest_predicted / _WIDTH**0.5)
    starts = np.geomspace(edges[0], max(edges[0], last), 300)
    middles, counts = 1000 * starts * _WIDTH**0.5, histogram.expected(law, starts, starts * _WIDTH)
    axes.plot(middles, counts, color=INK, linewidth=1.4, label="predicted")
    top = counts.max()
    if histogram.ideal:
        counts = histogram.expected(histogram.ideal, starts, starts * _WIDTH)
        axes.plot(middles, counts, color=INK, linewidth=1, linestyle="--", label="ideal")
        top = max(top, counts.max())
    if len(law.tau) > 1 and (law.area > -1e-9).all():
        since = np.array([starts, starts * _WIDTH])[..., None] - histogram.record.dead_time
        parts = histogram.total(law) * law.area * -np.diff(np.exp(-since / law.tau), axis=0)[0]
        lines = axes.plot(middles, parts.clip(0), color=GREY, linewidth=0.8, linestyle=":")
        lines[0].set_label("components")
    axes.legend(
        fontsize=8, frameon=False, loc="upper left", ncols=4, columnspacing=0.8, handlelength=1.5
    )
    return top
