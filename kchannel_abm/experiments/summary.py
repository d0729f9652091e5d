"""From a row for each run to a row for each point."""

from typing import Any

import numpy as np
import pandas as pd

from ..result import declared_ions
from ..support.errors import InputError
from .tidy import Runs

ENOUGH_REPLICATES = 8  # for their scatter to give a fair error

_MEANS, _SCHEME_MEANS = ("flux_k", "flux_na", "mean_occupancy"), ("current", "open_probability")
_TOTALS, _SCHEME_TOTALS = ("exits_k", "exits_na"), ("entries_k", "entries_na")


def summarize(runs: Any) -> pd.DataFrame:
    """Means and standard errors for each point, from the rows of `sweep` or of `mesa.batch_run`.

    With eight or more replicates the error comes from their scatter. With fewer that is too noisy,
    so the runs' own errors are pooled. Selectivity is the ratio of the mean fluxes.

    Columns of your own are kept. A parameter or a label is part of the point, and a measurement
    is averaged.

    Args:
        runs: A DataFrame or a list of rows.

    Returns:
        A row for each point: its keywords, `replicates`, and each mean with its `_err`.

    Raises:
        InputError: If these are not rows of runs, or if one run occurs twice.

    Example:
        >>> import mesa
        >>> from kchannel_abm import EventModel
        >>> grid = {"p_low": [0.1, 1], "sweeps": 1e6, "base_seed": 1, "replicate": range(3)}
        >>> points = summarize(mesa.batch_run(EventModel, grid, display_progress=False))
        >>> points["replicates"].tolist()
        [3, 3]
    """
    return points_of(Runs(runs))


def points_of(tidy: Runs) -> pd.DataFrame:
    runs, keys = tidy.table, tidy.keys
    if tidy.summarised:
        return runs
    _check_replicates(runs, keys)
    point = runs.groupby(keys, sort=False, dropna=False).ngroup()
    groups = runs.groupby(point)
    table = groups[keys].first(skipna=False).assign(replicates=groups.size())
    # Runs to a precision differ in length. The lucky ones stop early, and must count for less.
    weight = (runs["sweep"] / groups["sweep"].transform("mean")).fillna(1)

    def mean(name: Any) -> pd.Series:
        return (runs[name] * weight).groupby(point).mean()

    def covariance(one: str, other: str, within_run: pd.Series) -> pd.Series:
        """Of the means of two columns."""
        deviations = [(runs[name] - point.map(mean(name))) * weight for name in (one, other)]
        n = table["replicates"]
        between = (deviations[0] * deviations[1]).groupby(point).sum() / (n * (n - 1))
        pooled = (within_run * weight**2).groupby(point).sum(min_count=1) / n**2
        return between.where(n >= ENOUGH_REPLICATES, pooled).where(pooled.notna() | (between != 0))

    means, totals = [*_MEANS], [*_TOTALS]
    if tidy.has_schemes:
        ions = declared_ions(runs)
        means += *_SCHEME_MEANS, *(f"flux_{ion}" for ion in ions)
        totals += *_SCHEME_TOTALS, *(f"{way}_{ion}" for ion in ions for way in ("exits", "entries"))
    if "precision" in keys:
        totals.append("sweep")

    for name in means:
        table[name] = mean(name)
        table[f"{name}_err"] = covariance(name, name, runs[f"{name}_err"] ** 2) ** 0.5

    # A run's three errors imply how the shared gate correlates its two fluxes.
    shared = (_relative_variances(runs) - (runs.selectivity_err / runs.selectivity) ** 2) / 2
    together = covariance("flux_k", "flux_na", (shared * runs.flux_k * runs.flux_na).fillna(0))
    table["selectivity"] = _selectivity(table, runs, point)
    spread = _relative_variances(table) - 2 * together / (table.flux_k * table.flux_na)
    table["selectivity_err"] = table.selectivity.abs() * spread.clip(lower=0) ** 0.5
    table["max_occupancy"] = groups["max_occupancy"].max()
    for name in totals:
        table[name] = groups[name].sum()
    for name in (name for name in tidy.measures if name not in table):
        steady = groups[name].nunique(dropna=False) == 1
        table[name] = groups[name].first().where(steady)
        if runs[name].dtype.kind in "iufb" and not steady.all():
            table[name], table[f"{name}_err"] = groups[name].mean(), groups[name].sem()
            own_errors = runs.get(f"{name}_err", pd.Series(np.nan, runs.index)) ** 2
            if own_errors.notna().all():
                table[name] = mean(name)
                table[f"{name}_err"] = covariance(name, name, own_errors) ** 0.5
    return table.reset_index(drop=True)


def _check_replicates(runs: pd.DataFrame, keys: list[Any]) -> None:
    if len(repeated := runs[runs.duplicated([*keys, "seed"])]):
        raise InputError(
            f"The seed {repeated['seed'].iloc[0]} occurs twice at one point, so these are the same "
            "run and not replicates. With base_seed, give replicate=range(n) and not iterations=n."
        )
    if "base_seed" in runs:
        numbering = [name for name in ("base_seed", "replicate") if name in runs]
        if runs[runs["base_seed"].notna()].duplicated(keys + numbering).any():
            raise InputError(
                "Two runs have the same keywords, base_seed and replicate but different seeds, so "
                "they differ in something that the rows leave out. Add a column that says what."
            )


def _selectivity(table: pd.DataFrame, runs: pd.DataFrame, point: pd.Series) -> pd.Series:
    """A subclass's rows need not show the counts in force, but each run implies their ratio."""
    n_k, n_na = (pd.to_numeric(table[name], errors="coerce") for name in ("n_k", "n_na"))
    ratio = ((table.flux_k / n_k) / (table.flux_na / n_na)).where(n_na > 0)
    implied = (runs.selectivity * runs.flux_na / runs.flux_k).groupby(point).first()
    other = implied.notna() & ~np.isclose(implied, n_na / n_k, rtol=1e-9, atol=0)
    ratio = ratio.mask(other, table.flux_k / table.flux_na * implied)
    ratio = ratio.mask(runs.selectivity.abs().groupby(point).max().eq(0) & table.flux_k.eq(0), 0)
    return ratio.where(np.isfinite(ratio))


def _relative_variances(rows: pd.DataFrame) -> pd.Series:
    return (rows.flux_k_err / rows.flux_k) ** 2 + (rows.flux_na_err / rows.flux_na) ** 2
