"""Small SVG plots. Matplotlib needs a tenth of a second for each, and a frame has five.

A mark takes its colour from its class, so that style.css can follow dark mode.
"""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np

from ..support.wording import power_of_ten
from .wording import plain, time_unit

_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 18, 22, 34


def element(tag: str, content: str = "", **attributes: Any) -> str:
    """`class_` is `class`, and `stroke_width` is `stroke-width`."""
    words = ""
    for name, value in attributes.items():
        shown = f"{value:.2f}" if isinstance(value, float) else value
        words += f' {name.rstrip("_").replace("_", "-")}="{shown}"'
    return f"<{tag}{words}>{content}</{tag}>"


def text(words: str, x: float, y: float, class_: str = "kc-x") -> str:
    return element("text", escape(words), x=x, y=y, class_=class_)


def picture(parts: Sequence[str], width: int, height: int, label: str) -> str:
    box = f"0 0 {width} {height}"
    return element("svg", "".join(parts), viewBox=box, role="img", aria_label=escape(label))


def coordinates(x: Any, y: Any, before: str = "", after: str = " ") -> str:
    pairs = np.column_stack(np.broadcast_arrays(x, y))
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return f"{before}%.1f,%.1f{after}" * len(pairs) % tuple(pairs.ravel().tolist())


def polyline(x: Any, y: Any, class_: str) -> str:
    return element("polyline", points=coordinates(x, y), class_=f"kc-line {class_}")


def dots(x: Any, y: Any, diameter: float, class_: str) -> str:
    """One path of zero-length strokes is far lighter than as many circles."""
    path = coordinates(x, y, "M", "h0")
    return element("path", d=path, stroke_width=diameter, class_=f"kc-dots {class_}")


