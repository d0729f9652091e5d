"""What a search minimises: a sum of squares, or minus twice a log-likelihood.

Each knows its cost at a point, the way downhill from there, and its curvature. A descent works on
logarithms, so it needs no scale, and changes no sign. A point that cannot be calculated costs
infinitely much.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.optimize import least_squares

from ..support.errors import InputError

Values = dict[str, float]
Answer = TypeVar("Answer")

CANNOT_BE_CALCULATED = InputError, ArithmeticError, np.linalg.LinAlgError
MAX_STEPS = 100  # of one descent by least squares; BFGS gets four times as many
FLAT = 1e-6  # a change of the parameters that moves the predictions by a smaller share is unseen
NEAR = 0.05  # with every parameter within this share of a minimum, a descent will end there
MARGIN = 1e-5  # below a limit, so that a value at the limit can be rounded and still run
_STIFFNESS = 0.1, 10, 1e3, 1e5  # of the limits in each round, beside that of the data
_LONGEST_STEP = 1.0  # of BFGS, in any logarithm


class Descent(NamedTuple):
    point: np.ndarray
    cost: float
    converged: bool


class Arrived(Exception):
    """A descent has come to a minimum that is known already."""


class Objective(ABC):
    """A point is an array of the values of `names`, which the search sets."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.on_evaluation: Callable[[], object] = lambda: None
        self.lowest = Descent(np.zeros(0), math.inf, False)  # of all the points so far
        self.known: Descent | None = None  # a minimum to stop at, by raising Arrived
        self.first_error: Exception | None = None

    @abstractmethod
    def cost(self, point: np.ndarray) -> float: ...

    @abstractmethod
    def descend(self, point: np.ndarray, moving: np.ndarray) -> Descent:
        """Downhill from a point of finite cost, changing only the parameters marked as `moving`."""

    @abstractmethod
    def information(self, point: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, float]:
        """Half the cost's curvature along the rows of `moves`, and how little counts as none."""

    def noise(self, cost: float) -> float:
        """The change of the cost that chance alone could well make."""
        return 1.0

    def variance(self, cost: float, fixed: int) -> float:
        """What turns inverse information into covariance, once the data fix so many parameters."""
        return 1.0

    def at_limit(self, point: np.ndarray) -> list[str]:
        return []

    def _ask(self, function: Callable[[Values], Answer], point: np.ndarray) -> Answer | None:
        if not np.isfinite(point).all():
            return None
        try:
            with np.errstate(all="ignore"):
                return function(dict(zip(self.names, point.tolist(), strict=True)))
        except CANNOT_BE_CALCULATED as error:
            self.first_error = self.first_error or error
            return None

    def _noted(self, point: np.ndarray, cost: float) -> float:
        if not math.isfinite(cost):
            return math.inf
        if cost < self.lowest.cost:
            self.lowest = Descent(point, cost, False)
        known = self.known
        if known and cost >= known.cost and np.allclose(point, known.point, rtol=NEAR, atol=0):
            raise Arrived
        return cost


