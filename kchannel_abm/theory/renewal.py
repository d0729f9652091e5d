"""Fluxes and densities from one ion's cycle, for the paper's gate, in any dimension.

An ion starts anywhere and first knocks after U sweeps on average. Each refusal costs it R more.
If a knock leads to an exit with probability e, its cycle lasts U + R(1/e − 1) sweeps, plus any
time spent bound. With `dim=1` these functions are the paper's one-dimensional results.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import idctn

from ..channel.keywords import checked_lattice
from ..channel.lattice import Lattice
from ..support import checks
from .steady_state import SteadyState, balance, checked, smaller_root


def sodium(
    p_low: ArrayLike,
    n: ArrayLike,
    *,
    size: ArrayLike = 101,
    dim: int = 2,
    na_mobility: ArrayLike = 1,
) -> SteadyState:
    """Sodium's exact steady state: flux = m·n / (U + R(2/p − 1)), for mobility m.

    Args:
        p_low: The probability of low affinity, or an array of them.
        n: The number of these ions, or an array that broadcasts with `p_low`.
        size: The sites along each side.
        dim: The number of dimensions.
        na_mobility: The chance that an ion steps in a sweep.

    Returns:
        The flux, the probability `q` that a given ion is at the mouth, and the occupancy `r`.

    Raises:
        InputError: If an argument is out of range.

    Example:
        On a single site in one dimension, U = R = 2.

        >>> print(sodium([0.5, 1], 1, size=1, dim=1).flux)
        [0.125 0.25 ]
    """
    p, ions = checked(p_low, n)
    mobility = checks.array("na_mobility", na_mobility, 0, 1, "give chances from 0 to 1")
    # Standing still changes how often an ion knocks, but not where it is found.
    return balance(
        p, mobility * ions, q=2 * dim / sweeps_per_knock(p / 2, size, dim), r=0.0, dim=dim
    )


def unlimited_potassium(
    p_low: ArrayLike, n: ArrayLike, *, size: ArrayLike = 101, dim: int = 2
) -> SteadyState:
    """Potassium's exact steady state under `unlimited`: flux = n / (U + R + 2(1 − p)/p).

    Args:
        p_low: The probability of low affinity, or an array of them.
        n: The number of these ions, or an array that broadcasts with `p_low`.
        size: The sites along each side.
        dim: The number of dimensions.

    Returns:
        The flux, the probability `q` that a given ion is at the mouth, and the occupancy `r`.

    Raises:
        InputError: If an argument is out of range.
    """
    p, ions = checked(p_low, n)
    period = p * sweeps_per_knock(1 / 2, size, dim) + (1 - p)  # between knocks, times p
    return balance(p, ions, q=2 * dim * p / period, r=ions * (1 - p) / period, dim=dim)


def potassium(
    p_low: ArrayLike, n: ArrayLike, *, size: ArrayLike = 101, dim: int = 2
) -> SteadyState:
    """Potassium under `basic`, as if every knock found the pore full with one probability r.

    Then e = (1 − (1 − p)r) / 2, a knock costs w = (1 − p)(1 − r)/p sweeps in the pore, and r = n·w
    / (sweeps per knock + w) is a quadratic. The flux is up to about 10% too high.

    Args:
        p_low: The probability of low affinity, or an array of them.
        n: The number of these ions, or an array that broadcasts with `p_low`.
        size: The sites along each side.
        dim: The number of dimensions.

    Returns:
        The flux, the probability `q` that a given ion is at the mouth, and the occupancy `r`.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> print(potassium(0.1, 3000).r.round(3))
        0.3
    """
    p, ions = checked(p_low, n)
    refusing, accepting = (sweeps_per_knock(e, size, dim) for e in (0, 1 / 2))
    high = 1 - p
    a, b = high * (1 + p * (accepting - refusing)), p * accepting + high * (1 + ions)
    bound = smaller_root(a * ions, b, high)  # the share of the ions: r / n
    r = ions * bound
    q = 2 * dim * (1 - bound) / sweeps_per_knock((1 - high * r) / 2, size, dim)
    return balance(p, ions, q=q, r=r, dim=dim)


def sodium_density(p_low: ArrayLike, *, size: int = 101, dim: int = 2) -> np.ndarray:
    """The exact probability that a sodium ion is on each site, whatever its mobility.

    Args:
        p_low: The probability of low affinity, or an array of them.
        size: The sites along each side.
        dim: The number of dimensions.

    Returns:
        An array with the shape of the arguments, and then `dim` axes for the sites.

    Raises:
        InputError: If an argument is out of range.
    """
    return _density(sodium(p_low, 1, size=size, dim=dim), 1, checked_lattice(size, dim))


def potassium_density(
    p_low: ArrayLike, n: ArrayLike, *, size: int = 101, dim: int = 2
) -> np.ndarray:
    """The probability that a potassium ion is on each site, as approximate as `potassium`.

    What is missing from a total of 1 is the probability that it is in the pore.

    Args:
        p_low: The probability of low affinity, or an array of them.
        n: The number of these ions, or an array that broadcasts with `p_low`.
        size: The sites along each side.
        dim: The number of dimensions.

    Returns:
        An array with the shape of the arguments, and then `dim` axes for the sites.

    Raises:
        InputError: If an argument is out of range.
    """
    ions = np.maximum(checked(p_low, n)[1], 1e-100)
    return _density(potassium(p_low, ions, size=size, dim=dim), ions, checked_lattice(size, dim))


def sweeps_per_knock(exit_chance: Any, size: ArrayLike, dim: int) -> Any:
    """The mean walk between knocks: from anywhere after an exit, and otherwise from the mouth."""
    lattices = [checked_lattice(side, dim) for side in np.ravel(size).tolist()]
    arrival = np.reshape([lattice.arrival_time for lattice in lattices], np.shape(size))
    back = np.reshape([lattice.return_time for lattice in lattices], np.shape(size))
    return exit_chance * arrival + (1 - exit_chance) * back


def _density(state: SteadyState, ions: Any, lattice: Lattice) -> np.ndarray:
    """A uniform level, less the dent that a sink at the mouth makes in each cosine mode."""
    gap, amplitude = lattice.modes()
    dent = idctn(np.divide(amplitude, gap, out=np.zeros_like(gap), where=gap > 0), norm="ortho")
    level = np.multiply.outer((1 - state.r / ions) / lattice.sites, np.ones_like(dent))
    return level - np.multiply.outer(state.flux / ions, dent)
