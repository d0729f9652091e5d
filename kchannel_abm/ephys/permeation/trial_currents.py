"""Theory's currents at each row of the data, for the values that a search tries."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...pores.parameters import SchemeChannel
from ...pores.schemes.kinetics import Kinetics
from ...theory.scheme_closure import SchemeSolution, solve_scheme
from ..search import Values


class _Unlimited(Kinetics):
    """The closure is smooth through k_max, so the search may look beyond it and be pushed back."""

    def _check_knocks(self) -> None:
        pass


class _Trial(SchemeChannel):
    @cached_property
    def kinetics(self) -> Kinetics:
        return _Unlimited(self.scheme, self.conditions)


class TrialCurrents:
    def __init__(self, channels: list[SchemeChannel]) -> None:
        self._channels = [_Trial(**channel.keywords()) for channel in channels]
        self._guesses: list[SchemeSolution | None] = [None] * len(channels)
        self._latest: tuple[Values, list[_Trial]] = {}, self._channels

    def currents(self, values: Values) -> np.ndarray:
        """In pA."""
        solutions = [
            solve_scheme(trial, guess=guess)
            for trial, guess in zip(self._trials(values), self._guesses, strict=True)
        ]
        self._guesses = list(solutions)
        return np.array([solution.current for solution in solutions])

    def loads(self, values: Values) -> np.ndarray:
        """For each row, state and pool, the on-rates together as a share of k_max."""
        loads: dict[tuple[int, int, int], float] = {}
        for number, trial in enumerate(self._trials(values)):
            for step in trial.kinetics.pore_transitions:
                if step.knocker is not None:
                    key = number, step.source, step.knocker
                    loads[key] = loads.get(key, 0) + step.rate
        return np.array(list(loads.values()))

    def _trials(self, values: Values) -> list[_Trial]:
        if values != self._latest[0]:
            schemes = {channel.scheme.label: channel.scheme for channel in self._channels}
            schemes = {label: one.with_parameters(**values) for label, one in schemes.items()}
            trials = [replace(one, scheme=schemes[one.scheme.label]) for one in self._channels]
            self._latest = values, trials
        return self._latest[1]
