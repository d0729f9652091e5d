"""Which states conduct, and how many copies each chain has, as the file's current shows."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import myokit
import numpy as np
from myokit import Expression, Variable

from ....support.errors import InputError
from ....support.wording import listed
from .chains import ROUNDING, VOLTAGES, Chain
from .model_file import ModelFile, Values, in_order

MAX_COPIES = 16
_FIX = "Give the open probability with open, as in 'O1 + O2' or 'm^3 * h'."


class Factor(NamedTuple):
    """A chain's factor in the current is (levels · shares) ** copies."""

    levels: np.ndarray
    copies: int

    def at(self, shares: np.ndarray) -> float:
        return float(self.levels @ shares) ** self.copies


def current_of(file: ModelFile, component: myokit.Component, states: set[Variable]) -> Expression:
    """The last variable to read both the gate and the voltage, and that no state's rate needs."""
    fluxes = file.behind_equations(states)
    found = {
        variable: read
        for variable in component.variables(inter=True)
        if file.voltage in (read := file.behind(variable.rhs()))
        and read & states
        and variable not in fluxes
    }
    last = in_order(set(found).difference(*found.values()))
    if len(last) != 1:
        problem = f"{listed(last)} could each be" if last else "None of its variables is"
        raise InputError(f"{problem} the channel's current. {_FIX}")
    return myokit.Name(last[0])


def given_opening(component: myokit.Component, text: str) -> Expression:
    try:
        return myokit.parse_expression(text.replace("**", "^"), context=component)
    except myokit.MyokitError as error:
        raise InputError(f"Myokit cannot read open={text!r}. {error}. {_FIX}") from None


def factors_of(file: ModelFile, opening: Expression, chains: Sequence[Chain]) -> list[Factor]:
    """Found one chain at a time, and then checked together, at every voltage."""
    factors = [_factor(file, opening, chains, chain) for chain in chains]
    when_open = []
    for seed in range(3):
        shares, mixtures = _mixed(chains, seed)
        when_open.append(_curve(file, opening, shares) / prod(map(Factor.at, factors, mixtures)))
    if not np.allclose(when_open, when_open[0], rtol=1e-8, atol=0, equal_nan=True):
        raise _no_product(opening)
    return factors


def pore_differences(file: ModelFile, current: Expression, chains: Sequence[Chain]) -> list[str]:
    """How the file's open channel differs from an ohmic potassium pore."""
    shares, _ = _mixed(chains, 0)

    def slopes(changes: Values) -> np.ndarray:
        return np.diff(_curve(file, current, {**shares, **changes})) / np.diff(VOLTAGES)

    slope = slopes({})[0]
    if not (slope and np.allclose(slopes({}), slope, rtol=1e-6, atol=0)):
        return [
            f"With its gate open, {current} is not linear in the voltage. The scheme's pore is "
            "ohmic, so that rectification, or any instantaneous gate, is left out."
        ]
    others = in_order(file.behind(current) - {*shares, file.voltage})
    differences = [
        f"The conductance in {current} also depends on {state}, and that is left out."
        for state in filter(Variable.is_state, others)
        if not np.allclose(slopes({state: 0.9 * file.initial(state) or 0.5}), slope, 1e-6, 0)
    ]
    if (reversal := VOLTAGES[0] - _curve(file, current, shares)[0] / slope) > 1:
        differences.append(
            f"{current} reverses at {reversal:+.0f} mV, but the scheme's pore passes potassium. "
            "Check that this is a potassium channel, and that its voltage is inside minus outside."
        )
    return differences


def _factor(file: ModelFile, opening: Expression, chains: Sequence[Chain], chain: Chain) -> Factor:
    others = {**_mixed(chains, 0)[0], file.voltage: VOLTAGES[-2] / file.millivolts}
    mixture = chain.mixture(1)
    points = *np.eye(len(mixture)), mixture
    values = np.array([file.evaluate(opening, {**others, **chain.occupied(p)}) for p in points])
    if values[-1] and not values[:-1].any():
        raise InputError(
            f"{opening} multiplies {listed(chain.states)}, whose equations read each other. "
            "Gates that are multiplied must be independent."
        )
    if not (np.isfinite(values).all() and values.any()):
        raise InputError(f"{opening} is 0 or has no value, so it shows no open state. {_FIX}")
    values /= max(values[:-1], key=abs)
    values[abs(values) < ROUNDING] = 0
    if values.min() >= 0:
        for copies in range(1, MAX_COPIES + 1):
            factor = Factor(np.round(values[:-1] ** (1 / copies), 12), copies)
            if np.isclose(factor.at(mixture), values[-1], rtol=1e-9, atol=0):
                return factor
    raise _no_product(opening)


def _curve(file: ModelFile, opening: Expression, values: Values) -> np.ndarray:
    voltages = np.array(VOLTAGES) / file.millivolts
    return np.array([file.evaluate(opening, {**values, file.voltage: v}) for v in voltages])


def _mixed(chains: Sequence[Chain], seed: int) -> tuple[Values, list[np.ndarray]]:
    """Arbitrary shares for every chain's states: by variable, and by chain."""
    mixtures = [chain.mixture(seed + 10 * number) for number, chain in enumerate(chains)]
    each = map(Chain.occupied, chains, mixtures)
    return {state: share for shares in each for state, share in shares.items()}, mixtures


def _no_product(opening: Expression) -> InputError:
    return InputError(
        f"{opening} is not a product of gates with whole powers. It may add up several kinds of "
        f"channel, or a leak, and a scheme is of one. {_FIX}"
    )
