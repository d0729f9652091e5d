"""The loops of the missed-events theory that NumPy cannot do, compiled."""

import math

import numpy as np

from ...engines.events.compiled import compiled, inlined


@compiled
def find_roots(
    within: np.ndarray,
    out: np.ndarray,
    rates: np.ndarray,
    back: np.ndarray,
    tau: float,
    lowest: float,
    highest: float,
    w: np.ndarray,
    roots: np.ndarray,
) -> None:
    """Fill `roots` with those of det W for each gate, the slowest first. `w` is room to work in.

    Bisection on the number of roots above s can miss none, however close they are. A root that is
    out of range is given as the end of the range.
    """
    for gate in range(len(roots)):
        parts = within[gate], out[gate], rates[gate], back[gate]
        for number in range(roots.shape[1]):
            low, high = lowest, highest
            if gate:  # the gates of a stack are alike, so try close to the first one's root
                near, far = roots[0, number] * 0.999, roots[0, number] * 1.001
                if near < high and _roots_above(near, parts, tau, w) <= number:
                    high = near
                if far > low and _roots_above(far, parts, tau, w) > number:
                    low = far
            while high - low > -1e-14 * low:
                middle = -math.sqrt(low * high)
                if _roots_above(middle, parts, tau, w) > number:
                    low = middle
                else:
                    high = middle
            roots[gate, number] = high if high == highest else low


@inlined
def _roots_above(s: float, parts: tuple[np.ndarray, ...], tau: float, w: np.ndarray) -> int:
    """As many as W(s) has negative eigenvalues, and so negative pivots, by Sylvester's law."""
    within, out, rates, back = parts
    size = len(w)
    for i in range(size):
        for j in range(size):
            w[i, j] = -within[i, j]
        w[i, i] += s
    for mode in range(len(rates)):
        gap = rates[mode] - s
        stay = math.expm1(gap * tau) / gap if gap else tau
        for i in range(size):
            weight = out[i, mode] * stay
            for j in range(size):
                w[i, j] -= weight * back[mode, j]
    negative = 0
    for k in range(size):
        pivot = w[k, k] if w[k, k] else 1e-100
        negative += pivot < 0
        for i in range(k + 1, size):
            factor = w[i, k] / pivot
            for j in range(k + 1, size):
                w[i, j] -= factor * w[k, j]
    return negative


@compiled
def forward_pass(
    densities: tuple[np.ndarray, np.ndarray],
    rows: np.ndarray,
    ends: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    before: np.ndarray,
) -> float:
    """The sum over groups of log(first · G · G ⋯ G · last), or NaN if a product is not above 0.

    Args:
        densities: The matrices G of the openings, and those of the shuttings.
        rows: For each dwell in order, which of those is its own.
        ends: The number of the dwell that follows each group.
        before: Is filled with the product up to each dwell, scaled. It has one row to spare.
    """
    total, scale, begin = 0.0, 1.0, 0
    for end in ends:
        for i in range(len(first)):
            before[begin, i] = first[i]
        for dwell in range(begin, end):
            density = densities[(dwell - begin) & 1][rows[dwell]]
            size = 0.0
            for j in range(density.shape[1]):
                entry = 0.0
                for i in range(density.shape[0]):
                    entry += before[dwell, i] * density[i, j]
                before[dwell + 1, j] = entry
                size += entry
            if not size > 0:
                return math.nan
            for j in range(density.shape[1]):
                before[dwell + 1, j] /= size
            scale *= size
            if not 1e-100 < scale < 1e100:  # a logarithm for each dwell would cost as much again
                total, scale = total + math.log(scale), 1.0
        closing = 0.0
        for j in range(len(last)):
            closing += before[end, j] * last[j]
        if not closing > 0:
            return math.nan
        total, begin = total + math.log(closing), end
    return total + math.log(scale)


@compiled
def backward_pass(
    densities: tuple[np.ndarray, np.ndarray],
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
    later, now, last_slope = after[0], after[1], after[2]
    for i in range(len(first)):
        first[i] = 0
    begin = 0
    for end in ends:
        for j in range(len(last)):
            later[j] = last[j]
        for dwell in range(end - 1, begin - 1, -1):
            density = densities[(dwell - begin) & 1][rows[dwell]]
            likelihood = 0.0
            for i in range(density.shape[0]):
                entry = 0.0
                for j in range(density.shape[1]):
                    entry += density[i, j] * later[j]
                now[i] = entry
                likelihood += before[dwell, i] * entry
            for i in range(density.shape[0]):
                share = before[dwell, i] / likelihood
                now[i] /= likelihood
                for j in range(density.shape[1]):
                    if dwell == end - 1:
                        last_slope[j] += share * density[i, j]
                    density[i, j] = share * later[j]
            later, now = now, later
        for i in range(len(first)):
            first[i] += later[i]
        begin = end
    for j in range(len(last)):
        last[j] = last_slope[j]