class SumOfSquares(Objective):
    """χ², or without `errors` the plain sum of the squared misses.

    Args:
        predict: From the parameters by name to a prediction for each of `measured`.
        errors: The standard error of each measurement. By default, the scatter stands for them.
        loads: From the parameters to numbers that must not end above 1. `predict` should be smooth
            through that limit, since the descent may look beyond it and be pushed back.
    """

    def __init__(
        self,
        predict: Callable[[Values], np.ndarray],
        measured: np.ndarray,
        errors: np.ndarray | None = None,
        loads: Callable[[Values], np.ndarray] = lambda _: np.zeros(0),
    ) -> None:
        super().__init__()
        self._predict, self._loads, self._measured = predict, loads, measured
        self._weighted, self._errors = errors is not None, 1.0 if errors is None else errors
        self._signal = float(np.linalg.norm(measured / self._errors)) or 1.0
        self._seen: dict[bytes, np.ndarray] = {}

    def cost(self, point: np.ndarray) -> float:
        loads = self._ask(self._loads, point)
        if loads is None or loads.max(initial=0) > 1 + 1e-12:
            return math.inf
        misses = self._misses(point)
        return self._noted(point, math.hypot(*misses) * math.hypot(*misses))

    def descend(self, point: np.ndarray, moving: np.ndarray) -> Descent:
        first = Descent(point, self.cost(point), False)
        limits = len(self._loads(dict(zip(self.names, point.tolist(), strict=True))))

        def residuals(logs: np.ndarray, stiffness: float) -> np.ndarray:
            trial = _scaled(point, moving, logs)
            loads = self._ask(self._loads, trial)
            if loads is None:
                return np.full(len(self._measured) + limits, math.inf)
            self.cost(trial)  # for the lowest so far
            excess = np.log(np.maximum(loads * (1 + 2 * MARGIN), 1)) / math.sqrt(limits or 1)
            return np.concatenate([self._misses(trial) / self._signal, stiffness * excess])

        def slopes(logs: np.ndarray, stiffness: float) -> np.ndarray:
            steps = np.eye(len(logs))
            return _slopes(lambda at: residuals(at, stiffness), logs, steps, 1e-6, both_ways=False)

        logs = np.zeros(moving.sum())
        for stiffness in _STIFFNESS:
            with np.errstate(all="ignore"):
                found = least_squares(
                    residuals,
                    logs,
                    slopes,
                    xtol=1e-7,
                    ftol=1e-7,
                    gtol=1e-12,
                    max_nfev=MAX_STEPS,
                    args=(stiffness,),
                )
            logs = found.x
            end = _scaled(point, moving, logs)
            if (loads := self._ask(self._loads, end)) is not None and all(loads < 1 - MARGIN):
                break
        cost = self.cost(end)
        return Descent(end, cost, found.status > 0) if cost < math.inf else first

    def information(self, point: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, float]:
        slopes = _slopes(self._misses, point, moves, 1e-4, both_ways=True)
        return slopes.T @ slopes, (FLAT * self._signal) ** 2

    def noise(self, cost: float) -> float:
        least = 1.0 if self._weighted else 0.0
        return max(least, cost / len(self._measured), (10 * FLAT * self._signal) ** 2)

    def variance(self, cost: float, fixed: int) -> float:
        if self._weighted:
            return 1.0
        spare = len(self._measured) - fixed
        return cost / spare if spare > 0 else math.inf

    def at_limit(self, point: np.ndarray) -> list[str]:
        values = dict(zip(self.names, point.tolist(), strict=True))
        loads = self._loads(values)
        full = loads > 1 - 10 * MARGIN
        if not full.any():
            return []
        nudged = [self._ask(self._loads, point - step) for step in MARGIN * np.diag(point)]
        return [
            name
            for name, there in zip(self.names, nudged, strict=True)
            if there is not None and not np.allclose(there[full], loads[full], rtol=1e-12, atol=0)
        ]

    def _misses(self, point: np.ndarray) -> np.ndarray:
        if (key := point.tobytes()) not in self._seen:
            self.on_evaluation()
            predicted = self._ask(self._predict, point)
            if predicted is None:
                predicted = np.full(len(self._measured), math.inf)
            self._seen[key] = (predicted - self._measured) / self._errors
        return self._seen[key]


