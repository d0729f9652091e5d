"""What `fit` gives: the values, what they rest on, and their picture."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...pores.channel import defaults
from ...support.errors import InputError
from ...support.wording import compact
from ..fit_report import FitReport, shown
from ..request import warn
from .fit_figure import plot_fit
from .trial_currents import Trial, TrialCurrents

# A hemisphere of radius r takes 2π·D·r·c ions a second, and the mouth of a large cube D·a·c/1.3388.
RADIUS_PER_SPACING = 1 / (2 * math.pi * 1.3388)
_ANGSTROM = 1e-10  # m


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(FitReport):
    """The best parameters for some currents.

    Attributes:
        values, errors: By name. An error is one standard error. It is infinite if the data do not
            fix that parameter, and NaN if Ctrl-C stopped the search.
        current: What the data were taken as: "open" or "mean".
        scheme: With the fitted values, and the spacing and outside that they were fitted with.
        table: The data in mV, mM and pA, with the `fitted` current.
        chi_squared: NaN if the data have no errors.
        at_limit: The parameters that k_max holds back.
        check: A few rows of `table`, with `simulated` and `simulated_err`. `seed` replays them.
        interrupted: Whether Ctrl-C stopped the search or the check, which is then None.
        warnings: Reasons not to trust the values, each with its fix.
    """

    current: str
    table: pd.DataFrame
    chi_squared: float
    degrees_of_freedom: int
    at_limit: list[str]
    check: pd.DataFrame | None
    seed: int
    _channels: list[Trial]  # for each row of the table, as they started

    @property
    def capture_radius(self) -> float:
        """In Å, if the spacing was fitted in three dimensions, and otherwise NaN."""
        return self._as_radius(self.values)

    @property
    def capture_radius_err(self) -> float:
        """Its standard error, in Å."""
        return self._as_radius(self.errors)

    def plot(self) -> Figure:
        """The data and the fitted curves, with what is left over below them."""
        figure, warnings = plot_fit(self.table, self._channels, self._optimum.values)
        warn(warnings)
        return figure

    def _as_radius(self, numbers: dict[str, float]) -> float:
        cell = self._channels[0]
        if cell.dim != 3 or "spacing" in cell.scheme.parameters:
            return math.nan
        return numbers.get("spacing", math.nan) * RADIUS_PER_SPACING / _ANGSTROM

    def _heading(self) -> str:
        return f"Fitted to {len(self.table):,} currents"

    def _notes(self) -> list[str]:
        return [self._quality(), *self._assumed(), *self._about_the_outside]

    def _remark(self, name: str) -> str:
        remarks = ["at the limit of k_max" if name in self.at_limit else super()._remark(name)]
        if name == "spacing" and not math.isnan(self.capture_radius):
            radius = shown(self.capture_radius, self.capture_radius_err)
            remarks.insert(0, f"m, which is a capture radius of {radius} Å")
        return "; ".join(filter(None, remarks))

    def _quality(self) -> str:
        if not math.isnan(self.chi_squared):
            return f"χ² is {self.chi_squared:.4g} for {self.degrees_of_freedom} degrees of freedom."
        misses = self.table["current"] - self.table["fitted"]
        scatter = math.sqrt(misses @ misses / max(self.degrees_of_freedom, 1))
        return f"The errors come from the scatter about the curves, which is {scatter:.2g} pA."

    def _assumed(self) -> list[str]:
        if not self.scheme.gate:
            kind = "means over all states, since there is no [gate]"
        elif self.current == "open":
            kind = "the open channel's"
        else:
            kind = "means over open and shut times"
        lines, cell = [f"The currents were taken as {kind}."], self._channels[0]
        solutes = sorted(cell.solutions.solutes, key=lambda solute: solute.species)
        if silent := [one.keyword for one in solutes if one.keyword not in self.table]:
            values = ", ".join(f"{name}={getattr(cell, name):g}" for name in silent)
            lines.append(f"Not in the data, and taken as (mM): {values}.")
        usual = defaults("scheme")
        for name, value in cell.keywords().items():
            lost = name in ("size", "dim", "diffusion", "temperature") or name.endswith("_mobility")
            same = all(getattr(one, name) == value for one in self._channels)
            if lost and same and value != usual.get(name):
                lines.append(f"Run it with {name}={compact(value)}, as it was fitted.")
        return lines

    @cached_property
    def _about_the_outside(self) -> list[str]:
        """What a stirred outside leaves out of inward currents."""
        fitted = self.table["fitted"].to_numpy()
        rows = np.flatnonzero(
            fitted < min(0, fitted.min() / 10)
        )  # a share of next to nothing is noise
        if not len(rows) or self._channels[0].outside != "stirred":
            return []
        try:
            cells = [self._channels[row].replace(outside="diffusing") for row in rows]
            cut = (1 - TrialCurrents(cells).currents(self._optimum.values) / fitted[rows]).max()
            if abs(cut) < 1e-9:  # the ions that come in are well stirred anyway
                return []
            size = f"That would cut them by up to {100 * cut:.2g}%, so the values absorb it."
        except InputError as error:
            size = f"Its size cannot be calculated. {error}"
        return [
            "The outside was taken as well stirred, which leaves diffusion out of inward currents.",
            f"{size} To include it, give outside='diffusing'.",
        ]
