"""Small SVG plots. Matplotlib needs a tenth of a second for each, and a frame has five."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

WIDTH, HEIGHT = 360, 190
LEFT, RIGHT, TOP, BOTTOM = 52, 14, 8, 34

_ROUND_NUMBERS = MaxNLocator(4, steps=[1, 2, 5, 10])


def element(tag: str, content: str = "", **attributes: Any) -> str:
    """`class_` is `class`, and `stroke_width` is `stroke-width`."""
    words = ""
    for name, value in attributes.items():
        shown = f"{value:.2f}" if isinstance(value, float) else value
        words += f' {name.rstrip("_").replace("_", "-")}="{shown}"'
    return f"<{tag}{words}>{content}</{tag}>"


def picture(parts: Sequence[str], width: int, height: int, label: str) -> str:
    return element(
        "svg", "".join(parts), viewBox=f"0 0 {width} {height}", role="img", aria_label=label
    )


def coordinates(x: Any, y: Any, before: str = "", after: str = " ") -> str:
    pairs = np.column_stack(np.broadcast_arrays(x, y))
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return f"{before}%.1f,%.1f{after}" * len(pairs) % tuple(pairs.ravel().tolist())


def dots(x: Any, y: Any, diameter: float, colour: str, **attributes: Any) -> str:
    """One path of zero-length strokes is far lighter than as many circles."""
    path = coordinates(x, y, "M", "h0")
    return element(
        "path", d=path, stroke=colour, stroke_width=diameter, stroke_linecap="round", **attributes
    )


def short(number: float) -> str:
    for unit, letter in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if abs(number) >= unit:
            return f"{number / unit:.4g}{letter}"
    return f"{number:.3g}".replace("e-0", "e-")


class Plot:
    """Axes over these ranges, linear or both logarithmic. Marks beyond them stay at the edge."""

    def __init__(
        self,
        x_range: tuple[float, float],
        y_range: tuple[float, float],
        x_label: str,
        log: bool = False,
    ) -> None:
        self._ranges, self._log = (x_range, y_range), log
        self._parts = [
            element("text", x_label, x=(LEFT + WIDTH - RIGHT) / 2, y=HEIGHT - 3, class_="kc-x")
        ]
        for tick in self._ticks(*x_range):
            self._parts.append(
                element("text", short(tick), x=self._x(tick), y=HEIGHT - 19, class_="kc-x")
            )
        for tick in self._ticks(*y_range):
            y = self._y(tick)
            self._parts.append(
                element("path", d=f"M{LEFT},{y:.1f}H{WIDTH - RIGHT}", class_="kc-grid")
            )
            self._parts.append(element("text", short(tick), x=LEFT - 6, y=y + 4, class_="kc-y"))

    def line(self, x: Any, y: Any, colour: str, class_: str = "kc-line") -> None:
        points = coordinates(self._x(x), self._y(y))
        self._parts.append(element("polyline", points=points, stroke=colour, class_=class_))

    def band(self, x: np.ndarray, y: np.ndarray, error: np.ndarray, colour: str) -> None:
        outline = coordinates(
            self._x(np.append(x, x[::-1])), self._y(np.append(y + error, (y - error)[::-1]))
        )
        self._parts.append(element("polygon", points=outline, fill=colour, opacity=0.18))
        self.line(x, y, colour)

    def points(self, x: Any, y: Any, error: Any, colour: str, diameter: float, name: str) -> None:
        for at, value, half in zip(x, y, error, strict=True):
            self.line([at, at], [value - half, value + half], colour)
        self._parts.append(dots(self._x(x), self._y(y), diameter, colour, class_=name))

    def svg(self, label: str) -> str:
        return picture(self._parts, WIDTH, HEIGHT, label)

    def _ticks(self, low: float, high: float) -> Any:
        if self._log:
            return 10.0 ** np.arange(np.ceil(np.log10(low)), np.floor(np.log10(high)) + 1)
        ticks = np.asarray(_ROUND_NUMBERS.tick_values(low, high))
        return ticks[(low <= ticks) & (ticks <= high)]

    def _x(self, values: Any) -> Any:
        return LEFT + self._share(values, 0) * (WIDTH - LEFT - RIGHT)

    def _y(self, values: Any) -> Any:
        return HEIGHT - BOTTOM - self._share(values, 1) * (HEIGHT - BOTTOM - TOP)

    def _share(self, values: Any, axis: int) -> Any:
        low, high = self._ranges[axis]
        values = np.minimum(np.maximum(values, low), high)
        return (
            np.log(values / low) / np.log(high / low)
            if self._log
            else (values - low) / (high - low)
        )