class LogLikelihood(Objective):
    """Its cost is minus twice the log-likelihood, which is on the same scale as χ².

    Args:
        function: From the parameters by name to the log-likelihood, to base e.
        with_gradient: The same, with an array of its derivatives by each parameter (not by their
            logarithms), in the order of the dict that it is given. By default, from differences.
    """

    def __init__(
        self,
        function: Callable[[Values], float],
        with_gradient: Callable[[Values], tuple[float, np.ndarray]] | None = None,
    ) -> None:
        super().__init__()
        self._function, self._with_gradient = function, with_gradient

    def cost(self, point: np.ndarray) -> float:
        self.on_evaluation()
        found = self._ask(self._function, point)
        return math.inf if found is None else self._noted(point, -2 * float(found))

    def descend(self, point: np.ndarray, moving: np.ndarray) -> Descent:
        """BFGS with short steps. SciPy's gives up at a trial point that cannot be calculated."""
        cost, slope = self._sloped(point, np.diag(point)[moving])
        if math.isinf(cost):
            return Descent(point, self.cost(point), False)
        inverse = np.eye(len(slope))  # of the curvature, as far as it is known
        learnt_from = cost
        for _ in range(4 * MAX_STEPS):
            if (gain := slope @ inverse @ slope) < 1e-5:
                if abs(slope).max() < 1 or cost > learnt_from - 1e-3:
                    return Descent(point, cost, True)
                # The curvature was learnt far from here, and hides a slope.
                inverse, learnt_from = np.eye(len(slope)), cost
            step = -inverse @ slope
            step *= min(1, _LONGEST_STEP / abs(step).max())
            while True:
                trial = _scaled(point, moving, step)
                new_cost, new_slope = self._sloped(trial, np.diag(trial)[moving])
                if new_cost < cost + 1e-4 * slope @ step:
                    break
                if abs(step).max() < 1e-8:  # rounding, or the edge of what can be calculated
                    return Descent(point, cost, gain < 0.1)
                # To the bottom of the parabola through both points, within reason.
                step *= np.clip(slope @ step / (slope @ step + cost - new_cost) / 2, 0.1, 0.5)
            change = new_slope - slope
            if (bend := step @ change) > 0:
                turn = np.eye(len(step)) - np.outer(step, change) / bend
                inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
            else:  # the slope is getting steeper, so be bolder
                inverse *= 2
            point, cost, slope = trial, new_cost, new_slope
        return Descent(point, cost, False)

    def information(self, point: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, float]:
        bends = _slopes(lambda at: self._sloped(at, moves)[1], point, moves, 1e-3, both_ways=True)
        information = (bends + bends.T) / 4
        return information, max(0.01, 1e-7 * information.max(initial=0))

    def _sloped(self, point: np.ndarray, moves: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost, and its slope along each row of `moves`."""
        nowhere = math.inf, np.full(len(moves), math.inf)
        if self._with_gradient is None:
            if math.isinf(cost := self.cost(point)):
                return nowhere
            slopes = _slopes(lambda at: np.array([self.cost(at)]), point, moves, 1e-4, True)
            return cost, slopes[0]
        self.on_evaluation()
        found = self._ask(self._with_gradient, point)
        if found is None or not np.isfinite([found[0], *found[1]]).all():
            return nowhere
        return self._noted(point, -2 * float(found[0])), -2 * moves @ found[1]


def _scaled(point: np.ndarray, moving: np.ndarray, logs: np.ndarray) -> np.ndarray:
    scaled = point.copy()
    with np.errstate(over="ignore"):
        scaled[moving] *= np.exp(logs)
    return scaled


def _slopes(
    function: Callable[[np.ndarray], np.ndarray],
    point: np.ndarray,
    moves: np.ndarray,
    share: float,
    both_ways: bool,
) -> np.ndarray:
    """A column for each row of `moves`, by differences over a small `share` of it.

    Where one side cannot be calculated, the other is used.
    """
    here, columns = None, []
    for step in share * moves:
        ahead = function(point + step)
        behind = function(point - step) if both_ways or not np.isfinite(ahead).all() else None
        if behind is not None and np.isfinite([ahead, behind]).all():
            columns.append((ahead - behind) / 2)
            continue
        here = function(point) if here is None else here
        if np.isfinite([ahead, here]).all():
            columns.append(ahead - here)
        elif behind is not None and np.isfinite([behind, here]).all():
            columns.append(here - behind)
        else:
            columns.append(np.zeros(len(here)))
    return np.column_stack(columns) / share
