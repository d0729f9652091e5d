"""What every formula returns, and the algebra that they share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks


@dataclass(frozen=True, kw_only=True)
class SteadyState:
    """What a formula gives: numbers, or arrays with the shape of the broadcast arguments.

    Attributes:
        flux: Exits per sweep.
        q: The probability that a given ion is at the mouth.
        r: The mean number of these ions in the pore.
    """

    flux: Any
    q: Any
    r: Any


def balance(p: Any, n: Any, q: Any, r: Any, dim: Any) -> SteadyState:
    """In low affinity half of the knocking ions exit, and half of the bound ones."""
    flux, q, r = (
        np.array(x)[()] for x in np.broadcast_arrays(p / 2 * (n * q / (2 * dim) + r), q, r)
    )
    return SteadyState(flux=flux, q=q, r=r)


def smaller_root(a: Any, b: Any, c: Any) -> Any:
    """Of a·x² − b·x + c = 0. Unlike the paper's form, this holds at a = 0 and loses no digits."""
    return 2 * c / np.maximum(b + np.sqrt(np.maximum(b * b - 4 * a * c, 0)), np.finfo(float).tiny)


def checked(p_low: ArrayLike, n: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    return (
        checks.array("p_low", p_low, 0, 1, "give probabilities from 0 to 1"),
        checks.array("n", n, 0, 1e100, "give numbers of ions, 0 or more"),
    )
