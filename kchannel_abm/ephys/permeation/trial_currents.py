"""Theory's currents at each row of the data, for the values that a search tries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...channel.keywords import KEYWORDS
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes.kinetics import Kinetics
from ...theory.scheme_closure import SchemeSolution, solve_scheme
from ..search import Values


class _Unlimited(Kinetics):
    def _check_knocks(self) -> None:
        pass


class Trial(SchemeChannel):
    """The closure is smooth through k_max, so the search may look beyond it and be pushed back."""

    @cached_property
    def kinetics(self) -> Kinetics:
        return _Unlimited(self.scheme, self.conditions)

    def runnable(self) -> SchemeChannel:
        """With whole ions and every limit in force."""
        return SchemeChannel.of(self.keywords() | {"n_k": None, "n_na": None})


class TrialCurrents:
    def __init__(self, channels: list[Trial]) -> None:
        self._channels = channels
        self._guesses: list[SchemeSolution | None] = [None] * len(self._channels)
        self._latest: tuple[Values, list[Trial]] = {}, self._channels
        self._known: dict[object, float] = {}

    def currents(self, values: Values) -> np.ndarray:
        """In pA."""
        return np.array([self._current(*row) for row in enumerate(self._trials(values))])

    def loads(self, values: Values) -> np.ndarray:
        """For each row, state and pool, the on-rates together as a share of k_max."""
        loads: dict[tuple[int, int, int], float] = defaultdict(float)
        for number, trial in enumerate(self._trials(values)):
            for step in trial.kinetics.pore_transitions:
                if step.knocker is not None:
                    loads[number, step.source, step.knocker] += step.rate
        return np.array(list(loads.values()))

    def _current(self, row: int, trial: Trial) -> float:
        """A parameter of reactions that cannot happen at this row needs no new solution."""
        kinetics, possible = trial.kinetics, set(trial.possible_reactions)
        steps = zip(trial.scheme.pore, kinetics.pore_transitions, strict=True)
        rates = [step.rate for reaction, step in steps if reaction in possible]
        key = row, trial.spacing, *rates, kinetics.gate_constants.tobytes()
        if key not in self._known:
            solution = self._guesses[row] = solve_scheme(trial, guess=self._guesses[row])
            self._known[key] = solution.current
        return self._known[key]

    def _trials(self, values: Values) -> list[Trial]:
        if values != self._latest[0]:
            self._latest = values, at_values(self._channels, values)
        return self._latest[1]


def at_values(channels: Sequence[Trial], values: Values) -> list[Trial]:
    """With a free spacing the counts of ions are not rounded, so that the currents are smooth."""
    keywords, parameters = split(values, channels[0])
    keywords = {name: KEYWORDS[name].checked(value) for name, value in keywords.items()}
    schemes = {channel.scheme.label: channel.scheme for channel in channels}
    schemes = {label: scheme.with_parameters(**parameters) for label, scheme in schemes.items()}
    whole = "spacing" not in keywords
    return [
        replace(one, scheme=schemes[one.scheme.label], whole_counts=whole, **keywords)  # type: ignore[arg-type]
        for one in channels
    ]


def split(values: Values, channel: SchemeChannel) -> tuple[Values, Values]:
    """The keywords among them, and the scheme's parameters, which keep any name that they have."""
    own = channel.scheme.parameters
    keywords = {name: value for name, value in values.items() if name not in own}
    return keywords, {name: value for name, value in values.items() if name in own}
