"""Rate matrices. Entry [i, j] is the rate from state i to state j."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from ...support import checks
from ...support.errors import InputError
from ...support.quantities import UNITS

if TYPE_CHECKING:
    from pandas import DataFrame


def gate_from_matrix(
    matrix: ArrayLike,
    states: Sequence[str] | None = None,
    *,
    per: str = "s",
    source: str | None = None,
) -> dict[str, list[float]]:
    """The `gate` of a `Scheme`, from a matrix of rates.

    Args:
        matrix: Square. SCALCS's Q has a row for each state that is left, and Myokit's A a column.
            A DataFrame is read by its labels, in whatever order they stand.
        states: Their names, by default a DataFrame's labels, or else "S0", "S1" and so on.
        per: The unit of time of the rates. Myokit's models often use "ms".
        source: "row" or "column". By default it is the one of the two that adds up to zero.

    Returns:
        The forward and backward rates in 1/s, by reaction.

    Raises:
        InputError: If the matrix is no rate matrix, or its labels are not these states.

    Example:
        >>> gate_from_matrix([[-2, 2], [1, -1]], ["C", "O"], per="ms")
        {'C <-> O': [2000.0, 1000.0]}
    """
    if hasattr(matrix, "columns") and hasattr(matrix, "index"):
        matrix, states = _by_labels(cast("DataFrame", matrix), states)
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
    return _leads(_links(rates), len(rates)).copy()


def closed_classes(rates: np.ndarray) -> list[np.ndarray]:
    """The groups of states that can never be left, in the order of their first states."""
    return [np.array(states) for states in _closed(_links(rates), len(rates))]


def stationary(rates: np.ndarray) -> np.ndarray | None:
    """The law that the chain settles in, or None if that depends on where it starts."""
    states, *others = closed_classes(rates)
    return None if others else _law_within(rates, states)


def limit(rates: np.ndarray, start: int | np.ndarray) -> np.ndarray:
    """The law that the chain reaches from `start`, which is a state's number or a law.

    Each closed class has its own stationary law, weighted by the chance of ending in that class.
    """
    classes = closed_classes(rates)
    if len(classes) == 1:
        return _law_within(rates, classes[0])
    law = np.eye(len(rates))[start] if np.ndim(start) == 0 else np.asarray(start, float)
    # Take out the transient states one by one: what led to each now leads where it led.
    flow = np.vstack([rates, law])
    for state in np.setdiff1d(np.arange(len(rates)), np.concatenate(classes)):
        flow[state, state] = 0
        sources = np.flatnonzero(flow[:, state])
        flow[sources] += np.outer(flow[sources, state], flow[state] / flow[state].sum())
        flow[state], flow[:, state] = 0, 0
    return np.sum([flow[-1, states].sum() * _law_within(rates, states) for states in classes], 0)


def slowest_time(rates: np.ndarray) -> float:
    """How long the chain remembers its start: the longest of its time constants."""
    decays = np.sort(np.abs(np.linalg.eigvals(generator(rates)).real))[len(closed_classes(rates)) :]
    return 1 / max(float(decays[0]), 1e-300) if len(decays) else 0.0


def _law_within(rates: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The stationary law of one closed class.

    Grassmann, Taksar and Heyman's elimination never subtracts, so a share of 10⁻¹⁵ has all its
    digits.
    """
    flow = rates[np.ix_(states, states)].astype(float)
    for last in range(len(states) - 1, 0, -1):
        arriving, leaving = flow[:last, last], flow[last, :last]
        arriving /= leaving.sum()
        flow[:last, :last] += arriving[:, None] * leaving
    shares, law = np.ones(len(states)), np.zeros(len(rates))
    for state in range(1, len(states)):
        shares[state] = shares[:state] @ flow[:state, state]
        if shares[state] > 1:  # as it goes, so that nothing overflows
            shares[: state + 1] /= shares[state]
    law[states] = shares / shares.sum()
    return law


# A fit asks about the same links thousands of times, so the searches are cached by them.
# SciPy is imported late, since `kchannel --help` imports this module.


def _links(rates: np.ndarray) -> bytes:
    return (rates > 0).tobytes()


@lru_cache(maxsize=32)
def _leads(links: bytes, size: int) -> np.ndarray:
    from scipy.sparse.csgraph import dijkstra

    return np.isfinite(dijkstra(np.frombuffer(links, bool).reshape(size, size), unweighted=True))


@lru_cache(maxsize=32)
def _closed(links: bytes, size: int) -> list[list[int]]:
    from scipy.sparse.csgraph import connected_components

    graph = np.frombuffer(links, bool).reshape(size, size)
    _, group = connected_components(graph, connection="strong")
    sources, targets = group[np.argwhere(graph).T]
    closed = np.setdiff1d(group, sources[sources != targets])
    return sorted(np.flatnonzero(group == number).tolist() for number in closed)


def _by_labels(table: "DataFrame", states: Sequence[str] | None) -> tuple[np.ndarray, list[str]]:
    """The table's rates with its rows and columns in one order, and the states in that order."""
    rows, columns = (list(map(str, labels)) for labels in (table.index, table.columns))
    numbered = [str(n) for n in range(len(table))]
    names = None if states is None else list(map(str, states))
    if rows == numbered and not set(rows) & set(columns):  # only one side has labels
        rows = columns
    elif columns == numbered and not set(rows) & set(columns):
        columns = rows
    if sorted(rows) != sorted(columns) or len(set(rows)) < len(rows):
        raise InputError(
            f"The matrix's rows have the labels {', '.join(rows)}, and its columns "
            f"{', '.join(columns)}. Give each state one row and one column."
        )
    if set(rows) == set(numbered) and set(names or ()) != set(numbered):  # places, not names
        order, names = numbered, names or [f"S{n}" for n in numbered]
    else:
        order = names = names or rows
    if sorted(order) != sorted(rows):
        fix = f"the matrix's labels are {', '.join(rows)}, so give those or leave states out"
        raise checks.refuse("states", states, fix)
    places = np.ix_([rows.index(s) for s in order], [columns.index(s) for s in order])
    return table.to_numpy()[places], names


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
