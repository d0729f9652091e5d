"""One look for every figure. A chart is plain data, so its CSV is exactly what is drawn."""

import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..channel.keywords import CHANNEL, RUN
from ..support.palette import COLOURS, INK
from ..support.wording import power_of_ten

_LETTERS_ACROSS, _MOST_WORDS, _LONGEST_WORD = 48, 30, 32  # what fits under an axis

MARKERS = "osD^vPX<>"
LINES: dict[str, Any] = {
    "exact": "-",
    "approximate": "--",
    "fit": ":",
    "published": "-.",
}
LABELS = {
    name: f"{row.title.lower()} ({row.unit})" for name, row in (CHANNEL | RUN).items() if row.unit
} | {
    "current": "current (pA)",
    "open_probability": "open probability",
    "size": "lattice size L",
    "n_k": "potassium ions",
    "n_na": "sodium ions",
    "p_low": "probability of low affinity, p",
    "low_dwell": "mean stay in low affinity (sweeps)",
    "flux_k": "potassium flux (exits per sweep)",
    "flux_na": "sodium flux (exits per sweep)",
    "selectivity": "selectivity, K / Na",
    "mean_occupancy": "mean ions in the pore",
    "max_occupancy": "most ions in the pore",
}


@dataclass(frozen=True)
class Series:
    """Series with the same name share a colour, a marker and a place in the legend.

    `kind` is "measured" (markers), "joined" (markers on a faint line), "steps", or one of `LINES`.
    """

    name: str
    kind: str
    x: Any
    y: Any
    y_err: Any = np.nan
    style: int | None = None  # which colour and marker; by default the next


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    series: list[Series]
    log: str = "xy"  # the logarithmic axes
    title: str = ""
    line_names: dict[str, str] = field(default_factory=dict)  # what a kind of line stands for

    def table(self) -> pd.DataFrame:
        table = pd.concat(
            pd.DataFrame(
                {"series": one.name, "kind": one.kind}
                | {name: np.asarray(getattr(one, name))[()] for name in ("x", "y", "y_err")}
            )
            for one in self.series
        )
        table.insert(0, "panel", self.title)
        return table.assign(x_label=self.x_label, y_label=self.y_label)

    def draw(self, axes: Axes) -> None:
        styles: dict[str, int] = {}
        legend: dict[str, Any] = {}
        for one in self.series:
            style = styles.setdefault(one.name, len(styles) if one.style is None else one.style)
            legend.setdefault(one.name, _draw_series(axes, one, style, "y" in self.log))
        for kind in LINES:
            names = {one.name for one in self.series if one.kind == kind}
            if any(one.name in names and one.kind != kind for one in self.series):
                line = Line2D([], [], color=INK, linestyle=LINES[kind], linewidth=1.2)
                legend[self.line_names.get(kind, kind)] = line
        style_axes(axes, self.x_label, self.y_label, self.title, self.log)
        if any(np.asarray(one.x).dtype.kind in "OU" for one in self.series):
            _spread_words(axes)
        legend.pop("", None)
        if legend:
            crowded = len(legend) > 9
            place: dict[str, Any] = (
                {"loc": "upper left", "bbox_to_anchor": (1, 1)} if crowded else {}
            )
            axes.legend(
                legend.values(), map(_literal, legend), fontsize=8.5, frameon=False, **place
            )


class Sheet(Figure):
    """A notebook draws a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=100)
        return picture.getvalue()


def figure_of(*charts: Chart, columns: int = 1, panel: tuple[float, float] = (6.4, 4.4)) -> Figure:
    """A figure that belongs to no window, so it is safe in threads and needs no closing."""
    rows = -(-len(charts) // columns)
    figure = Sheet(figsize=(panel[0] * columns, panel[1] * rows), dpi=150, layout="constrained")
    for place, chart in enumerate(charts, 1):
        chart.draw(figure.add_subplot(rows, columns, place))
    return figure


def style_axes(axes: Axes, x_label: str, y_label: str, title: str = "", log: str = "") -> None:
    axes.set_xlabel(_literal(x_label))
    axes.set_ylabel(_literal(y_label))
    axes.set_title(_literal(title), loc="left", fontsize=11, y=1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    for name, axis in ("x", axes.xaxis), ("y", axes.yaxis):
        if name in log and axis.get_data_interval()[1] > 0:
            axes.set(**{f"{name}scale": "log"})
            low, high = axis.get_view_interval()
            if high / low < 60:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(_tick))
            axis.set_minor_formatter(NullFormatter())


def _draw_series(axes: Axes, series: Series, style: int, log_y: bool) -> Any:
    colour = COLOURS[style % len(COLOURS)]
    x, y = np.asarray(series.x), np.asarray(series.y, float)
    if log_y:
        y = np.where(y > 0, y, np.nan)
    if np.asarray(series.y).dtype.kind == "i":
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    if np.asarray(series.x).dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if series.kind == "steps":
        return axes.step(x, y, where="post", color=colour, linewidth=1)[0]
    if series.kind in LINES:
        return axes.plot(x, y, color=colour, linestyle=LINES[series.kind], linewidth=1.2)[0]
    if series.kind == "joined":
        axes.plot(x, y, color=colour, linewidth=0.8, alpha=0.45)
    y_err = np.nan_to_num(series.y_err) if np.isfinite(series.y_err).any() else None
    if log_y and y_err is not None:  # a bar that reaches zero would stretch the axis without end
        y_err = np.array([np.minimum(y_err, 0.9 * np.nan_to_num(y)), y_err + np.zeros_like(y)])
    marker = MARKERS[style % len(MARKERS)]
    look: dict[str, Any] = {"markersize": 4.5, "elinewidth": 1, "capsize": 2, "zorder": 3}
    return axes.errorbar(x, y, y_err, fmt=marker, color=colour, **look).lines[0]


def _spread_words(axes: Axes) -> None:
    """Words along the x axis are slanted, shortened and thinned until none overprints another."""
    ticks, words = axes.get_xticks(), [label.get_text() for label in axes.get_xticklabels()]
    if len(words) * max(map(len, words), default=0) <= _LETTERS_ACROSS:
        axes.set_xticks(ticks, list(map(_literal, words)))
        return
    half, step = _LONGEST_WORD // 2, -(-len(words) // _MOST_WORDS)
    words = [w if len(w) <= _LONGEST_WORD else f"{w[:half]}…{w[-half:]}" for w in words]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    look = slant if len(words) <= _MOST_WORDS // 2 else {"rotation": 90}
    axes.set_xticks(ticks[::step], list(map(_literal, words[::step])), fontsize=8, **look)


def _tick(value: float, _position: int) -> str:
    if 1e-4 <= value < 1e6:
        return f"{value:,g}"
    digit, power = f"{value:.0e}".split("e")
    return f"{digit}×{power_of_ten(int(power))}".removeprefix("1×")


def _literal(text: str) -> str:
    """Matplotlib would read the text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
