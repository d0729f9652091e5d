"""The live plots, as SVG."""

import math
from collections.abc import Sequence

import numpy as np

from ..result import Result
from ..support.palette import GREEN, GREY, INK, POTASSIUM, PURPLE, SODIUM
from .curve import CurvePoint
from .svg import Plot, coordinates, element, picture
from .watch import Watch

_TRACE_WIDTH, _TRACE_LEFT, _TRACE_RIGHT = 520, 62, 510


def exits_plot(seen: Watch) -> str:
    sweeps, k, na = _columns(seen.history, "sweep", "exits_k", "exits_na")
    plot = Plot((0, max(10, sweeps[-1])), (0, 1.05 * max(4, k[-1], na[-1])), "sweeps")
    for exits, colour in (k, POTASSIUM), (na, SODIUM):
        plot.line(np.append(0, sweeps), np.append(0, exits), colour)
    return plot.svg("Cumulative exits")


def flux_plot(seen: Watch) -> str:
    return _converging(seen, {"flux_k": POTASSIUM, "flux_na": SODIUM}).svg("Fluxes")


def selectivity_plot(seen: Watch) -> str:
    return _converging(seen, {"selectivity": PURPLE}).svg("Selectivity")


def curve_plot(points: Sequence[CurvePoint], p_low: float, live: Result) -> str:
    p, measured, error, predicted = np.array(points, float).reshape(-1, 4).T
    heights = [h for h in (*measured, *predicted, live.selectivity) if h > 0]
    span = 0.7 * min([1, *heights]), 1.5 * max([10, *heights])
    plot = Plot((0.0008, 1.25), span, "p, the share of time in low affinity", log=True)
    plot.line(p, predicted, GREY, "kc-line kc-theory")
    plot.points(p, measured, error, INK, 5, "kc-curve")
    plot.line([p_low, p_low], span, PURPLE, "kc-guide")
    plot.points([p_low], [live.selectivity], [live.selectivity_err], PURPLE, 11, "kc-live")
    return plot.svg("Selectivity against p")


def patch_clamp(seen: Watch) -> str:
    """Three lanes over the latest sweeps: the gate, the occupancy and the exits."""
    rows = seen.trace if len(seen.trace) else np.zeros((1, 5), int)
    start = max(0, rows[-1, 0] - seen.window)
    share = ((np.append(rows[:, 0], rows[-1, 0] + 1) - start) / (seen.window + 1)).clip(0)
    x = _TRACE_LEFT + share * (_TRACE_RIGHT - _TRACE_LEFT)
    fullest = max(1, rows[:, 2].max())
    parts = [_steps(x, 32 - 22 * rows[:, 1], GREEN), _steps(x, 82 - 32 * rows[:, 2] / fullest, INK)]
    for column, top, colour in (3, 94, POTASSIUM), (4, 108, SODIUM):
        at = np.unique(x[:-1][(rows[:, column] > 0) & (share[:-1] > 0)].round())
        parts.append(
            element("path", d=coordinates(at, top, "M", "v12"), stroke=colour, class_="kc-line")
        )
    lanes = {
        "low": 14,
        "high": 35,
        f"holds {fullest}": 54,
        "empty": 85,
        "K exit": 104,
        "Na exit": 119,
    }
    parts += [
        element("text", name, x=_TRACE_LEFT - 7, y=y, class_="kc-y") for name, y in lanes.items()
    ]
    span = f"the latest {seen.window:,} sweeps"
    parts.append(element("text", span, x=(_TRACE_LEFT + _TRACE_RIGHT) / 2, y=136, class_="kc-x"))
    return picture(parts, _TRACE_WIDTH, 140, "Gate, occupancy and exits")


def _steps(x: np.ndarray, y: np.ndarray, colour: str) -> str:
    starts = np.flatnonzero(np.diff(y, prepend=math.inf))
    corners = np.repeat(np.append(x[starts], x[-1]), 2)[1:-1], np.repeat(y[starts], 2)
    return element("polyline", points=coordinates(*corners), stroke=colour, class_="kc-line")


def _converging(seen: Watch, colours: dict[str, str]) -> Plot:
    """Running estimates with their errors, and theory's value as a dashed line."""
    history = seen.history
    (sweeps,) = _columns(history, "sweep")
    expected = {name: getattr(seen.theory, name).value for name in colours}
    heights = [*expected.values(), *(getattr(seen.latest, name) for name in colours)]
    span = 0, max(10, sweeps[-1])
    plot = Plot(span, (0, 1.6 * max((h for h in heights if h > 0), default=1)), "sweeps")
    for name, colour in colours.items():
        plot.line(span, [expected[name]] * 2, colour, "kc-line kc-theory")
        value, error = _columns(history, name, f"{name}_err")
        plot.band(sweeps, value, error, colour)
    return plot


def _columns(results: list[Result], *names: str) -> np.ndarray:
    return np.array([[getattr(result, name) for result in results] for name in names], float)
