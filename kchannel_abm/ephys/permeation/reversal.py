"""Where the current changes sign, and what Goldman, Hodgkin and Katz would make of that."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from os import PathLike
from typing import Unpack

import numpy as np
from scipy.optimize import brentq

from ...channel import units
from ...channel.keywords import CHANNEL
from ...channel.species import AnySpecies
from ...pores.scheme_channel import SchemeChannel
from ...pores.schemes import Scheme
from ...pores.schemes.scheme import as_scheme
from ...signatures import ConditionKeywords, shows_keywords
from ...support import checks
from ...support.errors import InputError
from ...theory.scheme_closure import solve_scheme
from ..request import cell_warnings, leave_out, scheme_channel, warn

MOST_SHIFT = 0.5  # mV
_FURTHEST = int(CHANNEL["voltage"].most)
_OUTWARD = sorted(range(-_FURTHEST, _FURTHEST + 1, 50), key=abs)  # mV


@shows_keywords
def reversal_potential(
    *, scheme: Scheme | str | PathLike[str] | None = None, **keywords: Unpack[ConditionKeywords]
) -> float:
    """Find the voltage at which theory's open-channel current is zero.

    For a passive pore and one kind of ion, it is Nernst's potential.

    Args:
        scheme: A `Scheme`, a built-in one or a file. Any gate is held open.

    Returns:
        The voltage in mV, inside minus outside.

    Raises:
        InputError: If the current does not change sign, as far as its rates can be calculated.

    Example:
        >>> round(reversal_potential(scheme="one_site", k_in=150, k_out=5), 1)
        -87.4
    """
    given = dict(keywords)
    leave_out(given, ["voltage"], "it is what is to be found")
    if not checks.is_missing(scheme):
        given["scheme"] = as_scheme(scheme).without_gate()
    channel = _at_any_voltage(given)
    if math.isnan(voltage := reversal_of(channel)):
        raise InputError(
            f"The current of {channel.scheme} does not change sign. For a reversal potential, "
            "ions must be able to cross both ways."
        )
    warn(cell_warnings([channel]) + lone_ion_warnings(channel, voltage))
    return voltage


def reversal_of(opened: SchemeChannel, first: Iterable[float] = ()) -> float:
    """Of a channel without a gate, trying the `first` voltages before any others.

    It is NaN if there is none, and an InputError if rates that cannot be run may hide it.
    """
    scan = _Scan(opened)
    for voltage in scan.voltages(first):
        scan.tries(voltage)
        if bracket := scan.bracket():
            return brentq(scan.current, *bracket, xtol=1e-7) + 0.0
    if not scan.errors or (scan.currents and len(scan.directions) < 2):
        return math.nan
    span = f" from {min(scan.currents):g} to {max(scan.currents):g} mV" if scan.currents else ""
    raise InputError(
        f"The current of {opened.scheme} does not change sign{span}, and cannot be calculated "
        f"further. {scan.errors[min(scan.errors, key=abs)]}",
        "scheme",
    )


def lone_ion_warnings(opened: SchemeChannel, reversal: float) -> list[str]:
    """One ion stands for none, and may then be what sets the reversal potential."""
    warnings = []
    for solute, sentence in opened.lone_ions():
        fix = f"Give {solute.keyword} its true value, in a cell large enough to hold it."
        try:
            doubled = opened.replace(**{solute.keyword: 2 * opened.millimolar(*solute)})
            shift = abs(reversal_of(doubled, [reversal]) - reversal)
        except InputError as error:
            warnings.append(f"{sentence} That may set the reversal potential. {fix} {error}")
            continue
        if shift > MOST_SHIFT:
            warnings.append(
                f"{sentence} A second would move the reversal potential by {shift:.2g} mV. {fix}"
            )
    return warnings


def permeant_pair(channel: SchemeChannel) -> list[AnySpecies]:
    """The ions that go right through, if they are two and both monovalent. Otherwise none."""
    reactions = channel.scheme.pore
    inside = {s for s in channel.crossing for r in reactions if r.change(s, inside=True)}
    if len(inside) != 2 or any(abs(channel.charges[species]) != 1 for species in inside):
        return []
    return sorted(inside)


def permeability_ratio(channel: SchemeChannel, reversal: float) -> float:
    """P_B / P_A for the pair A and B, from exp(eV/kT) = (A_out + r·B_out) / (A_in + r·B_in).

    An anion's two sides change places. It is NaN unless the two Nernst potentials differ.
    """
    if not (pair := permeant_pair(channel)):
        return math.nan
    (a_in, a_out), (b_in, b_out) = (
        [channel.millimolar(species, side) for side in (True, False)][:: channel.charges[species]]
        for species in pair
    )
    boltzmann = math.exp(reversal / units.thermal_voltage(channel.temperature))
    if math.isclose(a_out * b_in, b_out * a_in, rel_tol=0.01) or boltzmann * b_in == b_out:
        return math.nan
    return (a_out - boltzmann * a_in) / (boltzmann * b_in - b_out)


class _Scan:
    """The current at voltages that nobody asked for, where a scheme's rates need not be valid."""

    def __init__(self, opened: SchemeChannel) -> None:
        self._opened = opened
        self.currents: dict[float, float] = {}
        self.errors: dict[float, InputError] = {}
        self.directions: set[float] = set()  # in which any reaction carries charge

    def voltages(self, first: Iterable[float]) -> Iterator[float]:
        """Those, then outward from 0, then up to each edge of what can be calculated."""
        yield from first
        yield from _OUTWARD
        for _ in range(8):
            for low, high in pairwise(sorted({*self.currents, *self.errors})):
                if (low in self.errors) != (high in self.errors):
                    yield (low + high) / 2

    def current(self, voltage: float) -> float:
        if voltage not in self.currents:
            channel = self._opened.replace(voltage=voltage)
            self.currents[voltage] = solve_scheme(channel).current
            self.directions |= {*np.sign(channel.kinetics.charges).tolist()} - {0}
        return self.currents[voltage]

    def tries(self, voltage: float) -> None:
        try:
            self.current(voltage)
        except InputError as error:
            self.errors[voltage] = error

    def bracket(self) -> tuple[float, float] | None:
        flowing = sorted(voltage for voltage, current in self.currents.items() if current)
        for low, high in pairwise(flowing):
            if (self.currents[low] > 0) != (self.currents[high] > 0):
                return low, high
        return None


def _at_any_voltage(keywords: dict[str, object]) -> SchemeChannel:
    """A channel needs a voltage, and 0 mV may be one at which its rates cannot be run."""
    errors = []
    for voltage in _OUTWARD:
        try:
            return scheme_channel(keywords | {"voltage": voltage})
        except InputError as error:
            if error.keyword != "scheme":
                raise
            errors.append(error)
    raise errors[0]
