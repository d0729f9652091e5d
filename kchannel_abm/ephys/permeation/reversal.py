"""Where the current changes sign, and what Goldman, Hodgkin and Katz would make of that."""

import math
from contextlib import suppress
from functools import cache
from typing import Any

from scipy.optimize import brentq

from ...channel import units
from ...channel.keywords import CHANNEL
from ...channel.species import Species
from ...engines.caveats import lone_ions
from ...pores.parameters import INSIDE, SchemeChannel
from ...support.errors import InputError
from ..request import cell_doubts, changed, leave_out, scheme_channel, warn
from .open_channel import held_open, open_current

MOST_SHIFT = 0.5  # mV
_STRIDE = 50  # mV, in the search for a change of sign


def reversal_potential(**keywords: Any) -> float:
    """The voltage in mV at which theory's open-channel current is zero.

    It takes the model's keywords. For a passive pore and one kind of ion it is Nernst's potential.
    """
    leave_out(keywords, ["voltage"], "it is what is to be found")
    channel = scheme_channel(keywords)
    voltage = reversal_of(channel)
    warn(cell_doubts([channel]) + lone_ion_doubts(channel, voltage))
    return voltage


def reversal_of(channel: SchemeChannel) -> float:
    channel = held_open(channel)
    current = cache(lambda voltage: open_current(changed(channel, voltage=voltage)))
    reach = {-1: 0, 1: 0}
    for distance in range(_STRIDE, int(CHANNEL["voltage"].most) + 1, _STRIDE):
        for side in (side for side in reach if reach[side] == distance - _STRIDE):
            try:
                current(side * distance)
            except InputError:  # the scheme's rates cannot be run that far out
                continue
            reach[side] = distance
            for other in 0, -side * reach[-side]:
                if current(side * distance) * current(other) < 0:
                    return brentq(current, other, side * distance, xtol=1e-7) + 0.0
    raise InputError(
        f"The current of {channel.scheme} does not change sign from {-reach[-1]} to {reach[1]} mV. "
        "For a reversal potential, ions must be able to cross both ways."
    )


def lone_ion_doubts(channel: SchemeChannel, reversal: float) -> list[str]:
    """One ion stands for none, and may then be what sets the reversal potential."""
    doubts = []
    for species, sentence in lone_ions(channel):
        with suppress(InputError):
            doubled = changed(channel, **{INSIDE[species][0]: 2})
            if (shift := abs(reversal_of(doubled) - reversal)) > MOST_SHIFT:
                doubts.append(
                    f"{sentence} A second would move the reversal potential by {shift:.2g} mV. "
                    f"Give {INSIDE[species][1]} its true value, in a cell large enough to hold it."
                )
    return doubts


def permeability_ratio(channel: SchemeChannel, reversal: float) -> float:
    """P_Na / P_K, from exp(eV/kT) = (K_out + ratio · Na_out) / (K_in + ratio · Na_in).

    It is NaN unless both can cross, and their Nernst potentials differ.
    """
    boltzmann = math.exp(reversal / units.thermal_voltage(channel.temperature))
    (k_in, na_in), k_out, na_out = map(channel.millimolar, Species), channel.k_out, channel.na_out
    alike = math.isclose(k_out * na_in, na_out * k_in, rel_tol=0.01)
    if len(channel.crossing) < 2 or alike or not (sodium := boltzmann * na_in - na_out):
        return math.nan
    return (k_out - boltzmann * k_in) / sodium
