"""What laboratory units mean on the lattice."""

AVOGADRO = 6.02214076e23  # 1/mol; these three are exact in the SI
CHARGE = 1.602176634e-19  # C
BOLTZMANN = 1.380649e-23  # J/K


def sweep_seconds(spacing: float, diffusion: float, dim: int) -> float:
    """How long a sweep lasts, if its steps are to add up to this diffusion constant."""
    return spacing**2 / (2 * dim * diffusion)


def ions_per_millimolar(spacing: float, sites: int) -> float:
    """A millimolar is a mole in a cubic metre. A sheet or a line is one site thick."""
    return AVOGADRO * spacing**3 * sites


def knock_constant(spacing: float, diffusion: float) -> float:
    """k_max in 1/(M s): ions at concentration c knock c·k_max times a second."""
    return 1000 * AVOGADRO * spacing * diffusion


def thermal_voltage(temperature: float) -> float:
    """kT/e in mV: 25.7 at 25 °C."""
    return 1000 * BOLTZMANN * temperature / CHARGE


def current_of(flux: float, sweep: float) -> float:
    """In pA, from ions per sweep and the sweep's length in s."""
    return flux * (1e12 * CHARGE / sweep)
