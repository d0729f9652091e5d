"""Least squares over a scheme's parameters, with its on-rates kept within k_max."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ..pores.parameters import SchemeChannel
from ..pores.schemes.kinetics import Kinetics
from ..support.errors import InputError
from ..theory.scheme_closure import solve_scheme

MARGIN = 1e-5  # of k_max, so that a value at the limit can be rounded and still run
MAX_TRIALS = 100  # in each round of the search
FLAT = 1e-6  # a change of the parameters that moves the curves by a smaller share is unseen
_STEP = 1e-5  # for derivatives
_STIFFNESS = 0.1, 10, 1e3, 1e5  # of the limit in each round, beside that of the data


class _Unlimited(Kinetics):
    """The closure is smooth through k_max, so the search may look beyond it and be pushed back."""

    def _check_knocks(self) -> None:
        pass


class _Trial(SchemeChannel):
    @cached_property
    def kinetics(self) -> Kinetics:
        return _Unlimited(self.scheme, self.conditions)


@dataclass(frozen=True)
class Optimum:
    """`slopes` are the residuals' for a change of one `scale` in each parameter, in a column."""

    values: dict[str, float]
    scales: np.ndarray
    currents: np.ndarray
    slopes: np.ndarray
    at_limit: list[str]
    converged: bool


def felt(channels: list[SchemeChannel], names: list[str], moved: dict[str, float]) -> list[str]:
    """Those of `names` that bear on some current, once the `moved` parameters have their values."""
    trials = [_Trial(**channel.keywords()) for channel in channels]
    values = channels[0].scheme.parameters

    def currents(changes: dict[str, float]) -> np.ndarray:
        return np.array([solve_scheme(trial).current for trial in _with(trials, changes)])

    def moves(name: str) -> bool:
        try:
            there = currents(moved | {name: 0.9 * values[name] or 0.1})
        except (InputError, ArithmeticError):  # leave it to the search
            return True
        return bool(np.linalg.norm(there - here) > 0.1 * FLAT * np.linalg.norm(here))

    here = currents(moved) if names else np.zeros(0)
    return list(filter(moves, names))


class Search:
    """A parameter that cannot be negative, such as a rate, is sought by its logarithm."""

    def __init__(
        self,
        channels: list[SchemeChannel],
        free: list[str],
        measured: np.ndarray,
        sigma: np.ndarray,
    ) -> None:
        self._channels = [_Trial(**channel.keywords()) for channel in channels]
        self._free, self._measured, self._sigma = free, measured, sigma
        self._start = np.array([channels[0].scheme.parameters[name] for name in free])
        self._logarithmic = np.array([self._must_be_positive(name) for name in free])
        self._guesses: list[Any] = [None] * len(channels)
        self._seen: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def run(self, on_trial: Callable[[], object]) -> Optimum:
        place = np.zeros(len(self._free))
        self._at(place)  # an error at the start is the user's to see
        size = float(np.linalg.norm(self._measured / self._sigma)) or 1.0

        def residuals(place: np.ndarray) -> np.ndarray:
            on_trial()
            try:
                currents, loads = self._at(place)
            except (InputError, ArithmeticError):  # no such scheme: the search steps back
                return np.full(sum(map(len, self._at(0 * place))), np.inf)
            excess = np.log(np.maximum(loads * (1 + 2 * MARGIN), 1)) / math.sqrt(len(loads) or 1)
            misses = (currents - self._measured) / self._sigma / size
            return np.concatenate([misses, stiffness * excess])

        for stiffness in _STIFFNESS:  # noqa: B007 (residuals reads it)
            found = least_squares(
                residuals,
                place,
                lambda place: _slopes(residuals, place, both_ways=False),
                xtol=1e-9,
                ftol=1e-7,
                gtol=1e-12,
                max_nfev=MAX_TRIALS,
            )
            currents, loads = self._at(place := found.x)
            if loads.max(initial=0) < 1 - MARGIN:
                break

        stiffness = 0
        slopes = size * _slopes(residuals, place, both_ways=True)[: len(currents)]
        full = loads > 1 - 10 * MARGIN
        moves = _slopes(
            lambda place: self._loads(self._trials(place))[full], place, both_ways=False
        )
        at_limit = [name for name, move in zip(self._free, moves.T, strict=True) if move.any()]
        values = self._values(place)
        scales = np.where(self._logarithmic, list(values.values()), self._units)
        return Optimum(values, scales, currents, slopes, at_limit, found.status > 0)

    @property
    def _units(self) -> np.ndarray:
        return np.where(self._start, abs(self._start), 1)

    def _values(self, place: np.ndarray) -> dict[str, float]:
        values = [
            start * math.exp(step) if logarithmic else start + step * unit
            for start, step, unit, logarithmic in zip(
                self._start, place, self._units, self._logarithmic, strict=True
            )
        ]
        return dict(zip(self._free, map(float, values), strict=True))

    def _trials(self, place: np.ndarray) -> list[_Trial]:
        return _with(self._channels, self._values(place))

    def _at(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The currents, and the loads."""
        if (key := (place + 0.0).tobytes()) not in self._seen:
            trials = self._trials(place)
            self._guesses = [
                solve_scheme(trial, guess=guess)
                for trial, guess in zip(trials, self._guesses, strict=True)
            ]
            self._seen[key] = np.array([one.current for one in self._guesses]), self._loads(trials)
        return self._seen[key]

    @staticmethod
    def _loads(trials: list[_Trial]) -> np.ndarray:
        """For each point, state and species, the on-rates together as a share of k_max."""
        loads: dict[tuple[int, int, int], float] = {}
        for number, trial in enumerate(trials):
            for step in trial.kinetics.pore_transitions:
                if step.knocker is not None:
                    key = number, step.source, step.knocker
                    loads[key] = loads.get(key, 0) + step.rate
        return np.array(list(loads.values()))

    def _must_be_positive(self, name: str) -> bool:
        start = self._channels[0].scheme.parameters[name]
        try:
            for trial in _with(self._channels, {name: -abs(start) / 2 or -1e-9}):
                trial.kinetics  # noqa: B018 (refuses a negative rate)
        except InputError:
            if not start:
                cure = f"Start it near where you expect it, with scheme_{name}=... or in the file"
                raise InputError(f"{name} starts at 0, and cannot go below. {cure}.") from None
            return start > 0
        return False


def _with(trials: list[_Trial], values: dict[str, float]) -> list[_Trial]:
    schemes = {trial.scheme.label: trial.scheme for trial in trials}
    schemes = {label: scheme.with_parameters(**values) for label, scheme in schemes.items()}
    return [replace(trial, scheme=schemes[trial.scheme.label]) for trial in trials]


def _slopes(function: Callable[..., np.ndarray], place: np.ndarray, both_ways: bool) -> np.ndarray:
    """By differences. Where one side has no scheme, the other is used."""
    here, columns = function(place), []
    for step in _STEP * np.eye(len(place)):
        ahead = (function(place + step) - here) / _STEP
        if both_ways or not np.isfinite(ahead).all():
            sides = [ahead, (here - function(place - step)) / _STEP]
            ahead = np.mean([side for side in sides if np.isfinite(side).all()] or [0 * here], 0)
        columns.append(ahead)
    return np.column_stack(columns)
