"""The pore that gating models assume: in well-stirred solutions it carries I = g·(V − E_K)."""

import math

from ...channel import units
from ...channel.solutions import Solute
from ...channel.species import Species
from ...support.errors import InputError
from .reactions import Reaction

_INSIDE, _OUTSIDE = Solute(Species.K, True), Solute(Species.K, False)


def reactions(place: str) -> tuple[Reaction, ...]:
    """Their rates are no expressions, but come from `rate_constants`."""
    equation = "P + K_in <-> P + K_out"
    return (
        Reaction("P", _INSIDE, "P", _OUTSIDE, "ohmic", place, equation),
        Reaction("P", _OUTSIDE, "P", _INSIDE, "ohmic", place, equation),
    )


def rate_constants(
    conductance: float, voltage: float, temperature: float, inside: float, outside: float
) -> tuple[float, float]:
    """Outward and inward in 1/(M s), from pS, mV, K, and the potassium on each side in mM.

    With x the driving force in kT/e, the one-way fluxes are G·x / (1 − e⁻ˣ) and G·x / (eˣ − 1).
    Their ratio is eˣ, which is detailed balance, and their difference is G·x, which is Ohm's law.
    """
    if not (inside and outside):
        side = "k_out" if inside else "k_in"
        raise InputError(
            f"An ohmic pore needs potassium on both sides, to have a reversal potential. "
            f"Give {side} above 0.",
            side,
        )
    thermal = units.thermal_voltage(temperature)
    exchange = conductance * 1e-12 * thermal * 1e-3 / units.CHARGE  # G, in ions a second
    drive = voltage / thermal - (math.log(outside) - math.log(inside))
    uphill = abs(drive) * math.exp(-abs(drive)) / -math.expm1(-abs(drive)) if drive else 1.0
    outward, inward = uphill + max(drive, 0), uphill + max(-drive, 0)
    return exchange * outward / (inside / 1000), exchange * inward / (outside / 1000)
