"""What `fit` gives: the values, their picture, and the scheme as a file."""

import math
import textwrap
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...files.writing import replace_file, writable_folder
from ...pores.parameters import SchemeChannel, defaults
from ...pores.schemes import Scheme
from ...support import checks
from ...support.wording import aligned, compact, html_table, with_error
from .fit_figure import plot_fit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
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
        interrupted: Whether Ctrl-C stopped the check, which is then None.
        warnings: Reasons not to trust the values, each with its cure.
    """

    values: dict[str, float]
    errors: dict[str, float]
    current: str
    scheme: Scheme
    table: pd.DataFrame
    chi_squared: float
    degrees_of_freedom: int
    at_limit: list[str]
    check: pd.DataFrame | None
    interrupted: bool
    warnings: list[str]
    seed: int
    _channels: list[SchemeChannel]  # for each row of the table
    _kept: list[str]  # the parameters that the data do not depend on

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted scheme as a .toml file, with its errors and warnings as comments."""
        if (path := Path(path)).suffix.lower() != ".toml":
            raise checks.refuse("path", path.name, "end the name with .toml")
        notes = [
            f"Fitted to {len(self.table):,} currents; ± is one standard error.",
            *self._lines(),
        ]
        notes += [line for text in self.warnings for line in textwrap.wrap(f"Warning: {text}", 98)]
        comments = "".join(f"# {note}\n" for note in notes)
        writable_folder(path.parent)
        replace_file(path, [(comments + self.scheme.to_toml()).encode()])

    def plot(self) -> Figure:
        """The data and the fitted curves, with what is left over below them."""
        return plot_fit(self.table, self._channels)

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        caption = " ".join([self._quality(), *self._assumed()])
        return html_table([("", "value ± standard error", ""), *self._rows()], caption)

    def _lines(self) -> list[str]:
        return [*aligned(self._rows()), self._quality(), *self._assumed()]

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
        if self._kept:
            lines.append(f"Left unchanged, with no bearing on the data: {', '.join(self._kept)}.")
        return lines + [
            f"Run it with {name}={compact(getattr(cell, name))}, as it was fitted."
            for name in ("size", "dim", "diffusion", "temperature")
            if {getattr(one, name) for one in self._channels}
            == {getattr(cell, name)} - {usual[name]}
        ]

    def _rows(self) -> list[tuple[str, str, str]]:
        rows = []
        for name, value in self.values.items():
            remark = "not fixed by the data" * math.isinf(self.errors[name])
            remark = "at the limit of k_max" if name in self.at_limit else remark
            rows.append((name, _shown(value, self.errors[name]), remark))
        return rows

    def _quality(self) -> str:
        if not math.isnan(self.chi_squared):
            return f"χ² is {self.chi_squared:.4g} for {self.degrees_of_freedom} degrees of freedom."
        misses = self.table["current"] - self.table["fitted"]
        scatter = math.sqrt(misses @ misses / self.degrees_of_freedom)
        return f"The errors come from the scatter about the curves, which is {scatter:.2g} pA."


def _shown(value: float, error: float) -> str:
    power = math.floor(math.log10(abs(value) or 1))
    if not 1e-9 * abs(value) < error < math.inf:
        return compact(float(f"{value:.6g}"))
    if abs(power) < 4:
        return with_error(value, error)
    return f"({with_error(value / 10**power, error / 10**power)})e{power}"
