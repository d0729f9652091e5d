"""What `fit` gives: the values, their picture, and the scheme as a file."""

import math
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from ...pores.parameters import SchemeChannel, defaults
from ...support.wording import compact
from ..fit_report import FitReport
from .fit_figure import plot_fit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(FitReport):
    """The best parameters for some data.

    Attributes:
        values, errors: By name. An error is one standard error, or infinite if the data do not
            fix that parameter.
        current: What the data were taken as: "open" or "mean".
        scheme: With the fitted values, and the spacing that they were fitted at.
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
    _channels: list[SchemeChannel]  # for each row of the table

    def plot(self) -> Figure:
        """The data and the fitted curves, with what is left over below them."""
        return plot_fit(self.table, self._channels)

    def _heading(self) -> str:
        return f"Fitted to {len(self.table):,} currents"

    def _notes(self) -> list[str]:
        return [self._quality(), *self._assumed()]

    def _remark(self, name: str) -> str:
        return "at the limit of k_max" if name in self.at_limit else super()._remark(name)

    def _assumed(self) -> list[str]:
        cell, usual = self._channels[0], defaults("scheme")
        kind = "the open channel's" if self.current == "open" else "means over open and shut times"
        lines = [f"The currents were taken as {kind}."]
        if not self.scheme.gate:
            lines = ["The currents were taken as means over all states, since there is no [gate]."]
        silent = [name for name in ("k_in", "k_out", "na_in", "na_out") if name not in self.table]
        values = ", ".join(f"{name}={getattr(cell, name):g}" for name in silent)
        if silent:
            lines.append(f"Not in the data, and taken as (mM): {values}.")
        return lines + [
            f"Run it with {name}={compact(getattr(cell, name))}, as it was fitted."
            for name in ("size", "dim", "diffusion", "temperature")
            if {getattr(one, name) for one in self._channels}
            == {getattr(cell, name)} - {usual[name]}
        ]

    def _quality(self) -> str:
        if not math.isnan(self.chi_squared):
            return f"χ² is {self.chi_squared:.4g} for {self.degrees_of_freedom} degrees of freedom."
        misses = self.table["current"] - self.table["fitted"]
        scatter = math.sqrt(misses @ misses / max(self.degrees_of_freedom, 1))
        return f"The errors come from the scatter about the curves, which is {scatter:.2g} pA."
