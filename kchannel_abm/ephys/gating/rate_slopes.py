"""How a gate's rates, and its stationary law, follow the scheme's parameters."""

import dataclasses
from typing import NamedTuple

import numpy as np

from .dwell_laws import SettledGate

_NUDGE = 1e-6  # of a parameter


class _Measured(NamedTuple):
    gate: SettledGate
    names: list[str]
    values: np.ndarray
    powers: np.ndarray  # of each parameter in each of `_logs`, if it is a product of powers


class RateSlopes:
    """By nudging each parameter, which costs more than all the rest of a likelihood's gradient.

    But most rates are products of powers of the parameters, and the same powers hold everywhere.
    So the last ones are used again if they predict the gate after every parameter has moved.
    """

    def __init__(self) -> None:
        self._last: _Measured | None = None

    def at(self, gate: SettledGate, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """For each parameter, the slopes of the logarithms of the rates, and of the law."""
        parameters = gate.channel.scheme.parameters
        values = np.array([parameters[name] for name in names])
        if self._last and _still_holds(self._last, gate, names, values):
            slopes = self._last.powers / values[:, None]
        else:
            slopes = np.array([_slopes(gate, name) for name in names])
            powers = slopes * values[:, None] * _NUDGE / np.log1p(_NUDGE)
            self._last = _Measured(gate, names, values, powers)
        of_rates, of_law = np.hsplit(slopes, [gate.rates.size])
        return of_rates.reshape(len(names), *gate.rates.shape), of_law


def _still_holds(last: _Measured, gate: SettledGate, names: list[str], values: np.ndarray) -> bool:
    if names != last.names or not np.array_equal(gate.rates > 0, last.gate.rates > 0):
        return False
    if not (np.array_equal(gate.states, last.gate.states) and (values * last.values > 0).all()):
        return False
    moves = np.log(values / last.values)
    misses = _log_changes(last.gate, gate.rates, gate.law) - moves @ last.powers
    return bool(abs(moves).min() > 1e-3 and abs(misses).max() < 1e-7)


def _slopes(gate: SettledGate, name: str) -> np.ndarray:
    scheme, states = gate.channel.scheme, gate.states
    value = scheme.parameters[name]
    for nudge in _NUDGE * value or _NUDGE, _NUDGE:  # a value may be too near 0 to be a scale
        nudged = scheme.with_parameters(**{name: value + nudge})
        channel = dataclasses.replace(gate.channel, scheme=nudged)
        changes = _log_changes(
            gate, channel.gate_rates[states][:, states], channel.gate_law[states]
        )
        if abs(changes).max() > 1e-4 * _NUDGE or abs(nudge) >= _NUDGE:
            break
    return changes / nudge


def _log_changes(gate: SettledGate, rates: np.ndarray, law: np.ndarray) -> np.ndarray:
    """From the gate's to these, in one row. The law is relative to its first state's share."""
    old, new = np.append(gate.rates, gate.law / gate.law[0]), np.append(rates, law / law[0])
    return np.log(np.divide(new, old, out=np.ones_like(old), where=(new > 0) & (old > 0)))
