"""The best parameters for some data, sought from several starts.

    best = search(LogLikelihood(function, with_gradient), {"alpha": 500, "beta": 0}, budget=3000)
    best = search(SumOfSquares(predict, measured, errors), start)

The functions take the parameters as a dict. Where there is no answer, they raise InputError,
ArithmeticError or LinAlgError, or return NaN or an infinity, and the search steps back.
`fit_report.py` turns the result into warnings and a report.

From each start, the search goes downhill. The first start is the user's, and the others are
scattered round the best fit so far. A parameter that is loose at a new best fit may only be
stranded: too small or too large to matter, at 0, or on the wrong side of it. So it is tried on a
ladder of every power of ten, with either sign, and the descent goes on from the best rung.
Those that stay loose may be stranded along with others, so the second start sets them to 1.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.errors import InputError
from ..support.progress import progress_bar
from .objectives import Arrived, Descent, LogLikelihood, Objective, SumOfSquares, Values

__all__ = ["LogLikelihood", "Optimum", "SumOfSquares", "Values", "search"]

POWERS = 10.0 ** np.arange(-12, 13)
LADDER = np.concatenate([POWERS, [0], -POWERS])
SCATTER = 1.5  # of the logarithms, from the best fit to another start
LOOSE = 0.5  # an error that is a larger share of its value
# Changes of the cost, in units of its noise:
_SAME = 0.05  # two descents have ended equally well
_RIVAL = 6  # the data favour one fit over another by 20 to 1
_NOTHING = 1e-6


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """What `search` found.

    Attributes:
        values: Of every parameter. Those in `ignored` are as they started.
        errors: Standard errors, from the curvature. One is infinite if the data do not fix that
            parameter, and all are NaN after Ctrl-C.
        correlations: For each pair of parameters whose errors are finite.
        cost: The sum of squares, or minus twice the log-likelihood.
        fixed: How many independent combinations of the parameters the data fix.
        ignored: The parameters that make no difference, whatever their size and sign.
        loose: Those that cannot change sign, and whose finite error is over half their value.
        at_limit: Those that a limit holds back.
        starts, agreeing: How many starts were followed to their end, and how many ended here.
        rival: Other values, far from these, that fit about as well.
    """

    values: Values
    errors: Values
    correlations: dict[tuple[str, str], float]
    cost: float
    fixed: int
    ignored: list[str]
    loose: list[str]
    at_limit: list[str]
    starts: int
    agreeing: int
    rival: Values | None
    converged: bool
    interrupted: bool
    evaluations: int


def search(
    objective: Objective,
    start: Mapping[str, float],
    *,
    starts: int | None = None,
    budget: float = math.inf,
    progress: bool = True,
) -> Optimum:
    """Find the values of lowest cost. The same call always gives the same result.

    Args:
        objective: A new `SumOfSquares` or `LogLikelihood`.
        start: The free parameters, of any size and sign. With none, it only evaluates.
        starts: How many to try. The default is 3, and one more for every two parameters. While no
            second start has confirmed the best fit, nearly as many again may be tried.
        budget: No further start begins if it would likely take the evaluations beyond this.
        progress: Whether a long search shows its progress.

    Returns:
        The best fit, or after Ctrl-C the best so far.

    Raises:
        InputError: If no point can be calculated. It is the start's own error, if it had one.
    """
    with progress_bar(None, "trials", progress) as bar:
        searcher = _Searcher(objective, start)

        def count() -> None:
            searcher.evaluations += 1
            bar.update()

        objective.on_evaluation = count
        planned = starts or 3 + len(start) // 2
        try:
            for number in searcher.follow_starts(planned, budget):
                title = f"Start {number} of {max(number, planned)} (Ctrl-C keeps the best so far)"
                bar.set_description_str(title, refresh=False)
            return searcher.optimum()
        except KeyboardInterrupt:
            if math.isinf(objective.lowest.cost):
                raise
            return searcher.best_so_far()


class _Spread(NamedTuple):
    """How far the data let the parameters stray from a point, if the variance is 1."""

    errors: np.ndarray
    correlations: np.ndarray
    fixed: int


class _End(NamedTuple):
    """Where one start led."""

    descent: Descent
    loose: np.ndarray
    ignored: np.ndarray


class _Searcher:
    def __init__(self, objective: Objective, start: Mapping[str, float]) -> None:
        self.objective, self.names = objective, list(start)
        self.start = np.array(list(start.values()), float)
        self.ends: list[Descent] = []
        self.best: _End | None = None
        self.evaluations = 0
        self._costs: dict[bytes, float] = {}
        self._spreads: dict[bytes, _Spread] = {}
        objective.names = self.names

    def follow_starts(self, planned: int, budget: float) -> Iterator[int]:
        """Yields the number of each start as it begins."""
        yield 1
        self.best = self._settle(self._descend(self.start))
        self.ends.append(self.best.descent)
        if math.isinf(self.best.descent.cost):
            raise self._no_point()
        rng, dearest = np.random.default_rng(0), self.evaluations
        for number in range(2, 2 * planned):
            confirmed = number > planned and sum(map(self._as_good, self.ends)) > 1
            if confirmed or not self.names or self.evaluations + dearest > budget:
                return
            yield number
            before = self.evaluations
            if number == 2 and self.best.loose.any():
                self._compare(self._settle(self._descend(self._levelled(self.best))))
            elif (point := self._scattered(self.best, rng, mirrored=number % 2 == 1)) is not None:
                end = self._descend(point, self.best.ignored)
                if self._lower(end.cost, self.best.descent.cost, _SAME):
                    self._compare(self._settle(end))
                else:  # another start costs less than this one's ladders
                    self.ends.append(end)
            dearest = max(dearest, self.evaluations - before)

    def optimum(self) -> Optimum:
        assert self.best is not None
        (point, cost, converged), _, ignored = self.best
        as_started = np.where(ignored, self.start, point)
        if not self._lower(cost, self._cost(as_started), _SAME):
            point = as_started
        spread = self._spread(point, self._felt_changes(point, ~ignored))
        finite = np.isfinite(spread.errors)
        errors = spread.errors.copy()
        errors[finite] *= math.sqrt(self.objective.variance(cost, spread.fixed))

        reach = 3 * spread.errors * math.sqrt(self.objective.noise(cost))
        elsewhere = [end for end in self.ends if (abs(end.point - point) > reach).any()]
        rivals = [end for end in elsewhere if not self._lower(cost, end.cost, _RIVAL)]
        agreeing = sum(map(self._as_good, self.ends)) - sum(map(self._as_good, elsewhere))
        loose = [
            number
            for number in _numbers(finite & (errors > LOOSE * abs(point)))
            if self._keeps_sign(point, number, errors[number])
        ]
        return Optimum(
            values=self._named(point),
            errors=self._named(errors),
            correlations={
                (self.names[i], self.names[j]): float(spread.correlations[i, j])
                for i, j in zip(*np.triu_indices(len(point), 1), strict=True)
                if finite[i] and finite[j]
            },
            cost=cost,
            fixed=spread.fixed,
            ignored=[self.names[number] for number in _numbers(ignored)],
            loose=[self.names[number] for number in loose],
            at_limit=self.objective.at_limit(point),
            starts=len(self.ends),
            agreeing=agreeing,
            rival=self._named(min(rivals, key=lambda end: end.cost).point) if rivals else None,
            converged=converged,
            interrupted=False,
            evaluations=self.evaluations,
        )

    def best_so_far(self) -> Optimum:
        point, cost, _ = self.objective.lowest
        ignored = np.zeros(len(point), bool)
        if self.best and not self._lower(cost, self.best.descent.cost, _SAME):
            (point, cost, _), _, ignored = self.best
        return Optimum(
            values=self._named(point),
            errors=dict.fromkeys(self.names, math.nan),
            correlations={},
            cost=cost,
            fixed=int(sum(~ignored)),
            ignored=[self.names[number] for number in _numbers(ignored)],
            loose=[],
            at_limit=[],
            starts=len(self.ends),
            agreeing=sum(not self._lower(cost, end.cost, _SAME) for end in self.ends),
            rival=None,
            converged=False,
            interrupted=True,
            evaluations=self.evaluations,
        )

    def _compare(self, end: _End) -> None:
        assert self.best is not None
        self.ends.append(end.descent)
        if self._lower(end.descent.cost, self.best.descent.cost, _SAME):
            self.best = end

    def _settle(self, here: Descent) -> _End:
        """On from wherever a loose parameter does better, until none does."""
        for _ in range(2 * len(self.names) + 1):
            better, end = self._try_ladders(here)
            if better is None:
                break
            here = self._descend(better)
            if not self._lower(here.cost, end.descent.cost, _SAME / 10):
                break
        return end

    def _descend(self, point: np.ndarray, held: np.ndarray | None = None) -> Descent:
        moving = point != 0 if held is None else (point != 0) & ~held
        if math.isinf(cost := self._cost(point)) or not moving.any():
            return Descent(point, cost, True)
        known = self.best.descent if self.best and self.best.descent.converged else None
        self.objective.known = known
        try:
            return self.objective.descend(point, moving)
        except Arrived:
            assert known
            return known
        finally:
            self.objective.known = None

    def _try_ladders(self, here: Descent) -> tuple[np.ndarray | None, _End]:
        """The best point on the ladders if it beats this one, and what they show of this one."""
        point, cost, converged = here
        loose = np.ones(len(point), bool)
        if converged and cost < math.inf:
            errors = self._spread(point, abs(point)).errors * math.sqrt(self.objective.noise(cost))
            loose = errors > LOOSE * abs(point)
        ignored = np.zeros(len(point), bool)
        usable = np.zeros((len(LADDER), len(point)), bool)
        trials = []
        for number in _numbers(loose):
            ladder = [_with(point, number, rung) for rung in LADDER]
            costs = np.array([self._cost(trial) for trial in ladder])
            usable[:, number] = np.isfinite(costs) | math.isinf(cost)
            if cost < math.inf and len(costs := costs[np.isfinite(costs)]) > 1:
                ignored[number] = not self._lower(min(cost, *costs), max(cost, *costs), _NOTHING)
            trials += ladder
        if loose.sum() > 1:  # two rates in series matter only together: level, or in proportion
            largest = abs(point[loose]).max() or 1
            for rung, together in zip(POWERS, usable, strict=False):
                trials.append(np.where(together, rung, point))
                trials.append(np.where(together, point * (rung / largest), point))
        best = min(trials, key=self._cost, default=point)
        is_better = self._lower(self._cost(best), cost, _NOTHING)
        return best if is_better else None, _End(here, loose, ignored)

    def _levelled(self, best: _End) -> np.ndarray:
        """With each loose parameter at 1, as far as that can be calculated."""
        point = best.descent.point
        for number in _numbers(best.loose):
            if self._cost(level := _with(point, number, 1)) < math.inf:
                point = level
        return point

    def _scattered(self, best: _End, rng: np.random.Generator, mirrored: bool) -> np.ndarray | None:
        """Another start. If `mirrored`, a parameter that may have either sign takes the other."""
        centre = best.descent.point
        for attempt in range(30):
            logs = SCATTER * 0.95**attempt * rng.normal(size=len(centre))
            point = np.where(best.ignored, centre, centre * np.exp(logs))
            if self._cost(point) < math.inf:
                break
        else:
            return None
        if mirrored:
            for number in _numbers(~best.ignored):
                if self._cost(other := _with(point, number, -point[number])) < math.inf:
                    point = other
        return point

    def _felt_changes(self, point: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Each parameter's own size, or if that is too near 0 to matter, a change that does."""
        cost, changes = self._cost(point), np.where(wanted, abs(point), 0)
        errors = self._spread(point, changes).errors * math.sqrt(self.objective.noise(cost))
        for number in _numbers(wanted & (errors > 100 * changes)):
            value = point[number]
            for change in value / 2, *POWERS[abs(value) < POWERS]:
                there = self._cost(_with(point, number, value + math.copysign(change, value)))
                if there < math.inf and self._lower(cost, there, 1):
                    changes[number] = max(abs(value), change)
                    break
        return changes

    def _spread(self, point: np.ndarray, changes: np.ndarray) -> _Spread:
        """From the curvature over such changes. A parameter with none has an infinite error."""
        if (key := point.tobytes() + changes.tobytes()) in self._spreads:
            return self._spreads[key]
        errors, correlations = np.full(len(point), math.inf), np.eye(len(point))
        if not (moved := changes > 0).any():
            return _Spread(errors, correlations, 0)
        information, least = self.objective.information(point, np.diag(changes)[moved])
        strengths, directions = np.linalg.eigh(information)
        flat = strengths <= least
        unseen = abs(directions[:, flat]).max(axis=1, initial=0) > 0.01
        covariance = directions[:, ~flat] / strengths[~flat] @ directions[:, ~flat].T
        lengths = np.where(unseen, math.inf, np.sqrt(np.diag(covariance)))
        errors[moved] = lengths * changes[moved]
        correlations[np.ix_(moved, moved)] = covariance / np.outer(lengths, lengths)
        self._spreads[key] = _Spread(errors, correlations, int(sum(~flat)))
        return self._spreads[key]

    def _keeps_sign(self, point: np.ndarray, number: int, error: float) -> bool:
        """As a rate does. A midpoint of 1 ± 2 mV is well known, and a rate of 1 ± 2 /s is not."""
        return any(math.isinf(self._cost(_with(point, number, x))) for x in (error, -error))

    def _cost(self, point: np.ndarray) -> float:
        if (key := point.tobytes()) not in self._costs:
            self._costs[key] = self.objective.cost(point)
        return self._costs[key]

    def _lower(self, cost: float, other: float, margin: float) -> bool:
        """Whether it is below the other by so many times its noise, and by more than rounding."""
        return cost + margin * self.objective.noise(cost) + 1e-11 * abs(cost) < other

    def _as_good(self, end: Descent) -> bool:
        assert self.best is not None
        costs = sorted([end.cost, self.best.descent.cost])
        return not self._lower(costs[0], costs[1], _SAME)

    def _named(self, numbers: np.ndarray) -> Values:
        return dict(zip(self.names, numbers.tolist(), strict=True))

    def _no_point(self) -> InputError:
        if isinstance(error := self.objective.first_error, InputError):
            return error
        reason = f" ({error})" if error else ""
        return InputError(
            f"The fit cannot be calculated from these starting values{reason}. Start from others."
        )


def _with(point: np.ndarray, number: int, value: float) -> np.ndarray:
    changed = point.copy()
    changed[number] = value
    return changed


def _numbers(marked: np.ndarray) -> list[int]:
    return np.flatnonzero(marked).tolist()
