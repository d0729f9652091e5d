"""The Markov chains among a model's equations. A Hodgkin–Huxley gate is a chain of two states."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import myokit
import networkx as nx
import numpy as np
from myokit import Expression, Variable

from ....support.errors import InputError
from ....support.wording import listed
from ..expansion import MAX_STATES
from .algebra import ONE, Corner, Sum, added, times, whole
from .model_file import ModelFile, Values, in_order, is_in_volts, unit_of

VOLTAGES = (-121.3, -83.7, -52.1, -26.9, -1.7, 23.3, 61.9)  # mV; rates are 0/0 at round numbers
ROUNDING = 1e-11


class Chain(NamedTuple):
    """Its states are numbered as `variables`, in which None is the one that has no equation."""

    variables: list[Variable | None]
    remainder: Variable | None  # what the file calls that state, as in C = 1 - O - I
    rates: dict[tuple[int, int], Expression]
    trials: list[Values]  # voltages and constants at which to compare rates

    @property
    def states(self) -> list[Variable]:
        return [variable for variable in self.variables if variable is not None]

    def occupied(self, shares: np.ndarray) -> Values:
        return {v: x for v, x in zip(self.variables, shares, strict=True) if v is not None}

    def mixture(self, seed: int) -> np.ndarray:
        """Shares of its states that are in no way special."""
        return np.random.default_rng(seed).dirichlet([5] * len(self.variables))


def gate_states(
    file: ModelFile, component: myokit.Component, opening: Expression | None = None
) -> set[Variable]:
    """Its own states, and those of other components that hold its gates, as is usual in CellML.

    A state elsewhere that only its rates read, such as a concentration, is no part of the gate.
    """
    states = {state for state in file.model.states() if _is_probability(file, state)}
    own = states.intersection(component.variables())
    in_rates = file.behind_equations(own)
    read = file.behind_equations(set(component.variables(inter=True)) - in_rates)
    if opening is not None:
        read = file.behind(opening)
    homes = {state.parent() for state in read & states}
    return own | {state for state in states if state.parent() in homes}


def _is_probability(file: ModelFile, state: Variable) -> bool:
    """It need not be dimensionless, since Myokit's CellML export guesses units that are missing."""
    unit = unit_of(state)
    has_moles = unit is not None and unit.exponents()[-1] != 0
    if has_moles or is_in_volts(state) or state is file.voltage or state.rhs().is_literal():
        return False
    return -0.01 < file.initial(state) < 1.01


def chains_behind(file: ModelFile, states: set[Variable], opening: Expression) -> list[Chain]:
    """States whose equations read each other make one chain."""
    graph = nx.Graph({state: file.behind(state.rhs()) & states for state in states})
    groups = [group for group in nx.connected_components(graph) if group & file.behind(opening)]
    ordered = [sorted(group, key=Variable.index) for group in groups]
    return [_chain(file, group) for group in sorted(ordered, key=lambda group: group[0].index())]


def _chain(file: ModelFile, states: list[Variable]) -> Chain:
    if len(states) > MAX_STATES:
        raise InputError(f"Its gate has {len(states):,} states, and the limit is {MAX_STATES}.")
    trials = list(_trials(file, states))

    def is_zero(terms: Sum) -> bool:
        """Terms may cancel without looking alike, as k and k1 + k2 may."""
        values = np.array([[n * file.evaluate(t, at) for t, n in terms.items()] for at in trials])
        values = values[np.isfinite(values).all(axis=1)]
        cancel = abs(values.sum(axis=1)) <= ROUNDING * abs(values).sum(axis=1)
        return not terms or bool(values.any() and cancel.all())

    rates: dict[tuple[Variable | None, Variable | None], Sum] = {}
    for source in None, *states:
        corner = Corner(file, states, source)
        gains = {target: corner.terms(target.rhs()) for target in states}
        gains[None] = times(-1, added(*gains.values()))
        for target, gain in gains.items():
            if target is not source and not is_zero(gain):
                rates[source, target] = gain

    variables: list[Variable | None] = [*states]
    remainder = None
    if any(None in pair for pair in rates):
        variables.insert(0, None)
        remainder = _remainder(file, states)
        if len(states) > 1 and remainder is None and all(a is not None for a, _ in rates):
            leaking = [source for source, target in rates if target is None]
            raise InputError(
                f"Probability is not conserved: what leaves {listed(leaking)} is not what the "
                "other states gain. Check their equations."
            )
    if not rates:
        raise InputError(f"{listed(states)} never changes.")
    if len(states) > 1:
        # A gate with several steady states starts in its first state: let that be the fullest.
        shares = {state: file.initial(state) for state in states}
        fullest = max(variables, key=lambda v: shares.get(v, 1 - sum(shares.values())))
        variables.sort(key=lambda variable: variable is not fullest)
    numbered = {(variables.index(a), variables.index(b)): whole(r) for (a, b), r in rates.items()}
    return Chain(variables, remainder, numbered, trials)


def _trials(file: ModelFile, states: Collection[Variable]) -> Iterator[Values]:
    """The file's constants, and then others, since a rate may be 0 until a drug is added."""
    read = file.behind_equations(states)
    others = in_order(read - {*states, file.voltage})
    constants = [v for v in others if v.is_state() or v.rhs().is_literal()]
    for voltage in VOLTAGES:
        yield {file.voltage: voltage / file.millivolts}
    rng = np.random.default_rng(0)
    for voltage in VOLTAGES[1::2]:
        changed = {v: (file.initial(v) or 1) * rng.uniform(0.9, 1) for v in constants}
        yield changed | {file.voltage: voltage / file.millivolts}


def _remainder(file: ModelFile, states: list[Variable]) -> Variable | None:
    for variable in in_order(states[0].refs_by(True)):
        if not variable.is_state() and file.behind(variable.rhs()) == set(states):
            values = [Corner(file, states, full).terms(variable.rhs()) for full in (None, *states)]
            if values[0] == {ONE: 1} and not any(values[1:]):
                return variable
    return None
