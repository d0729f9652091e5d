"""A costly function of the voltage, at the thousands of voltages of a waveform."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.polynomial import chebyshev

from ...support.errors import InputError

_DEGREE = 8
# Every other one fixes the polynomial, and those between check it.
_NODES = chebyshev.chebpts2(2 * _DEGREE + 1)


class Interpolated:
    """Polynomials stand for the function where they are checked to match it.

    Anywhere else, as at a jump or among only a few voltages, it is evaluated at each.

    Args:
        function: It gives an array of values at a voltage.
        voltages: Those that will be asked for, sorted and distinct.
        tolerance: For each value, relative to its largest over one polynomial.
        widest: The most mV that one polynomial may span.
    """

    def __init__(
        self,
        function: Callable[[float], np.ndarray],
        voltages: np.ndarray,
        tolerance: float,
        widest: float,
    ) -> None:
        self._function, self._tolerance, self._widest = function, tolerance, widest
        self._spans: list[tuple[float, float]] = []
        self._coefficients: list[np.ndarray] = []
        self._cover(voltages)
        self._lowest = np.array([low for low, _ in self._spans])

    def __call__(self, voltages: np.ndarray) -> np.ndarray:
        """A row of values for each voltage."""
        pieces = np.searchsorted(self._lowest, voltages, "right") - 1
        values = np.empty((len(voltages), self._coefficients[0].shape[1]))
        order = np.argsort(pieces, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1):
            (low, high), coefficients = (
                self._spans[pieces[rows[0]]],
                self._coefficients[pieces[rows[0]]],
            )
            across = (2 * voltages[rows] - low - high) / (high - low or 1)
            values[rows] = chebyshev.chebvander(across, len(coefficients) - 1) @ coefficients
        return values

    def _cover(self, voltages: np.ndarray) -> None:
        low, high = float(voltages[0]), float(voltages[-1])
        if len(voltages) <= 2 * len(_NODES):
            for voltage in voltages.tolist():
                self._spans.append((voltage, voltage))
                self._coefficients.append(self._function(voltage)[None])
        elif high - low <= self._widest and (fitted := self._polynomial(low, high)) is not None:
            self._spans.append((low, high))
            self._coefficients.append(fitted)
        else:
            middle = max(1, int(np.searchsorted(voltages, (low + high) / 2)))
            self._cover(voltages[:middle])
            self._cover(voltages[middle:])

    def _polynomial(self, low: float, high: float) -> np.ndarray | None:
        # The nodes are not the user's voltages. An error that matters is raised at one that is.
        with suppress(InputError):
            nodes = np.interp(_NODES, [-1, 1], [low, high]).tolist()
            values = np.array([self._function(voltage) for voltage in nodes])
            coefficients = chebyshev.chebfit(_NODES[::2], values[::2], _DEGREE)
            missed = abs(chebyshev.chebvander(_NODES, _DEGREE) @ coefficients - values)
            if (missed <= self._tolerance * abs(values).max(axis=0)).all():
                return coefficients
        return None
