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

    150 mM gives 25.88 at size 101. Round it for `n_k`.
    """
    moles_per_m3 = checks.array("millimolar", millimolar, 0, 1e9, "give a concentration, 0 or more")
    site_volume = checks.positive("site_capacity", site_capacity) * ION_DIAMETER**3
    return moles_per_m3 * _AVOGADRO * site_volume * checked_lattice(size, dim).sites


def ions_per_second(
    flux: ArrayLike, *, spacing: float = ION_DIAMETER, diffusion: float = DIFFUSION, dim: int = 2
) -> Any:
    """A sweep lasts spacing² / (2·dim·diffusion), with `spacing` in m and `diffusion` in m²/s."""
    spacing, diffusion = (
        checks.positive("spacing", spacing),
        checks.positive("diffusion", diffusion),
    )
    sweep = sweep_seconds(spacing, diffusion, CHANNEL["dim"].checked(dim))
    return checks.array("flux", flux, -1e9, 1e9, "give ions per sweep") / sweep


def picoamperes(
    flux: ArrayLike, *, spacing: float = ION_DIAMETER, diffusion: float = DIFFUSION, dim: int = 2
) -> Any:
    """The current, at one elementary charge an ion. An order of magnitude only."""
    return current_of(ions_per_second(flux, spacing=spacing, diffusion=diffusion, dim=dim), 1)
