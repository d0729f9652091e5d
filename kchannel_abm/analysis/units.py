"""From laboratory units to a rule's, and back, as the paper does it.

A rule has no voltage, so a current from it is an order of magnitude only. A scheme gives real ones.
"""

from typing import Any

from numpy.typing import ArrayLike

from ..channel.keywords import CHANNEL, checked_lattice
from ..channel.units import current_of, sweep_seconds
from ..support import checks

ION_DIAMETER = 2 * 1.52e-10  # m: potassium's, as the paper has it
DIFFUSION = 1.96e-9  # m²/s: potassium in water at 25 °C
_AVOGADRO = 6.02e23  # the paper's rounding, so that its 25.88 comes out


def ion_count(
    millimolar: ArrayLike, *, size: int = 101, dim: int = 2, site_capacity: float = 1
) -> Any:
    """Ions on the lattice, where a site has the volume of `site_capacity` cubes around an ion.

    Args:
        millimolar: The concentration.
        size: Sites a side.
        dim: Dimensions.
        site_capacity: The ions that would fill a site.

    Returns:
        The count, which is not rounded.

    Example:
        >>> round(float(ion_count(150)), 2)
        25.88
    """
    moles_per_m3 = checks.array("millimolar", millimolar, 0, 1e9, "give a concentration, 0 or more")
    site_volume = checks.positive("site_capacity", site_capacity) * ION_DIAMETER**3
    return moles_per_m3 * _AVOGADRO * site_volume * checked_lattice(size, dim).sites


def ions_per_second(
    flux: ArrayLike, *, spacing: float = ION_DIAMETER, diffusion: float = DIFFUSION, dim: int = 2
) -> Any:
    """A rule's flux in real time, where a sweep lasts spacing² / (2·dim·diffusion).

    Args:
        flux: Ions per sweep.
        spacing: Between sites, in m.
        diffusion: The diffusion constant, in m²/s.
        dim: Dimensions.

    Returns:
        Ions per second.
    """
    spacing, diffusion = (
        checks.positive("spacing", spacing),
        checks.positive("diffusion", diffusion),
    )
    sweep = sweep_seconds(spacing, diffusion, CHANNEL["dim"].checked(dim))
    return checks.array("flux", flux, -1e9, 1e9, "give ions per sweep") / sweep


def picoamperes(
    flux: ArrayLike, *, spacing: float = ION_DIAMETER, diffusion: float = DIFFUSION, dim: int = 2
) -> Any:
    """A rule's flux as a current, at one elementary charge an ion. An order of magnitude only.

    Args:
        flux: Ions per sweep.
        spacing: Between sites, in m.
        diffusion: The diffusion constant, in m²/s.
        dim: Dimensions.

    Returns:
        The current in pA.
    """
    return current_of(ions_per_second(flux, spacing=spacing, diffusion=diffusion, dim=dim), 1)
