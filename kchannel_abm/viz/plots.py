"""The plots of a run against time, and those that only a rule has."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np

from ..result import Result
from .curve import CurvePoint
from .pins import Pin
from .svg import Axis, Plot, coordinates, element, picture, polyline, stairs, text
from .watch import RuleWatch, Watch
from .wording import plain, reworded

_TRACE_WIDTH, _TRACE_LEFT, _TRACE_RIGHT = 640, 62, 630


def exits_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    plot = Plot(Axis("sweeps", 0, 10), Axis("exits", 0, 4))
    for history, ghost, label in _runs(seen, pins):
        sweeps, k, na = columns(history, "sweep", "exits_k", "exits_na")
        for exits, colour in (k, "kc-K"), (na, "kc-Na"):
            plot.line(np.append(0, sweeps), np.append(0, exits), colour + ghost, label)
    return plot.svg("Cumulative exits")


def flux_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    return converging(seen, pins, "ions a sweep", flux_k="kc-K", flux_na="kc-Na")


def selectivity_plot(seen: Watch, pins: Sequence[Pin] = ()) -> str:
    return converging(seen, pins, "selectivity", selectivity="kc-now")


def curve_plot(seen: RuleWatch, pins: Sequence[Pin] = ()) -> str:
    across = Axis("p, the share of time in low affinity", 0.0008, 1.25, log=True)
    plot = Plot(across, Axis("selectivity", 0.8, 12, log=True))
    for pin in pins:
        p, measured, _, _ = curve_columns(seen, pin.curve)
        plot.line(p, measured, "kc-ink kc-ghost")
        point = pin.settings["p_low"], pin.latest.selectivity, pin.latest.selectivity_err
        plot.points(point, "kc-now kc-ghost", 9, pin.label)
    p, measured, error, predicted = curve_columns(seen, seen.curve)
    plot.line(p, predicted, "kc-ink kc-theory")
    plot.points(np.column_stack([p, measured, error]), "kc-ink kc-curve", 5)
    point = seen.channel.p_low, seen.latest.selectivity, seen.latest.selectivity_err
    plot.points(point, "kc-now kc-live", 11)
    return with_note(plot.svg("Selectivity against p"), curve_gaps(seen, "p = {}"))


def pore_trace(seen: RuleWatch) -> str:
    """Three lanes over the latest sweeps: the gate, the occupancy and the exits."""
    rows, window = seen.trace.rows, seen.trace.window
    start = max(0, rows[-1, 0] - window)
    share = ((np.append(rows[:, 0], rows[-1, 0] + 1) - start) / (window + 1)).clip(0)
    x = _TRACE_LEFT + share * (_TRACE_RIGHT - _TRACE_LEFT)
    fullest = max(1, rows[:, 2].max())
    parts = [
        _steps(x, 32 - 22 * rows[:, 1], "kc-open"),
        _steps(x, 82 - 32 * rows[:, 2] / fullest, "kc-ink"),
    ]
    for column, top, colour in (3, 94, "kc-K"), (4, 108, "kc-Na"):
        at = np.unique(x[1:-1][np.diff(rows[:, column]) > 0].round())
        ticks = coordinates(at, top, "M", "v12")
        parts.append(element("path", d=ticks, class_=f"kc-line {colour}"))
    lanes = {"low": 14, "high": 35, f"holds {fullest:,}": 54, "empty": 85}
    for name, y in (lanes | {"K exit": 104, "Na exit": 119}).items():
        parts.append(text(name, _TRACE_LEFT - 7, y, "kc-y"))
    parts.append(text(f"the latest {window:,} sweeps", (_TRACE_LEFT + _TRACE_RIGHT) / 2, 136))
    return picture(parts, _TRACE_WIDTH, 140, "Gate, occupancy and exits")


def converging(seen: Watch, pins: Sequence[Pin], title: str, **colours: str) -> str:
    """Running estimates with their errors, and theory's value as a dashed line."""
    dt = seen.channel.dt
    plot = Plot(Axis("time" if dt else "sweeps", 0, 10 * (dt or 1), time=bool(dt)), Axis(title, 0))
    lengths = [*(pin.channel.dt or 1 for pin in pins), dt or 1]  # of a sweep
    floor = -math.inf if dt else 0  # a rule's ions only ever leave
    for (history, ghost, label), length in zip(_runs(seen, pins), lengths, strict=True):
        for name, colour in colours.items():
            sweeps, value, error = columns(history, "sweep", name, f"{name}_err")
            if ghost:
                plot.line(sweeps * length, value, colour + ghost, label)
            else:
                plot.band(sweeps * length, value, error, f"{colour} kc-{name}", floor)
    for name, colour in colours.items():
        plot.line([0, plot.x.high], [seen.expected(name)] * 2, f"{colour} kc-theory")
    return plot.svg(f"The running estimate, in {title}")


def columns(results: list[Result], *names: str) -> np.ndarray:
    return np.array([[getattr(result, name) for result in results] for name in names], float)


def curve_columns(seen: Watch, curve: Sequence[CurvePoint]) -> np.ndarray:
    """Of the live run's curve or a pinned one's, unless the page is keeping theory back."""
    points = [point[:4] for point in curve if seen.shows_theory]
    return np.array(points, float).reshape(-1, 4).T


def curve_gaps(seen: Watch, place: str) -> str:
    """Where the curve has no value, and why. `place` puts a unit on the numbers."""
    failed = [point for point in seen.curve if point.problem and seen.shows_theory]
    if not failed:
        return ""
    where = ", ".join(plain(point.x) for point in failed)
    if len(failed) > 3:
        ends = f"{plain(failed[0].x)} to {plain(failed[-1].x)}"
        return f"{len(failed)} points are missing, from {place.format(ends)}. {failed[0].problem}"
    return f"The curve has no value at {place.format(where)}. {failed[0].problem}"


def note(words: str) -> str:
    return element("p", escape(reworded(words)), class_="kc-aside")


def with_note(drawing: str, words: str) -> str:
    return element("div", drawing + note(words)) if words else drawing


def _runs(seen: Watch, pins: Sequence[Pin]) -> list[tuple[list[Result], str, str]]:
    """Each run's results, what it adds to a mark's class, and its label. The live one is last."""
    return [(pin.history, " kc-ghost", pin.label) for pin in pins] + [(seen.history, "", "")]


def _steps(x: np.ndarray, y: np.ndarray, colour: str) -> str:
    starts = np.flatnonzero(np.diff(y, prepend=math.inf))
    return polyline(*stairs(np.append(x[starts], x[-1]), y[starts]), colour)
