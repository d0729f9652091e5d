"""The paper's mean-field theory in two dimensions.

Order 0 takes the density as uniform. Order 1 lets the mouth differ from the bulk, and order 2 its
three neighbours too. All underestimate the depletion, and so overestimate the flux at large p.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks
from .steady_state import SteadyState, balance, checked, smaller_root


def mean_field_na(
    p_low: ArrayLike, n: ArrayLike, *, size: ArrayLike = 101, order: int = 2
) -> SteadyState:
    """Sodium in the paper's mean-field theory, with flux n·q·p / 8.

    Args:
        p_low: The probability of low affinity, or an array of them.
        n: The number of these ions, or an array that broadcasts with `p_low`.
        size: The sites along each side.
        order: 0, 1 or 2.

    Returns:
        The flux, the probability `q` that a given ion is at the mouth, and the occupancy `r`.

    Raises:
        InputError: If an argument is out of range.
    """
    p, ions = checked(p_low, n)
    sites = _sites(size)
    depletion = (0, (sites - 1) ** 2 / (6 * sites), 6 * (sites - 23 / 12) / 25)[_order(order)]
    return balance(p, ions, q=1 / (sites + p * depletion), r=0.0, dim=2)


def mean_field_k(
    p_low: ArrayLike, n: ArrayLike, *, size: ArrayLike = 101, order: int = 2
) -> SteadyState:
    """Potassium under `basic` in the paper's mean-field theory, with flux n·q·p / 8 + p·r / 2.

    Args:
        p_low: The probability of low affinity, or an array of them.
        n: The number of these ions, or an array that broadcasts with `p_low`.
        size: The sites along each side.
        order: 0, 1 or 2.

    Returns:
        The flux, the probability `q` that a given ion is at the mouth, and the occupancy `r`.

    Raises:
        InputError: If an argument is out of range.
    """
    p, ions = checked(p_low, n)
    sites = _sites(size)
    c = (1 - p) / 4  # the letters are the paper's
    d = c * ions
    if _order(order) == 0:
        return balance(p, ions, q=1 / sites, r=smaller_root(0, p + d / sites, d / sites), dim=2)
    if order == 1:
        a = 3 / 4 / (sites - 1)
        b = a + 1 - p / 8
    else:
        a = 25 / 48 / (sites - 23 / 12)
        b = 23 / 12 * a + 37 / 48 - p / 8
    r = smaller_root(c * p, a * d + b * p, a * d)
    return balance(p, ions, q=a / (b - c * r), r=r, dim=2)


def _sites(size: ArrayLike) -> Any:
    return np.square(checks.array("size", size, 3, 1e9, "the mean-field theory needs 3 or more"))


def _order(order: int) -> int:
    return checks.whole("order", order, 0, 2)
