"""Predicted values, each of which says how far it can be trusted."""

import math
import re
from dataclasses import dataclass

from ..pores.channel import Channel
from ..result import titles
from ..support.extensible import Extensible
from ..support.wording import html_table

_FEWEST_SITES = 100  # in a cell where the closure is within 1%


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One predicted value.

    Attributes:
        value: In the units of `Result`. It is NaN if it is unavailable.
        kind: "exact", "approximate" or "unavailable".
        method: How it was found, or why it was not.
    """

    value: float
    kind: str
    method: str

    def shown(self) -> str:
        """The estimate as text.

        Returns:
            Its value and its kind, such as "11.7 (approximate)".
        """
        if math.isnan(self.value):
            return self.kind
        return f"{self.value:.{6 if self.kind == 'exact' else 4}g} ({self.kind})"


def unavailable(reason: str) -> Estimate:
    return Estimate(value=math.nan, kind="unavailable", method=reason)


# These are missing by the nature of the channel, and not because theory failed.
NO_UNITS = unavailable("it needs a scheme")
NO_SELECTIVITY = unavailable("it needs ions of both kinds, and a sodium flux")
OWN_CLASSES = unavailable("no theory describes classes of your own")


@dataclass(frozen=True, kw_only=True)
class Prediction(Extensible):
    """An `Estimate` of each steady-state quantity that a run measures.

    An ion that a scheme declares adds its flux, such as `flux_rb`.

    Attributes:
        flux_k: Potassium's exits less its entries, per sweep, and likewise `flux_na`.
        selectivity: The potassium flux over the sodium flux, each per ion inside.
        mean_occupancy: The mean number of ions in the pore.
        current: In pA, outward positive. It needs a scheme.
        open_probability: The share of time open, at any level. It needs a scheme.
    """

    _further = re.compile(r"flux_[a-z0-9]+")

    flux_k: Estimate
    flux_na: Estimate
    selectivity: Estimate
    mean_occupancy: Estimate
    current: Estimate = NO_UNITS
    open_probability: Estimate = NO_UNITS

    def _repr_html_(self) -> str:
        estimates = {title: getattr(self, name) for name, title in titles(vars(self)).items()}
        rows = [(t, e.shown(), e.method) for t, e in estimates.items() if e != NO_UNITS]
        return html_table([("", "theory", "method"), *rows], "the steady state")


def exact(value: float, method: str) -> Estimate:
    return Estimate(value=float(value), kind="exact", method=method)


def by_closure(value: float, channel: Channel) -> Estimate:
    if math.isnan(value):
        return unavailable("chance decides which absorbing state the pore ends up in")
    method = "the pair closure"
    if channel.dim == 1 or channel.lattice.sites < _FEWEST_SITES:
        method += ", which is rough " + ("on a line" if channel.dim == 1 else "in so small a cell")
    return Estimate(value=value, kind="approximate", method=method)


def derived(value: float, *parts: Estimate) -> Estimate:
    """As good as its weakest part."""
    weakest = max(parts, key=lambda part: ("exact", "approximate", "unavailable").index(part.kind))
    return Estimate(value=value, kind=weakest.kind, method=weakest.method)


def selectivity_of(channel: Channel, flux_k: Estimate, flux_na: Estimate) -> Estimate:
    if not (channel.n_k and channel.n_na) or flux_na.value == 0:
        return NO_SELECTIVITY
    return derived(flux_k.value / flux_na.value * channel.n_na / channel.n_k, flux_k, flux_na)
