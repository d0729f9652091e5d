"""From laboratory units to the model's, and back.

The cell is a sheet one site thick, and an ion crosses one lattice spacing in a sweep. The model has
no voltage and no third dimension, so a current from it is an order of magnitude only.
"""

from typing import Any

from numpy.typing import ArrayLike
from scipy import constants

from .. import checks
from ..parameters import checked_lattice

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
    rate = 2 * checks.whole("dim", dim, 1, 2) * checks.positive("diffusion", diffusion)
    sweep = checks.positive("spacing", spacing) ** 2 / rate
    return checks.array("flux", flux, 0, 1e9, "give exits per sweep, 0 or more") / sweep


def picoamperes(
    flux: ArrayLike, *, spacing: float = ION_DIAMETER, diffusion: float = DIFFUSION, dim: int = 2
) -> Any:
    """The current, at one elementary charge an ion. An order of magnitude only."""
    rate = ions_per_second(flux, spacing=spacing, diffusion=diffusion, dim=dim)
    return rate * constants.e / constants.pico