def stairs(edges: Any, heights: Any) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a line that keeps each height from one edge to the next."""
    return np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)


class Axis:
    """It grows to hold whatever is drawn, so no value is ever cut off or moved to its edge."""

    def __init__(self, title: str = "", *span: float, log: bool = False, time: bool = False):
        self.title, self.log, self.time = title, log, time
        self.low, self.high = math.inf, -math.inf
        self.hold(span)

    def hold(self, values: Any) -> np.ndarray:
        """The values, with NaN for those that have no place on it."""
        values = np.array(values, float, ndmin=1)
        placed = np.isfinite(values) & ((values > 0) if self.log else True)
        if placed.any():
            self.low = min(self.low, values[placed].min())
            self.high = max(self.high, values[placed].max())
        return np.where(placed, values, math.nan)

    def share(self, values: Any) -> Any:
        scale: Any = np.log if self.log else np.asarray
        return (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def ticks(self, round_out: bool) -> tuple[dict[float, str], str]:
        """Labels by value, and the title with their unit. Call it once all is drawn."""
        if self.low > self.high:
            self.low = self.high = float(self.log)
        if not self.high - self.low > 1e-200 * (not self.log):
            self.high = 10 * self.low if self.log else self.low + 1
        return self._decades() if self.log else self._even_ticks(round_out)

    def _decades(self) -> tuple[dict[float, str], str]:
        first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
        labels = {}
        for power in range(last, first - 1, -1 - (last - first) // 5):
            value, (unit, size) = 10.0**power, time_unit(10.0**power)
            label = plain(value) if abs(power) < 5 else power_of_ten(power)
            labels[value] = f"{plain(value / size)} {unit}" if self.time else label
        if self.high < 100 * self.low and not self.time:
            between = (n * 10.0**power for power in range(first - 1, last + 1) for n in (2, 5))
            labels |= {value: plain(value) for value in between if self.low <= value <= self.high}
        return labels, self.title

    def _even_ticks(self, round_out: bool) -> tuple[dict[float, str], str]:
        rough = (self.high - self.low) / 4
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= rough * (1 - 1e-9))
        if round_out:
            self.low = math.floor(self.low / step) * step
            self.high = math.ceil(self.high / step) * step
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        largest, unit, size = max(-self.low, self.high), "", 1.0
        if self.time:
            unit, size = time_unit(largest)
        elif not 0.002 <= largest < 10**5:
            power = 3 * math.floor(math.log10(largest) / 3)
            unit, size = f"×{power_of_ten(power)}", 10.0**power
        labels = {n * step: plain(n * step / size, 4) for n in range(first, last + 1)}
        if self.time:
            return {value: f"{label} {unit}" for value, label in labels.items()}, self.title
        return labels, f"{self.title} ({unit})" if unit else self.title


class Plot:
    """Marks are placed last, when the axes know how far they must reach."""

    def __init__(self, x: Axis, y: Axis, width: int = 320, height: int = 190) -> None:
        self.x, self.y, self._width, self._height = x, y, width, height
        self._marks: list[Callable[[], str]] = []

    def line(self, x: Any, y: Any, class_: str, label: str = "") -> None:
        self._add(x, y, lambda x, y: polyline(x, y, class_) + _tag(x, y, label, class_))

    def band(self, x: Any, y: Any, error: Any, class_: str, floor: float = -math.inf) -> None:
        """`floor` is the least that the quantity can be."""

        def outline(x: np.ndarray, y: np.ndarray) -> str:
            return element("polygon", points=coordinates(x, y), class_=f"kc-band {class_}")

        lower = np.maximum(y - error, floor)
        self._add(np.append(x, x[::-1]), np.append(y + error, lower[::-1]), outline)
        self.line(x, y, class_)

    def points(self, rows: Any, class_: str, diameter: float, label: str = "") -> None:
        """Each row is x, y and y's error. A bar that would pass 0 on a log axis runs off it."""
        x, y, error = np.array(rows, float).reshape(-1, 3).T
        at, top, bottom = self.x.hold(x), self.y.hold(y + error), self.y.hold(y - error)

        def bars() -> str:
            ends = self._across(at), self._up(top), self._up(np.fmax(bottom, self.y.low))
            rows = (row for row in zip(*ends, strict=True) if np.isfinite(row).all())
            path = "".join("M{:.1f},{:.1f}V{:.1f}".format(*row) for row in rows)
            return element("path", d=path, class_=f"kc-line {class_}")

        self._marks.append(bars)
        self._add(x, y, lambda x, y: dots(x, y, diameter, class_) + _tag(x, y, label, class_))

    def flag(self, x: float, words: str) -> None:
        """An upright line, with words above it."""

        def draw() -> str:
            at, foot = self._across(x), self._height - _BOTTOM
            line = element("path", d=f"M{at:.1f},{_TOP - 4}V{foot}", class_="kc-grid kc-zero")
            return line + text(words, min(at, self._width - 70), 11, "kc-start kc-flag")

        self._marks.append(draw)

    def svg(self, label: str) -> str:
        (across, x_title), (up, y_title) = self.x.ticks(False), self.y.ticks(True)
        right, foot = self._width - _RIGHT, self._height - _BOTTOM
        parts = [text(x_title, (_LEFT + right) / 2, foot + 31), text(y_title, 2, 10, "kc-start")]
        for value, words in across.items():
            parts.append(text(words, self._across(value), foot + 15, "kc-x kc-tick"))
        for value, words in up.items():
            y, line = self._up(value), "kc-grid" if value else "kc-grid kc-zero"
            parts.append(element("path", d=f"M{_LEFT},{y:.1f}H{right}", class_=line))
            parts.append(text(words, _LEFT - 6, y + 4, "kc-y kc-tick"))
        return picture(parts + [mark() for mark in self._marks], self._width, self._height, label)

    def _add(self, x: Any, y: Any, draw: Callable[[np.ndarray, np.ndarray], str]) -> None:
        x, y = self.x.hold(x), self.y.hold(y)
        self._marks.append(lambda: draw(self._across(x), self._up(y)))

    def _across(self, values: Any) -> Any:
        return _LEFT + self.x.share(values) * (self._width - _LEFT - _RIGHT)

    def _up(self, values: Any) -> Any:
        return self._height - _BOTTOM - self.y.share(values) * (self._height - _BOTTOM - _TOP)


def _tag(x: np.ndarray, y: np.ndarray, label: str, class_: str) -> str:
    """A label beside the last point."""
    if not (label and len(placed := np.flatnonzero(np.isfinite(x + y)))):
        return ""
    return text(label, x[placed[-1]] + 6, y[placed[-1]] + 4, f"kc-tag {class_}")
