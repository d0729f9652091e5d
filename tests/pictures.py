"""Reading the app's SVG plots back, as a user does: by the labels on their axes."""

import re
from xml.etree import ElementTree

import numpy as np

_SECONDS = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", ",")
_ROUNDING = 0.15  # of the coordinates, and of the ticks that they are read by


def marks(svg, tag, *classes):
    found = ElementTree.fromstring(svg).iter(tag)
    return [mark for mark in found if set(classes) <= set(mark.get("class", "").split())]


def corners(mark):
    pairs = re.findall(r"(-?[\d.]+),(-?[\d.]+)", mark.get("points") or mark.get("d") or "")
    return np.array(pairs, float).reshape(-1, 2).T


class Reading:
    """`log` names the logarithmic axes, as in "xy"."""

    def __init__(self, svg, log=""):
        self.svg, self.log, self.lines = svg, log, {}
        for axis, title, lift in zip("xy", marks(svg, "text"), (0, 4), strict=False):
            power = re.search(r"\(×10(\S+)\)", title.text)
            factor = 10.0 ** int(power[1].translate(_LOWERED)) if power else 1
            ticks = marks(svg, "text", "kc-tick", f"kc-{axis}")
            places = [float(tick.get(axis)) - lift for tick in ticks]
            values = [self._scaled(axis, factor * _value(tick.text)) for tick in ticks]
            self.lines[axis] = np.polyfit(values, places, 1)

    def values(self, mark):
        read = []
        for axis, places in zip("xy", corners(mark), strict=True):
            slope, offset = self.lines[axis]
            scaled = (places - offset) / slope
            read.append(np.exp(scaled) if axis in self.log else scaled)
        return read

    def shows(self, mark, x, y):
        """Whether the mark has these points and no others, to a fraction of a pixel."""
        x, y = np.array(x, float, ndmin=1), np.array(y, float, ndmin=1)
        known = np.isfinite(x + y)
        pairs = zip("xy", (x[known], y[known]), strict=True)
        due = np.array([np.polyval(self.lines[a], self._scaled(a, data)) for a, data in pairs])
        drawn = corners(mark)
        return known.any() and drawn.shape == due.shape and abs(drawn - due).max() < _ROUNDING

    def _scaled(self, axis, values):
        return np.log(values) if axis in self.log else values


def _value(label):
    number, _, unit = label.partition(" ")
    number = re.sub(r"^10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "1e", number).translate(_LOWERED)
    return float(number) * _SECONDS.get(unit, 1)
