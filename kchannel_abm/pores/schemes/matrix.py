"""Rate matrices. Entry [i, j] is the rate from state i to state j."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...support import checks
from ...support.errors import InputError
from ...support.quantities import UNITS


def gate_from_matrix(
    matrix: Any, states: Sequence[str] | None = None, *, per: str = "s", source: str | None = None
) -> dict[str, list[float]]:
    """The `gate` of a `Scheme`, from a matrix of rates.

    Args:
        matrix: Square. SCALCS's Q has a row for each state that is left, and Myokit's A a column.
        states: Their names, by default "S0", "S1" and so on.
        per: The unit of time of the rates. Myokit's models often use "ms".
        source: "row" or "column". By default it is the one of the two that adds up to zero.
    """
    rates = checks.array("matrix", matrix, -1e300, 1e300, "give a square matrix of finite rates")
    if rates.ndim != 2 or not 2 <= len(rates) == rates.shape[1]:
        raise InputError(f"The matrix has shape {rates.shape}. Give a square one, 2 by 2 or more.")
    names = [f"S{n}" for n in range(len(rates))] if states is None else list(map(str, states))
    if len(set(names)) != len(names) or len(names) != len(rates):
        raise checks.refuse("states", states, f"give {len(rates)} different names")
    if per not in UNITS["s"]:
        raise checks.refuse("per", per, "give a unit of time, such as 's' or 'ms'")
    rates = _by_rows(rates, source) * 10.0 ** -UNITS["s"][per]
    if (rates - np.diag(np.diag(rates))).min() < 0:
        raise InputError("The matrix has a negative rate off its diagonal. Check its signs.")
    return {
        f"{names[i]} <-> {names[j]}": [float(rates[i, j]), float(rates[j, i])]
        for i, j in zip(*np.triu(rates + rates.T, 1).nonzero(), strict=True)
    }


def generator(rates: np.ndarray) -> np.ndarray:
    """The same rates with the diagonal that makes each row add up to zero. It takes a stack too."""
    eye = np.eye(rates.shape[-1])
    between = rates * (1 - eye)
    return between - eye * between.sum(axis=-1, keepdims=True)


def reachable(rates: np.ndarray) -> np.ndarray:
    """Entry [i, j] says whether i leads to j, in any number of steps."""
    leads = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        leads = (paths := leads.astype(np.float32)) @ paths > 0
    return leads


def closed_classes(rates: np.ndarray) -> list[np.ndarray]:
    """The groups of states that can never be left."""
    leads = reachable(rates)
    recurrent = (leads <= leads.T).all(axis=1)
    return [np.flatnonzero(leads[first]) for first in np.unique(leads[recurrent].argmax(axis=1))]


def stationary(rates: np.ndarray) -> np.ndarray | None:
    """The law that the chain settles in, or None if that depends on where it starts.

    Grassmann, Taksar and Heyman's elimination never subtracts, so a share of 10⁻¹⁵ has all its
    digits.
    """
    states, *others = closed_classes(rates)
    if others:
        return None
    flow = rates[np.ix_(states, states)].astype(float)
    for last in range(len(states) - 1, 0, -1):
        flow[:last, last] /= flow[last, :last].sum()
        flow[:last, :last] += np.outer(flow[:last, last], flow[last, :last])
    shares, law = np.ones(len(states)), np.zeros(len(rates))
    for state in range(1, len(states)):
        shares[state] = shares[:state] @ flow[:state, state]
        shares[: state + 1] /= shares[: state + 1].sum()  # as it goes, so that nothing overflows
    law[states] = shares
    return law


def slowest_time(rates: np.ndarray) -> float:
    """How long the chain remembers its start: the longest of its time constants."""
    decays = np.sort(np.abs(np.linalg.eigvals(generator(rates)).real))[len(closed_classes(rates)) :]
    return 1 / max(float(decays[0]), 1e-300) if len(decays) else 0.0


def _by_rows(rates: np.ndarray, source: str | None) -> np.ndarray:
    ways = {"row": rates, "column": rates.T}
    if source is not None:
        if source not in ways:
            raise checks.refuse("source", source, "give 'row' or 'column'")
        return ways[source]
    fits = [m for m in ways.values() if (abs(m.sum(axis=1)) <= 1e-9 * abs(m).sum(axis=1)).all()]
    if not fits or not np.allclose(fits[0], fits[-1], rtol=1e-9, atol=0):
        raise InputError(
            f"{'Both' if fits else 'Neither'} the rows {'and' if fits else 'nor'} the columns of "
            "the matrix add up to zero. Say which stands for the state that is left: "
            "source='row' or source='column'."
        )
    return fits[0]
