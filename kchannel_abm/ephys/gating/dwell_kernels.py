"""The loops of the missed-events theory that NumPy cannot do, compiled."""

import math

import numpy as np

from ...engines.events.compiled import compiled, inlined

_TOLERANCE = 1e-14  # of a root


@compiled
def find_roots(
    blocks: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    taus: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    w: np.ndarray,
    roots: np.ndarray,
) -> None:
    """Fill `roots` with those of det W for each gate, the slowest first. `w` is room to work in.

    Each root is bracketed by counting the roots above s, so none is missed, however close they
    are. One that is out of range is given as the end of the range.
    """
    within, out, rates, back = blocks
    for gate in range(len(roots)):
        parts = within[gate], out[gate], rates[gate], back[gate]
        for number in range(roots.shape[1]):
            low, high, at_low, at_high = lowest[gate], highest[gate], math.nan, math.nan
            trial, moved_low = 0, False
            while high - low > -_TOLERANCE * low:
                s = -math.sqrt(low * high)
                if gate and trial < 2:  # the gate before is likely to be much the same
                    near = roots[gate - 1, number] * (1.001 if trial else 0.999)
                    s = near if low < near < high else s
                elif high < 0.8 * low and trial < 40 and 0 < at_low + at_high < math.inf:
                    margin = -_TOLERANCE * low / 4
                    s = low + (high - low) * at_low / (at_low + at_high)  # false position
                    s = min(max(s, low + margin), high - margin)
                _fill(w, s, parts, taus[gate])
                above, size = _negative_eigenvalues(w)  # each rises with s, through 0 at its root
                if not number <= above <= number + 1:  # with other roots between, only bisect
                    size = math.nan
                if above > number:
                    low, at_low, at_high = s, size, at_high / 2 if moved_low else at_high
                else:
                    high, at_high, at_low = s, size, at_low if moved_low else at_low / 2
                trial, moved_low = trial + 1, above > number
            roots[gate, number] = high if high == highest[gate] else low


@inlined
def _fill(w: np.ndarray, s: float, parts: tuple[np.ndarray, ...], tau: float) -> None:
    """With W(s)."""
    within, out, rates, back = parts
    for i in range(len(w)):
        for j in range(len(w)):
            w[i, j] = -within[i, j]
        w[i, i] += s
    for mode in range(len(rates)):
        gap = rates[mode] - s
        stay = math.expm1(gap * tau) / gap if gap else tau
        for i in range(len(w)):
            weight = out[i, mode] * stay
            for j in range(len(w)):
                w[i, j] -= weight * back[mode, j]


@inlined
def _negative_eigenvalues(w: np.ndarray) -> tuple[int, float]:
    """Their number, if scaling can make `w` symmetric, and the size of its determinant.

    They are as many as the leading minors change sign. Wilkinson's elimination takes in one row at
    a time, so it can pivot and still see each minor. It spoils `w`.
    """
    negative = 0
    for row in range(len(w)):
        flipped = False
        for k in range(row):
            if abs(w[row, k]) > abs(w[k, k]):
                flipped ^= (w[row, k] < 0) == (w[k, k] < 0)
                for j in range(k, len(w)):
                    w[row, j], w[k, j] = w[k, j], w[row, j]
            if w[row, k]:
                factor = w[row, k] / w[k, k]
                for j in range(k + 1, len(w)):
                    w[row, j] -= factor * w[k, j]
        negative += flipped != (w[row, row] < 0)
    size = 1.0
    for k in range(len(w)):
        size *= abs(w[k, k])
    return negative, size


@compiled
def fill_terms(
    values: np.ndarray, rates: np.ndarray, powers: np.ndarray, times: np.ndarray
) -> None:
    """With a row of t^power · exp(rate · t) for each term.

    The exponentials take much of a likelihood's time, so none is worked out that is known. Those
    of power 1 are the second half of the terms, and have the rates of the first half.
    """
    for term in range(len(rates)):
        rate = rates[term]
        for dwell in range(len(times)):
            if powers[term]:
                values[term, dwell] = times[dwell] * values[term - len(rates) // 2, dwell]
            elif abs(rate * times[dwell]) < 1e-16:
                values[term, dwell] = 1
            elif rate * times[dwell] < -700:
                values[term, dwell] = 0
            else:
                values[term, dwell] = math.exp(rate * times[dwell])


@compiled
def forward_pass(
    densities: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    before: np.ndarray,
) -> float:
    """The sum over groups of log(first · G · G ⋯ G · last), or NaN if a product is not above 0.

    Args:
        densities: A matrix G for each dwell.
        rows: For each dwell in order, which of those is its own.
        ends: The number of the dwell that follows each group.
        before: Is filled with the product up to each dwell, scaled. It has one row to spare.
    """
    states, total, begin = len(first), 0.0, 0
    for end in ends:
        for i in range(states):
            before[begin, i] = first[i]
        for dwell in range(begin, end):
            density, now, then = densities[rows[dwell]], before[dwell], before[dwell + 1]
            size = 0.0
            for j in range(states):
                entry = 0.0
                for i in range(states):
                    entry += now[i] * density[i, j]
                then[j] = entry
                size += entry
            if not 1e-50 < size < 1e50:  # to rescale at every dwell would cost as much again
                if not size > 0:
                    return math.nan
                total += math.log(size)
                for j in range(states):
                    then[j] /= size
        closing = 0.0
        for j in range(states):
            closing += before[end, j] * last[j]
        if not closing > 0:
            return math.nan
        total, begin = total + math.log(closing), end
    return total


@compiled
def backward_pass(
    densities: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> None:
    """After `forward_pass`: replace each G, `first` and `last` by the sum's slope against it.

    `after` is room for three rows, which start as zeros.
    """
    states, begin = len(first), 0
    later, now, last_slope = after[0], after[1], after[2]
    for i in range(states):
        first[i] = 0
    for end in ends:
        for j in range(states):
            later[j] = last[j]
        for dwell in range(end - 1, begin - 1, -1):
            density, likelihood = densities[rows[dwell]], 0.0
            for i in range(states):
                entry = 0.0
                for j in range(states):
                    entry += density[i, j] * later[j]
                now[i] = entry
                likelihood += before[dwell, i] * entry
            inverse = 1 / likelihood
            for i in range(states):
                share = before[dwell, i] * inverse
                now[i] *= inverse
                for j in range(states):
                    if dwell == end - 1:
                        last_slope[j] += share * density[i, j]
                    density[i, j] = share * later[j]
            later, now = now, later
        for i in range(states):
            first[i] += later[i]
        begin = end
    for j in range(states):
        last[j] = last_slope[j]
